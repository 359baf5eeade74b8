// What each site delivers, kept on the device where it was traced. service/margins.py states the rule for "served".
//
// A demand on a link is a mask of bits for each site, which `count_served` combines. SINR and room for clients depend
// on all the stations together: channels.h and sinr.h turn them into one more mask for each selection, `allowed`.

FN i64 slot_count(const ScoringJob& job) { return (i64)job.tile_count * TILE; }
FN Floats receiver_row(const ScoringJob& job, const float* rows, int row, int tile) {
  return load(rows + row * slot_count(job) + (i64)tile * TILE);
}
FN float* levels_of(const ScoringJob& job, int site, int band) {
  return job.levels + ((i64)site * job.band_count + band) * slot_count(job);
}
FN Floats level_at(const ScoringJob& job, int site, int band, int tile) {
  return load(levels_of(job, site, band) + (i64)tile * TILE);
}
FN const int* sites_of(const ScoringJob& job, int selection) { return job.selections + (i64)selection * job.selection_size; }
FN u32* conflicts_of(const ScoringJob& job, int selection, int band) {
  return job.conflicts + ((i64)selection * job.band_count + band) * job.selection_size * job.selection_size;
}
FN u64* assignment_of(const ScoringJob& job, int selection, int band, int row) {
  return job.assignments + (((i64)selection * job.band_count + band) * ASSIGNMENT_ROWS + row) * job.selection_size;
}
FN float* reception_of(const ScoringJob& job, int selection, int band) {
  return job.reception + ((i64)selection * job.band_count + band) * (RECEPTION_ROWS + job.most_channels) * slot_count(job);
}
FN int channels_in(const ScoringJob& job, int band, int stations) {
  return job.channel_counts[band] < stations ? job.channel_counts[band] : stations;
}

// The lanes of a tile that hold receivers. The last tile is filled up with padding.
FN Mask real_receivers(const ScoringJob& job, int tile) {
  int left = job.receiver_count - tile * TILE;
  return first_lanes(left < TILE ? left : TILE);
}

// Stores what the batch just traced delivers in one band: its masks, and its levels if they are wanted.
FN i64 store_site_items(const ScoringJob& job) { return (i64)job.station_count * job.tile_count; }
FN void store_site(const ScoringJob& job, i64 item) {
  int station = (int)(item / job.tile_count);
  int tile = (int)(item % job.tile_count);
  int site = job.first_site + station;
  Floats gain = receiver_row(job, job.gain, station, tile);
  Floats level = gain * job.powers[station];
  Mask is_real = real_receivers(job, tile);
  for (int mask = job.first_mask; mask < job.end_mask; mask++) {
    Mask downlink = receiver_row(job, job.link_demands, 2 * mask, tile) <= level;
    Mask uplink = receiver_row(job, job.link_demands, 2 * mask + 1, tile) <= gain;
    u32 met = bits(is_real & downlink & uplink);
    job.masks[((i64)site * job.mask_count + mask) * job.tile_count + tile] = (unsigned short)met;
  }
  if (job.levels) store(levels_of(job, site, job.band) + (i64)tile * TILE, pick(is_real, level, 0.f));
}

// Each receiver's strongest level, and the place in the selection of the station that brings it.
struct Servers {
  Floats level;
  Floats station;
};

FN Servers strongest(const ScoringJob& job, int selection, int band, int tile) {
  Servers best = {0.f, 0.f};
  for (int i = 0; i < job.selection_size; i++) {
    Floats level = level_at(job, sites_of(job, selection)[i], band, tile);
    best.station = pick(best.level < level, Floats((float)i), best.station);
    best.level = most(best.level, level);
  }
  return best;
}

FN u32 clients_of(const ScoringJob& job, int tile, u32 receivers) {
  const float* clients = job.client_rows + CLIENTS * slot_count(job) + (i64)tile * TILE;
  u32 total = 0;
  for (; receivers; receivers &= receivers - 1) total += (u32)clients[lowest_bit(receivers)];
  return total;
}
FN Mask has_clients(const ScoringJob& job, int tile) { return 0.f < receiver_row(job, job.client_rows, CLIENTS, tile); }
// Whether a station with this load keeps each receiver's clients.
FN Mask has_room(const ScoringJob& job, int tile, Floats load) {
  return (!has_clients(job, tile)) |
         (receiver_row(job, job.client_rows, LOTS, tile) * load <= Floats(job.most_clients));
}
