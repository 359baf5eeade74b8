// The receivers that SINR and room for clients allow: exactly for a selection, and roughly for one more site.

// Whether a level has the SINR that is demanded. Levels are in units of the noise.
FN Mask meets_sinr(const ScoringJob& job, int band, int tile, Floats wanted, Floats interference) {
  return receiver_row(job, job.sinr_demands, 2 * band, tile) * (interference + 1.f) <= wanted;
}

// The channel and the clients of each receiver's strongest station.
struct Serving {
  Floats channel;
  Floats load;
};
FN Serving serving(const ScoringJob& job, int selection, int band, Floats station) {
  const u64* channel = assignment_of(job, selection, band, CHANNEL);
  Serving found = {0.f, 0.f};
  for (int i = 0; i < job.selection_size; i++) {
    Mask serves = station == Floats((float)i);
    found.channel = pick(serves, Floats((float)channel[i]), found.channel);
    found.load = pick(serves, Floats((float)conflicts_of(job, selection, band)[i * (job.selection_size + 1)]), found.load);
  }
  return found;
}

// Notes each channel's total level. Returns what the other stations on the serving one's channel bring.
FN Floats total_channels(const ScoringJob& job, int selection, int band, int tile, Floats best_station, Floats best_channel) {
  const u64* channel = assignment_of(job, selection, band, CHANNEL);
  i64 slots = slot_count(job);
  float* totals = reception_of(job, selection, band) + RECEPTION_ROWS * slots + (i64)tile * TILE;
  for (int each = 0; each < job.most_channels; each++) store(totals + each * slots, 0.f);
  Floats interference = 0.f;
  for (int i = 0; i < job.selection_size; i++) {
    Floats level = level_at(job, sites_of(job, selection)[i], band, tile);
    float* total = totals + channel[i] * slots;
    store(total, load(total) + level);
    Mask interferes = (best_channel == Floats((float)channel[i])) & !(best_station == Floats((float)i));
    interference = interference + pick(interferes, level, 0.f);
  }
  return interference;
}

// Notes what a selection's receivers hear in one band, for stations that may join it. Returns those that it allows.
FN Mask evaluate_band(const ScoringJob& job, int selection, int band, int tile) {
  Servers best = strongest(job, selection, band, tile);
  Serving server = serving(job, selection, band, best.station);
  Floats interference = total_channels(job, selection, band, tile, best.station, server.channel);
  Mask kept = has_room(job, tile, band == 0 ? server.load : Floats(0.f));
  float* rows = reception_of(job, selection, band) + (i64)tile * TILE;
  i64 slots = slot_count(job);
  store(rows + BEST * slots, best.level);
  store(rows + BEST_CHANNEL * slots, server.channel);
  store(rows + INTERFERENCE * slots, interference);
  store(rows + HAS_ROOM * slots, pick(kept, 1.f, 0.f));
  return kept & meets_sinr(job, band, tile, best.level, interference);
}

FN i64 evaluate_sinr_items(const ScoringJob& job) { return (i64)job.selection_count * job.tile_count; }
FN void evaluate_sinr(const ScoringJob& job, i64 item) {
  int selection = (int)(item / job.tile_count);
  int tile = (int)(item % job.tile_count);
  u32 allowed = ALL_LANES;
  for (int band = 0; band < job.band_count; band++) allowed &= bits(evaluate_band(job, selection, band, tile));
  job.allowed[item] = (unsigned short)allowed;
}

// The channel that a site would take beside an evaluated selection: the quietest where the site is strongest.
FN int quietest_channel(const ScoringJob& job, int selection, int site, int band) {
  const float* levels = levels_of(job, site, band);
  i64 home = 0;
  for (i64 slot = TILE; slot < slot_count(job); slot += TILE) home = levels[slot] > levels[home] ? slot : home;
  const float* totals = reception_of(job, selection, band) + RECEPTION_ROWS * slot_count(job) + home;
  int quietest = 0;
  for (int each = 1; each < channels_in(job, band, job.selection_size + 1); each++)
    quietest = totals[each * slot_count(job)] < totals[quietest * slot_count(job)] ? each : quietest;
  return quietest;
}

// The clients that would leave an evaluated selection's stations for a site.
FN float clients_won(const ScoringJob& job, int selection, int site) {
  u32 clients = 0;
  for (int tile = 0; job.most_clients < HUGE_VALUE && tile < job.tile_count; tile++) {
    Mask wins = receiver_row(job, reception_of(job, selection, 0), BEST, tile) < level_at(job, site, 0, tile);
    clients += clients_of(job, tile, bits(wins & has_clients(job, tile)));
  }
  return (float)clients;
}

// A site that is tried beside an evaluated selection, in one band.
struct AddedSite {
  int site;
  int channel;
  float load;
};

// The receivers of a tile that the selection would allow with it. `rows` are the selection's reception.
FN Mask allowed_with(const ScoringJob& job, const float* rows, int band, int tile, AddedSite added) {
  Floats level = level_at(job, added.site, band, tile);
  Floats best = receiver_row(job, rows, BEST, tile);
  Mask wins = best < level;
  Mask shares = receiver_row(job, rows, BEST_CHANNEL, tile) == Floats((float)added.channel);
  Floats as_interferer = receiver_row(job, rows, INTERFERENCE, tile) + pick(shares, level, 0.f);
  Floats interference = pick(wins, receiver_row(job, rows, RECEPTION_ROWS + added.channel, tile), as_interferer);
  Mask passes = meets_sinr(job, band, tile, most(best, level), interference);
  if (job.most_clients >= HUGE_VALUE) return passes;
  Mask had_room = 0.f < receiver_row(job, rows, HAS_ROOM, tile);
  return passes & ((wins & has_room(job, tile, added.load)) | ((!wins) & had_room));
}

// What the first selection would allow with one more site, if the others kept their channels and loads. It ranks sites
// quickly.
FN i64 estimate_added_site_items(const ScoringJob& job) { return job.added_count; }
FN void estimate_added_site(const ScoringJob& job, i64 item) {
  const int selection = 0;
  int site = job.added_sites[item];
  unsigned short* allowed = job.allowed + item * job.tile_count;
  for (int band = 0; band < job.band_count; band++) {
    const float* rows = reception_of(job, selection, band);
    float load = band == 0 ? clients_won(job, selection, site) : 0.f;
    AddedSite added = {site, quietest_channel(job, selection, site, band), load};
    for (int tile = 0; tile < job.tile_count; tile++) {
      u32 mask = bits(allowed_with(job, rows, band, tile, added));
      once([&] { return allowed[tile] = (unsigned short)(band == 0 ? mask : mask & allowed[tile]); });
    }
  }
}
