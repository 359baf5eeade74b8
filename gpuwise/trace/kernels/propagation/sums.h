// Adding paths up. Sums are integers, so that the order in which threads arrive changes nothing.

// A path with the antenna's peak gain over the direct distance counts this much.
constexpr float SUM_UNIT = 18014398509481984.f;  // 2^54
// No path counts for more than this many of those, so that a sum stays within 63 bits.
constexpr float LARGEST_SHARE = 64.f;
// The logarithm of a factor on the direct path counts this much.
constexpr float SHADE_UNIT = 16777216.f;  // 2^24

// A link is a station and a receiver. `gain`, `need` and each row of `sums` have a value for each.
FN i64 first_link(const Job& job, int station, int tile) { return ((i64)station * job.tile_count + tile) * TILE; }
FN i64 link_count(const Job& job) { return first_link(job, job.station_count, 0); }
FN u64* sums_of(const Job& job, int row, i64 link) { return job.sums + row * link_count(job) + link; }

// Whether a buffer has filled. The host will then trace the batch again, so the rest of this try is skipped.
FN bool overflowed(const Job& job) {
  return peek(job.counters + FULL_PACKETS) | peek(job.counters + FULL_SEQUENCES) | peek(job.counters + FULL_PAIRS);
}
FN void report_full(const Job& job, int counter) { count_up(job.counters + counter); }

// The gain over a distance with this square: ITU-R P.525-5 (5). It is held to 1 close to the station.
template <class T> FN T free_space(const Job& job, T square) { return job.spreading / most(square, T(job.spreading)); }

// A scalar function of each lane's value.
template <class Function> FN Floats for_lanes(Floats a, Function function) {
  Floats out = 0.f;
  each_lane(all_lanes(), [&](int lane) { set_lane(out, lane, function(in_lane(a, lane))); });
  return out;
}

FN Floats logarithms(Floats a) {
  return for_lanes(a, [](float value) { return logarithm(value); });
}

// Adds each live lane's value to the sum at its own offset.
FN void add_lanes(u64* sums, Floats offset, Floats value, Mask live) {
  each_lane(live, [&](int lane) { atomic_add(sums + (int)in_lane(offset, lane), (u64)(i64)in_lane(value, lane)); });
}
FN void add_lanes(u64* sums, Floats value, Mask live) { add_lanes(sums, lane_numbers(), value, live); }

// Adds paths to the receivers that come `offset` links after link `at`.
FN void add_paths(const Job& job, const Transmitter& station, i64 at, Floats offset, Points receiver, Floats gain,
                  Floats length, Mask live) {
  Points line = receiver - point(station.position);
  Floats square = dot(line, line);
  Floats share = least(gain / (free_space(job, square) * station.peak), LARGEST_SHARE) * SUM_UNIT;
  add_lanes(sums_of(job, POWER_SUM, at), offset, share, live);
  if (!job.moments) return;
  Floats excess = most(length - root(square), 0.f) * (1.f / (DELAY_SCALE * job.extent));
  add_lanes(sums_of(job, DELAY_SUMS, at), offset, share * excess, live);
  add_lanes(sums_of(job, DELAY_SUMS + 1, at), offset, share * excess * excess, live);
}
// Adds paths to the tile that starts at link `at`.
FN void add_paths(const Job& job, const Transmitter& station, i64 at, Points receiver, Floats gain, Floats length,
                  Mask live) {
  add_paths(job, station, at, lane_numbers(), receiver, gain, length, live);
}

// What each receiver of a tile multiplies a station's goal by. It is negative in padding.
FN Floats goal_factor(const Job& job, int tile) { return load(job.tiles + (4 * (i64)tile + 3) * TILE); }

// Stores the gain, and what a further path must bring. Padding and covered receivers need nothing more.
FN void set_gain(const Job& job, int station, int tile, Floats gain) {
  const Transmitter& from = transmitter(job, station);
  Floats need = most(gain * job.cut, from.min_gain);
  Mask short_of_goal = gain < goal_factor(job, tile) * from.goal;
  store(job.gain + first_link(job, station, tile), least(gain, from.peak));
  need = pick(short_of_goal, need, HUGE_VALUE);
  store(job.need + first_link(job, station, tile), need);
  job.least_need[(i64)station * job.tile_count + tile] = lowest(need);
}

// A tile's sums, which are left at zero.
FN Floats take_sums(u64* sums) {
  Floats taken = 0.f;
  each_lane(all_lanes(), [&](int lane) {
    set_lane(taken, lane, (float)(i64)sums[lane]);
    sums[lane] = 0;
  });
  return taken;
}

// The item of a kernel that has one for each station and each tile being traced.
struct Place {
  int station;
  int tile;
};
FN i64 place_count(const Job& job, i64 stations) { return stations * (job.tile_to - job.tile_from); }
FN Place place(const Job& job, i64 item) {
  i64 tiles = job.tile_to - job.tile_from;
  return {(int)(item / tiles), job.tile_from + (int)(item % tiles)};
}

// The direct paths' gains, with the factors that `diffract` has summed as logarithms.
FN Floats shaded(const Job& job, i64 at, Floats gain) {
  Floats shade = take_sums(sums_of(job, SHADE_SUM, at)) / SHADE_UNIT;
  return gain * for_lanes(shade, [](float value) { return exponential(value); });
}

// `unit` is the gain that SUM_UNIT stands for in each lane.
FN void accumulate_moments(const Job& job, i64 at, Floats unit) {
  for (int i = 0; i < 2; i++) {
    float* moment = job.moments + i * link_count(job) + at;
    store(moment, load(moment) + take_sums(sums_of(job, DELAY_SUMS + i, at)) / SUM_UNIT * unit);
  }
}

// Folds one order's sums into the gains.
FN i64 accumulate_order_items(const Job& job) { return place_count(job, job.station_count); }
FN void accumulate_order(const Job& job, i64 item) {
  Place here = place(job, item);
  const Transmitter& station = transmitter(job, here.station);
  i64 at = first_link(job, here.station, here.tile);
  Floats gain = load(job.gain + at);
  if (job.diffracting) gain = shaded(job, at, gain);
  Points line = receivers(job, here.tile) - point(station.position);
  Floats unit = free_space(job, dot(line, line)) * station.peak;
  set_gain(job, here.station, here.tile, gain + take_sums(sums_of(job, POWER_SUM, at)) / SUM_UNIT * unit);
  if (job.moments) accumulate_moments(job, at, unit);
}
