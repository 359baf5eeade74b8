// One Lambertian bounce off each lit patch, to the receivers that see it.
//
// Far and weak patches are many, and matter only in their sum. So a path has a chance of being traced, and is if that
// exceeds its patch's rank. Its gain is divided by the chance, which keeps the sum. The chance depends on nothing but
// the station, the patch and the receiver, so no gain depends on the tiles or on the order of the work.

// A path that brings this share of what a receiver needs isn't passed over for being weak.
constexpr float SHARE_OF_NEED = 0.125f;

// The gain of the path to a receiver `above` the patch's plane and `after` from it, were nothing in its way.
// Close up it is that of a surface which fills the receiver's view.
FN Floats lambertian(const Job& job, const LitPatch& lit, Floats above, Floats after) {
  return above * (job.spreading * lit.power) / (after * most(after * after * PI, lit.area));
}

// It may exceed 1. It falls as `after` grows, and rises with the gain.
FN Floats chance_of(const Job& job, const LitPatch& lit, Floats after, Floats gain, Floats need) {
  Floats closeness = (1.f / after + 1.f / lit.before) * job.patch_near;
  return least(closeness * closeness, gain / (need * SHARE_OF_NEED));
}

// The children of a node that may hold a receiver whose path is traced.
FN u32 children_in_range(const Job& job, const LitPatch& lit, int node) {
  Boxes boxes = receiver_boxes(job, node);
  Points line = boxes.centre - lit.at;
  Points gap = {most(magnitude(line.x) - boxes.half.x, 0.f), most(magnitude(line.y) - boxes.half.y, 0.f),
                most(magnitude(line.z) - boxes.half.z, 0.f)};
  Mask real = boxes.exist();
  Floats nearest = pick(real, most(length_of(gap), SHORTEST_LEG), 1.f);
  Floats above = least(dot(line, lit.normal) + boxes.rise(lit.normal), nearest);
  Floats chance =
      chance_of(job, lit, nearest, lambertian(job, lit, above, nearest), transmitter(job, lit.station).min_gain);
  return bits(real & (lit.rank < chance * BOUND_SLACK));
}

FN void scatter_to_tile(const Job& job, const LitPatch& lit, Blockers& blockers, int tile) {
  if (tile < job.tile_from || tile >= job.tile_to) return;
  i64 at = first_link(job, lit.station, tile);
  Points receiver = receivers(job, tile);
  Points line = receiver - lit.at;
  Floats after = most(length_of(line), SHORTEST_LEG);
  Floats gain = lambertian(job, lit, dot(line, lit.normal), after);
  Floats chance = chance_of(job, lit, after, gain, load(job.need + at));
  Mask live = past_blockers(job, blockers, spread(lit.at), receiver, lit.rank < chance);
  if (!any(live)) return;
  gain = gain / least(chance, 1.f);
  live = past_facets(job, blockers, spread(lit.at), receiver, live);
  if (!any(live)) return;
  gain = gain * unabsorbed(job, spread(lit.at), receiver, live);
  line = receiver - lit.at;  // Found again, to spare a GPU its registers meanwhile.
  Floats length = length_of(line) + lit.before;
  add_paths(job, transmitter(job, lit.station), at, receiver, through_air(job, gain, length), length, live);
}

// Takes each of the lit patches from `lit_from` to `lit_to` through each subtree of the receivers.
FN i64 scatter_items(const Job& job) { return branch_items(job); }
FN void scatter(const Job& job, i64 item) {
  Branches roots = branches(job);
  const LitPatch& lit = lit_patch(job, job.lit_from + item / roots.count);
  Blockers blockers;
  blockers.forget();
  auto children_of = [&](int node) { return children_in_range(job, lit, node); };
  auto visit = [&](int tile) { scatter_to_tile(job, lit, blockers, tile); };
  through_receivers(job, roots.first + (int)(item % roots.count), children_of, visit);
}
