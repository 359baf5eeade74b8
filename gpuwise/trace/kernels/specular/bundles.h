// From the pairs that the SBR rays have found to bundles of paths, and the tracing of those.

// Deals the receivers that are left in a pair's tiles into bundles, neighbours together.
FN void make_bundles(const Job& job, int sequence, int block, const u32* left, u32 tiles, int total) {
  int count = (total + LANES - 1) / LANES;
  int first = count_up(job.counters + BUNDLE_COUNTS + job.order, count);
  if (first + count > job.pair_room) return report_full(job, FULL_PAIRS);
  int tile = 0;
  u32 lanes = 0;
  for (Bundle* out = (Bundle*)job.bundles + first; total > 0; out++) {
    int size = total < LANES ? total : LANES;
    Floats receiver = 0.f;
    for (int lane = 0; lane < size; lane++) {
      if (lanes == 0) {
        tile = lowest_bit(tiles);
        tiles &= tiles - 1;
        lanes = left[tile];
      }
      set_lane(receiver, lane, (float)(TILE * tile + lowest_bit(lanes)));
      lanes &= lanes - 1;
    }
    store(out->receiver, receiver);
    out->sequence = sequence;
    out->block = block;
    out->size = size;
    total -= size;
  }
}

// Drops the receivers that a pair's sequence can't reach, packs the rest into bundles, and empties the pair's slot.
FN i64 cull_candidates_items(const Job& job) { return overflowed(job) ? 0 : job.counters[PAIR_COUNTS + job.order]; }
FN void cull_candidates(const Job& job, i64 item) {
  Pair& pair = ((Pair*)job.pairs)[job.pair_list[item]];
  int sequence = sequence_of(pair.key);
  int block = second_of(pair.key);
  Route route;
  find_route(job, sequence, job.order, route);
  u32 left[BLOCK_TILES];
  u32 tiles_left = 0;
  int total = 0;
  for (u32 tiles = candidate_tiles(pair); tiles; tiles &= tiles - 1) {
    int tile = lowest_bit(tiles);
    Points receiver = receivers(job, block * BLOCK_TILES + tile);
    left[tile] = bits(may_reflect(job, route, receiver, from_bits(candidate_lanes(pair, tile))));
    tiles_left |= (u32)(left[tile] != 0) << tile;
    total += count_bits(left[tile]);
  }
  once([&] {
    pair = {};
    return 0;
  });
  if (total > 0) make_bundles(job, sequence, block, left, tiles_left, total);
}

// The reflected paths of one bundle.
FN i64 trace_images_items(const Job& job) { return overflowed(job) ? 0 : job.counters[BUNDLE_COUNTS + job.order]; }
FN int trace_images_lanes(const Job& job, i64 item) { return ((const Bundle*)job.bundles)[item].size; }
FN void trace_images(const Job& job, i64 item) {
  const Bundle& paths = ((const Bundle*)job.bundles)[item];
  Route route;
  find_route(job, paths.sequence, job.order, route);
  int first_tile = paths.block * BLOCK_TILES;
  Mask live = first_lanes(paths.size);
  Points ends = receivers_at(job, first_tile, load(paths.receiver));
  if (job.order == 1) live = live & !keeps_step(job, route.planes[0], route.image[0], ends);
  Floats gain = image_path(job, route, ends, live);

  first_tile = peek(&paths.block) * BLOCK_TILES;  // Read again, to spare a GPU its registers meanwhile.
  Floats offset = load(paths.receiver);
  Points receiver = receivers_at(job, first_tile, offset);
  Points line = receiver - route.image[route.order];
  i64 first = first_link(job, route.station, first_tile);
  add_paths(job, transmitter(job, route.station), first, offset, receiver, gain, length_of(line), live);
}
