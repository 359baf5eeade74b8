// Covered sets, kept where they were traced, and the scores of plans made from them.

// Tiles that one item scores: few enough for a GPU thread's registers, or enough for a processor's vectors.
constexpr int SCORE_TILES = ON_GPU ? 8 : 64;

// Whether a loop over a run of tiles goes on. A GPU's compiler needs the constant limit to keep the run in registers,
// and a processor's won't use its vectors in a loop with two.
FN bool in_run(int tile, int count) { return (!ON_GPU || tile < SCORE_TILES) && tile < count; }

// Keeps a bit for each receiver that the batch just traced covers.
FN i64 cover_items(const Job& job) { return place_count(job, job.station_count); }
FN void cover(const Job& job, i64 item) {
  Place here = place(job, item);
  Floats factor = goal_factor(job, here.tile);
  Floats gain = load(job.gain + first_link(job, here.station, here.tile));
  u32 covered = bits((0.f < factor) & (factor * transmitter(job, here.station).goal <= gain));
  job.covered[(i64)(job.first_site + here.station) * job.tile_count + here.tile] = (unsigned short)covered;
}

FN u64 weight_of(const Job& job, int tile, u32 covered) {
  if (!job.weights) return count_bits(covered);
  u64 weight = 0;
  for (; covered; covered &= covered - 1) weight += job.weights[(i64)tile * TILE + lowest_bit(covered)];
  return weight;
}

// Takes out of `served` the receivers that too few of a plan's sites reach in one plane.
FN void meet_plane(const Job& job, const int* sites, int plane, int first, int count, unsigned short* served) {
  unsigned short by_one[SCORE_TILES] = {};
  unsigned short by_two[SCORE_TILES] = {};
  for (int i = 0; i < job.plan_size; i++) {
    const unsigned short* row = job.covered + ((i64)sites[i] * job.plane_count + plane) * job.tile_count + first;
    for (int k = 0; in_run(k, count); k++) {
      by_two[k] |= by_one[k] & row[k];
      by_one[k] |= row[k];
    }
  }
  bool twice = job.twice >> plane & 1;
  for (int k = 0; in_run(k, count); k++) {
    unsigned short exempt = job.exempt ? job.exempt[(i64)plane * job.tile_count + first + k] : 0;
    served[k] &= exempt | (twice ? by_two[k] : by_one[k]);
  }
}

// Adds the weight of the receivers that a plan serves in one run of tiles to its score.
FN i64 count_served_items(const Job& job) { return (i64)job.plan_count * ((job.tile_count + SCORE_TILES - 1) / SCORE_TILES); }
FN void count_served(const Job& job, i64 item) {
  int plan = (int)(item % job.plan_count);
  int first = (int)(item / job.plan_count) * SCORE_TILES;
  int count = job.tile_count - first < SCORE_TILES ? job.tile_count - first : SCORE_TILES;
  unsigned short served[SCORE_TILES];
  for (int k = 0; in_run(k, count); k++)
    served[k] = job.allowed ? job.allowed[(i64)plan * job.tile_count + first + k] : ALL_LANES;
  const int* sites = job.plans + (i64)plan * job.plan_size;
  for (int plane = 0; plane < job.plane_count; plane++) meet_plane(job, sites, plane, first, count, served);
  u64 total = 0;
  for (int k = 0; in_run(k, count); k++) total += weight_of(job, first + k, served[k]);
  atomic_add(job.scores + plan, total);
}
