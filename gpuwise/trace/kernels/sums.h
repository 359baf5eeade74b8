// Adding paths up. Sums are integers, so that the order in which threads arrive changes nothing.

// A path with the antenna's peak gain over the direct distance counts this much.
constexpr float SUM_UNIT = 18014398509481984.f;  // 2^54
constexpr float SHADE_UNIT = 16777216.f;
// Excess lengths are summed in units of this many extents of the scene, which keeps them under one.
constexpr float DELAY_SCALE = 8.f;

FN i64 cell(const Job& job, int station, int tile, int lane) { return ((i64)station * job.tile_count + tile) * TILE + lane; }
FN i64 cell_count(const Job& job) { return cell(job, job.station_count, 0, 0); }
FN bool overflowed(const Job& job) {
  return peek(job.counters + FULL_SCOUTS) | peek(job.counters + FULL_SEQUENCES) | peek(job.counters + FULL_PAIRS);
}
template <class T> FN T free_space(const Job& job, T square) { return job.spreading / most(square, T(job.spreading)); }

FN void add_lanes(u64* sums, F value, M live) {
  float lanes[LANES];
  store(lanes, value);
  for (u32 left = bits(live); left; left &= left - 1) atomic_add(sums + lowest_bit(left), (u64)(i64)lanes[lowest_bit(left)]);
}

FN void add_paths(const Job& job, const Transmitter& station, i64 at, Points receiver, F gain, F length, M live) {
  Points line = receiver - point(station.position);
  F square = dot(line, line), share = least(gain / (free_space(job, square) * station.peak), F(64.f)) * SUM_UNIT;
  add_lanes(job.sums + at, share, live);
  if (!job.moments) return;
  F excess = most(length - root(square), F(0.f)) * (1.f / (DELAY_SCALE * job.extent));
  add_lanes(job.sums + cell_count(job) + at, share * excess, live);
  add_lanes(job.sums + 2 * cell_count(job) + at, share * excess * excess, live);
}

FN F goal_factor(const Job& job, int tile, int lane) { return load(job.tiles + (4 * (i64)tile + 3) * TILE + lane); }

// Stores the gain, and what a further path must bring. Padding and covered receivers need nothing more.
FN void set_gain(const Job& job, int station, int tile, int lane, F gain) {
  const Transmitter& from = transmitter(job, station);
  F factor = goal_factor(job, tile, lane), need = most(gain * job.cut, F(from.floor));
  store(job.gain + cell(job, station, tile, lane), least(gain, F(from.peak)));
  store(job.need + cell(job, station, tile, lane), pick(gain < factor * from.goal, need, F(HUGE_VALUE)));
}

FN F take_sums(u64* sums) {
  float lanes[LANES];
  for (int i = 0; i < LANES; i++) lanes[i] = (float)(i64)sums[i], sums[i] = 0;
  return load(lanes);
}

struct Place {
  int station, tile, lane;
};
FN i64 place_count(const Job& job, i64 stations) { return stations * (job.tile_to - job.tile_from) * GROUPS; }
FN Place place(const Job& job, i64 item) {
  i64 tiles = job.tile_to - job.tile_from;
  return {(int)(item / GROUPS / tiles), job.tile_from + (int)(item / GROUPS % tiles), (int)(item % GROUPS) * LANES};
}

// Folds one order's sums into the gains.
FN i64 settle_items(const Job& job) { return place_count(job, job.station_count); }
FN void settle(const Job& job, i64 item) {
  Place here = place(job, item);
  const Transmitter& station = transmitter(job, here.station);
  i64 at = cell(job, here.station, here.tile, here.lane), cells = cell_count(job);
  for (int i = 0; job.bending && i < LANES; i++) {
    job.gain[at + i] *= exponential((float)(i64)job.sums[3 * cells + at + i] / SHADE_UNIT);
    job.sums[3 * cells + at + i] = 0;
  }
  Points line = receivers(job, here.tile, here.lane) - point(station.position);
  F unit = free_space(job, dot(line, line)) * station.peak;
  set_gain(job, here.station, here.tile, here.lane, load(job.gain + at) + take_sums(job.sums + at) / SUM_UNIT * unit);
  for (int i = 0; job.moments && i < 2; i++) {
    float* moment = job.moments + i * cells + at;
    store(moment, load(moment) + take_sums(job.sums + (i + 1) * cells + at) / SUM_UNIT * unit);
  }
}
