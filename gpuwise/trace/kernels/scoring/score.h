// The weight of the receivers that each selection serves, from its sites' masks.

// Tiles that one item scores: few enough for a GPU thread's registers, or enough for a processor's vectors.
constexpr int SCORE_TILES = ON_GPU ? 8 : 64;

// Whether a loop over a run of tiles goes on. A GPU's compiler needs the constant limit to keep the run in registers,
// and a processor's won't use its vectors in a loop with two.
FN bool in_run(int tile, int count) { return (!ON_GPU || tile < SCORE_TILES) && tile < count; }

FN u64 weight_of(const ScoringJob& job, int tile, u32 served) {
  if (!job.weights) return count_bits(served);
  u64 weight = 0;
  for (; served; served &= served - 1) weight += job.weights[(i64)tile * TILE + lowest_bit(served)];
  return weight;
}

// Takes out of `served` the receivers that too few of a selection's sites reach, by one mask.
FN void apply_mask(const ScoringJob& job, const int* sites, int mask, int first, int count, unsigned short* served) {
  unsigned short by_one[SCORE_TILES] = {};
  unsigned short by_two[SCORE_TILES] = {};
  for (int i = 0; i < job.selection_size; i++) {
    const unsigned short* row = job.masks + ((i64)sites[i] * job.mask_count + mask) * job.tile_count + first;
    for (int k = 0; in_run(k, count); k++) {
      by_two[k] |= by_one[k] & row[k];
      by_one[k] |= row[k];
    }
  }
  bool needs_two = job.needs_two >> mask & 1;
  for (int k = 0; in_run(k, count); k++) {
    unsigned short exempt = job.exempt ? job.exempt[(i64)mask * job.tile_count + first + k] : 0;
    served[k] &= exempt | (needs_two ? by_two[k] : by_one[k]);
  }
}

// Adds the weight of the receivers that a selection serves in one run of tiles to its score.
FN i64 count_served_items(const ScoringJob& job) { return (i64)job.selection_count * ((job.tile_count + SCORE_TILES - 1) / SCORE_TILES); }
FN void count_served(const ScoringJob& job, i64 item) {
  int selection = (int)(item % job.selection_count);
  int first = (int)(item / job.selection_count) * SCORE_TILES;
  int count = job.tile_count - first < SCORE_TILES ? job.tile_count - first : SCORE_TILES;
  unsigned short served[SCORE_TILES];
  for (int k = 0; in_run(k, count); k++)
    served[k] = job.allowed ? job.allowed[(i64)selection * job.tile_count + first + k] : ALL_LANES;
  const int* sites = job.selections + (i64)selection * job.selection_size;
  for (int mask = 0; mask < job.mask_count; mask++) apply_mask(job, sites, mask, first, count, served);
  u64 total = 0;
  for (int k = 0; in_run(k, count); k++) total += weight_of(job, first + k, served[k]);
  atomic_add(job.scores + selection, total);
}
