// Judging plans against several demands at once, where their sites were traced.
//
// A demand on one station's level is a plane of bits, which `count_served` counts. SINR and room for clients depend on
// all the stations together: scoring/channels.h and scoring/sinr.h turn them into a mask of `allowed` receivers for
// each plan, which `count_served` takes as one more plane. placement/service.py and placement/channels.py state the
// same rules for full maps.

// The rows of a plan's `tunings` in one band.
constexpr int CHANNEL = 0;
constexpr int DISTURBANCE = 1;
constexpr int TURN = 2;
constexpr int COST = 3;
// The rows of a plan's `musters` in one band. Each channel's total level follows them.
constexpr int BEST = 0;
constexpr int BEST_CHANNEL = 1;
constexpr int INTERFERENCE = 2;
constexpr int HAS_ROOM = 3;

FN i64 slot_count(const Job& job) { return (i64)job.tile_count * TILE; }
FN Floats receiver_row(const Job& job, const float* rows, int row, int tile) {
  return load(rows + row * slot_count(job) + (i64)tile * TILE);
}
FN float* levels_of(const Job& job, int site, int band) {
  return job.levels + ((i64)site * job.band_count + band) * slot_count(job);
}
FN Floats level_at(const Job& job, int site, int band, int tile) {
  return load(levels_of(job, site, band) + (i64)tile * TILE);
}
FN const int* sites_of(const Job& job, int plan) { return job.plans + (i64)plan * job.plan_size; }
FN u32* clashes_of(const Job& job, int plan, int band) {
  return job.clashes + ((i64)plan * job.band_count + band) * job.plan_size * job.plan_size;
}
FN u64* tuning_of(const Job& job, int plan, int band, int row) {
  return job.tunings + (((i64)plan * job.band_count + band) * TUNING_ROWS + row) * job.plan_size;
}
FN float* muster_of(const Job& job, int plan, int band) {
  return job.musters + ((i64)plan * job.band_count + band) * (MUSTER_ROWS + job.most_channels) * slot_count(job);
}
FN int channels_in(const Job& job, int band, int stations) {
  return job.channel_counts[band] < stations ? job.channel_counts[band] : stations;
}

// Keeps what the batch just traced delivers in one band: its planes of bits, and its levels if they are wanted.
FN i64 store_site_items(const Job& job) { return place_count(job, job.station_count); }
FN void store_site(const Job& job, i64 item) {
  Place here = place(job, item);
  int site = job.first_site + here.station;
  Floats gain = load(job.gain + first_link(job, here.station, here.tile)) *
                receiver_row(job, job.receiver_notes, PASSED, here.tile);
  Floats level = gain * job.powers[site - job.first_power];
  Mask is_real = 0.f < goal_factor(job, here.tile);
  for (int plane = job.first_plane; plane < job.end_plane; plane++) {
    Mask reaches = receiver_row(job, job.demands, 2 * plane, here.tile) <= level;
    Mask hears = receiver_row(job, job.demands, 2 * plane + 1, here.tile) <= gain;
    u32 met = bits(is_real & reaches & hears);
    job.covered[((i64)site * job.plane_count + plane) * job.tile_count + here.tile] = (unsigned short)met;
  }
  if (job.levels) store(levels_of(job, site, job.band) + (i64)here.tile * TILE, pick(is_real, level, 0.f));
}

// Each receiver's strongest level, and the place in the plan of the station that brings it.
struct Servers {
  Floats level;
  Floats station;
};

FN Servers strongest(const Job& job, int plan, int band, int tile) {
  Servers best = {0.f, 0.f};
  for (int i = 0; i < job.plan_size; i++) {
    Floats level = level_at(job, sites_of(job, plan)[i], band, tile);
    best.station = pick(best.level < level, Floats((float)i), best.station);
    best.level = most(best.level, level);
  }
  return best;
}

FN u32 clients_of(const Job& job, int tile, u32 receivers) {
  const float* clients = job.receiver_notes + CLIENTS * slot_count(job) + (i64)tile * TILE;
  u32 total = 0;
  for (; receivers; receivers &= receivers - 1) total += (u32)clients[lowest_bit(receivers)];
  return total;
}
FN Mask has_clients(const Job& job, int tile) { return 0.f < receiver_row(job, job.receiver_notes, CLIENTS, tile); }
// Whether a station with this load keeps each receiver's clients.
FN Mask has_room(const Job& job, int tile, Floats load) {
  return (!has_clients(job, tile)) |
         (receiver_row(job, job.receiver_notes, LOTS, tile) * load <= Floats(job.most_clients));
}
