// Finds the receivers that a lit edge can serve, by going down their tree. A box is left out if it is off
// the edge's Keller cones or too weakly served, and a receiver if a facet hides it.

// Some receivers of a tile that see a lit edge. The queue holds it in one word.
struct Visible {
  int lit_index;
  int tile;
  u32 lanes;
};
constexpr int TILE_BITS = 20;
FN u64 packed(Visible visible) {
  return (u64)visible.lit_index << (TILE_BITS + TILE) | (u64)visible.tile << TILE | visible.lanes;
}
FN Visible unpacked(u64 word) {
  return {(int)(word >> (TILE_BITS + TILE)), (int)(word >> TILE) & ((1 << TILE_BITS) - 1), (u32)word & ALL_LANES};
}

// The receivers of a tile that see their point on the edge and whose path could count.
FN Mask in_view(const Job& job, const LitEdge& lit, Blockers& blockers, int tile) {
  const Wedge& wedge = wedge_at(job, lit.wedge);
  Points receiver = receivers(job, tile);
  Points local = in_axes(wedge, receiver);
  Floats radius = radius_of(local);
  Floats z = turning_point(lit.radius, lit.z, radius, local.z);
  Mask live = (lit.from <= z) & (z <= lit.to);
  Points edge = leaving_point(wedge, on_edge(wedge, lit.clear, z), local);
  live = past_blockers(job, blockers, edge, receiver, live);
  if (!any(live)) return live;
  Around to = {radius, angle_of(local), local.z};
  Floats need = load(job.need + first_link(job, lit.station, tile));
  live = live & in_air(job, wedge, to) & could_count(job, lit, radius, to.angle, ANGLE_SLACK, need);
  if (!any(live)) return live;
  return past_facets(job, blockers, edge, receiver, live);
}

// Queues a tile for `diffract`, if any of its receivers is in view.
FN void queue_visible(const Job& job, const LitEdge& lit, Blockers& blockers, int lit_index, int tile) {
  if (tile < job.tile_from || tile >= job.tile_to) return;
  u32 lanes = bits(in_view(job, lit, blockers, tile));
  if (lanes == 0) return;
  int place = count_up(job.counters + VISIBLE_COUNT);
  job.visible[place] = packed({lit_index, tile, lanes});
}

// Queues the receivers that each lit edge can serve.
FN i64 find_edge_receivers_items(const Job& job) { return branch_items(job); }
FN void find_edge_receivers(const Job& job, i64 item) {
  Branches roots = branches(job);
  int lit_index = job.lit_from + (int)(item / roots.count);
  const LitEdge& lit = lit_edge(job, lit_index);
  Blockers blockers;
  blockers.forget();
  auto children_of = [&](int node) { return children_within_reach(job, lit, node); };
  auto visit = [&](int tile) { queue_visible(job, lit, blockers, lit_index, tile); };
  through_receivers(job, roots.first + (int)(item % roots.count), children_of, visit);
}
