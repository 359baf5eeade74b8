// Choosing the channels of a plan's stations.

// A station spoils a receiver once for each of these steps at which it would deny the SINR that channels are chosen
// for: as it is, and 5 and 10 dB stronger. So a near miss counts for something.
constexpr int CLASH_STEPS = 3;
constexpr float CLASH_FACTOR = 3.16227766f;
// The factor from the first of those steps to the last.
constexpr float CLASH_SPAN = 10.f;
// The first pass gives each station a channel, and the others let it change once it has seen those of the rest.
constexpr int TUNING_PASSES = 3;

FN void add_count(u32* at, u32 count) {
  if (count) count_up(at, count);
}

// Adds how often each other station spoils the receivers that one station serves in a tile.
FN void count_spoilers(const Job& job, int plan, int band, int tile, int server, Floats best, u32 served) {
  Floats ratio = receiver_row(job, job.ratios, 2 * band + 1, tile);
  Mask hopeful = from_bits(served) & (ratio <= best);
  for (int other = 0; other < job.plan_size; other++) {
    Floats spoiling = level_at(job, sites_of(job, plan)[other], band, tile) * ratio;
    if (other == server || !any(hopeful & (best <= spoiling * CLASH_SPAN))) continue;
    u32 count = 0;
    for (int step = 0; step < CLASH_STEPS; step++) {
      count += count_bits(bits(hopeful & (best <= spoiling)));
      spoiling = spoiling * CLASH_FACTOR;
    }
    add_count(clashes_of(job, plan, band) + server * job.plan_size + other, count);
  }
}

// Counts the clashes between each pair of a plan's stations. A station's clash with itself holds its clients.
FN i64 count_conflicts_items(const Job& job) { return (i64)job.plan_count * job.band_count * job.tile_count; }
FN void count_conflicts(const Job& job, i64 item) {
  int tile = (int)(item % job.tile_count);
  int band = (int)(item / job.tile_count % job.band_count);
  int plan = (int)(item / job.tile_count / job.band_count);
  Servers best = strongest(job, plan, band, tile);
  u32 with_clients = bits(has_clients(job, tile));
  for (u32 left = bits(0.f < best.level); left;) {
    int server = (int)shared_from(best.station, lowest_bit(left));
    u32 served = left & bits(best.station == Floats((float)server));
    add_count(clashes_of(job, plan, band) + server * (job.plan_size + 1), clients_of(job, tile, served & with_clients));
    count_spoilers(job, plan, band, tile, server, best.level, served);
    left &= ~served;
  }
}

FN u64 clash_between(const u32* clashes, int size, int a, int b) {
  return a == b ? 0 : (u64)clashes[a * size + b] + clashes[b * size + a];
}

// Orders the stations from the most disturbed down.
FN void take_turns(const u32* clashes, int size, u64* disturbance, u64* turn) {
  for (int i = 0; i < size; i++) {
    disturbance[i] = 0;
    for (int j = 0; j < size; j++) disturbance[i] += clash_between(clashes, size, i, j);
  }
  for (int i = 0; i < size; i++) {
    int before = 0;
    for (int j = 0; j < size; j++)
      before += disturbance[j] > disturbance[i] || (disturbance[j] == disturbance[i] && j < i);
    turn[before] = i;
  }
}

// The channel on which a station has the fewest clashes, and then the fewest others. `cost` is working memory.
FN int cheapest_channel(const u32* clashes, int size, int station, const u64* channel, int channels, u64* cost) {
  for (int each = 0; each < channels; each++) cost[each] = 0;
  for (int other = 0; other < size; other++)
    if (other != station && channel[other] < (u64)channels)
      cost[channel[other]] += clash_between(clashes, size, station, other) * size + 1;
  int cheapest = 0;
  for (int each = 1; each < channels; each++) cheapest = cost[each] < cost[cheapest] ? each : cheapest;
  return cheapest;
}

// Gives the stations of a plan their cheapest channels in turn.
FN i64 assign_channels_items(const Job& job) { return (i64)job.plan_count * job.band_count; }
FN void assign_channels(const Job& job, i64 item) {
  int plan = (int)(item / job.band_count);
  int band = (int)(item % job.band_count);
  int size = job.plan_size;
  int channels = channels_in(job, band, size);
  const u32* clashes = clashes_of(job, plan, band);
  u64* channel = tuning_of(job, plan, band, CHANNEL);
  u64* turn = tuning_of(job, plan, band, TURN);
  u64* cost = tuning_of(job, plan, band, COST);
  take_turns(clashes, size, tuning_of(job, plan, band, DISTURBANCE), turn);
  for (int i = 0; i < size; i++) channel[i] = channels;  // None yet.
  for (int step = 0; step < TUNING_PASSES * size; step++) {
    int station = (int)turn[step % size];
    channel[station] = cheapest_channel(clashes, size, station, channel, channels, cost);
  }
}
