// Choosing the channels of a selection's stations, as service/channels.py does on the host.

// A station spoils a receiver once for each of these steps at which it would deny the SINR that channels are chosen
// for: as it is, and 5 and 10 dB stronger. So a near miss counts for something.
constexpr int CONFLICT_STEPS = 3;
constexpr float CONFLICT_FACTOR = 3.16227766f;
// The factor from the first of those steps to the last.
constexpr float CONFLICT_SPAN = 10.f;
// The first pass gives each station a channel, and the others let it change once it has seen those of the rest.
constexpr int ASSIGNMENT_PASSES = 3;
// Of a station that has not chosen yet. It is higher than any channel.
constexpr int NO_CHANNEL = 1 << 30;

FN void add_count(u32* at, u32 count) {
  if (count) count_up(at, count);
}

// Adds how often each other station spoils the receivers that one station serves in a tile.
FN void count_interferers(const ScoringJob& job, int selection, int band, int tile, int server, Floats best, u32 served) {
  Floats ratio = receiver_row(job, job.sinr_demands, 2 * band + 1, tile);
  Mask hopeful = from_bits(served) & (ratio <= best);
  for (int other = 0; other < job.selection_size; other++) {
    Floats spoiling = level_at(job, sites_of(job, selection)[other], band, tile) * ratio;
    if (other == server || !any(hopeful & (best <= spoiling * CONFLICT_SPAN))) continue;
    u32 count = 0;
    for (int step = 0; step < CONFLICT_STEPS; step++) {
      count += count_bits(bits(hopeful & (best <= spoiling)));
      spoiling = spoiling * CONFLICT_FACTOR;
    }
    add_count(conflicts_of(job, selection, band) + server * job.selection_size + other, count);
  }
}

// Counts the conflicts between each pair of a selection's stations. A station's conflict with itself holds its clients.
FN i64 count_conflicts_items(const ScoringJob& job) { return (i64)job.selection_count * job.band_count * job.tile_count; }
FN void count_conflicts(const ScoringJob& job, i64 item) {
  int tile = (int)(item % job.tile_count);
  int band = (int)(item / job.tile_count % job.band_count);
  int selection = (int)(item / job.tile_count / job.band_count);
  Servers best = strongest(job, selection, band, tile);
  u32 with_clients = bits(has_clients(job, tile));
  for (u32 left = bits(0.f < best.level); left;) {
    int server = (int)shared_from(best.station, lowest_bit(left));
    u32 served = left & bits(best.station == Floats((float)server));
    add_count(conflicts_of(job, selection, band) + server * (job.selection_size + 1), clients_of(job, tile, served & with_clients));
    count_interferers(job, selection, band, tile, server, best.level, served);
    left &= ~served;
  }
}

FN u64 conflicts_between(const u32* conflicts, int size, int a, int b) {
  return a == b ? 0 : (u64)conflicts[a * size + b] + conflicts[b * size + a];
}

// Orders the stations by their conflicts, the most first.
FN void take_turns(const u32* conflicts, int size, u64* total, u64* turn) {
  for (int i = 0; i < size; i++) {
    total[i] = 0;
    for (int j = 0; j < size; j++) total[i] += conflicts_between(conflicts, size, i, j);
  }
  for (int i = 0; i < size; i++) {
    int before = 0;
    for (int j = 0; j < size; j++)
      before += total[j] > total[i] || (total[j] == total[i] && j < i);
    turn[before] = i;
  }
}

// The channel on which a station has the fewest conflicts, and then the fewest others. `cost` is working memory.
FN int cheapest_channel(const u32* conflicts, int size, int station, const u64* channel, int channels, u64* cost) {
  for (int each = 0; each < channels; each++) cost[each] = 0;
  for (int other = 0; other < size; other++)
    if (other != station && channel[other] < (u64)channels)
      cost[channel[other]] += conflicts_between(conflicts, size, station, other) * size + 1;
  int cheapest = 0;
  for (int each = 1; each < channels; each++) cheapest = cost[each] < cost[cheapest] ? each : cheapest;
  return cheapest;
}

// The channel that the station in one place of a selection must keep, or -1 if it is free to choose.
FN int kept_channel(const ScoringJob& job, int band, int station) {
  return station < job.kept_count ? job.kept_channels[band * job.kept_count + station] : -1;
}

// Gives the stations of a selection that are free to choose their cheapest channels, in turn.
FN i64 assign_channels_items(const ScoringJob& job) { return (i64)job.selection_count * job.band_count; }
FN void assign_channels(const ScoringJob& job, i64 item) {
  int selection = (int)(item / job.band_count);
  int band = (int)(item % job.band_count);
  int size = job.selection_size;
  int channels = channels_in(job, band, size);
  const u32* conflicts = conflicts_of(job, selection, band);
  u64* channel = assignment_of(job, selection, band, CHANNEL);
  u64* turn = assignment_of(job, selection, band, TURN);
  u64* cost = assignment_of(job, selection, band, COST);
  take_turns(conflicts, size, assignment_of(job, selection, band, CONFLICT_TOTAL), turn);
  for (int i = 0; i < size; i++) {
    int kept = kept_channel(job, band, i);
    channel[i] = kept < 0 ? NO_CHANNEL : kept;
  }
  for (int step = 0; step < ASSIGNMENT_PASSES * size; step++) {
    int station = (int)turn[step % size];
    if (kept_channel(job, band, station) >= 0) continue;
    channel[station] = cheapest_channel(conflicts, size, station, channel, channels, cost);
  }
}
