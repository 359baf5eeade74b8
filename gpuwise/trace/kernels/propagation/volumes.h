// Bodies that absorb by the metre. They are convex cells apart from the facets, and each leg is clipped against them.

// A direction that lies in no side that a model is likely to have. It tells two cells that share a side apart.
FN Point askew() { return {0.2672f, 0.5345f, 0.8018f}; }

// The share of each segment that lies inside a cell.
template <class T> FN T share_inside(const Job& job, const Cell& cell, Vector<T> start, Vector<T> end) {
  T enter = 0.f;
  T leave = 1.f;
  for (int index = (int)cell.first_side; index < (int)cell.end_side; index++) {
    const float* side = job.cell_sides + 4 * (i64)index;
    T before = height(side, start);
    T after = height(side, end);
    // Of two cells that share a side, only one owns the points that lie exactly on it.
    float limit = dot(point(side), askew()) > 0 ? TINY_VALUE : -TINY_VALUE;
    auto starts_out = T(limit) < before;
    auto ends_out = T(limit) < after;
    T cut = before / pick(starts_out ^ ends_out, before - after, T(1.f));
    enter = pick(starts_out, most(enter, pick(ends_out, T(1.f), cut)), enter);
    leave = pick(ends_out, least(leave, cut), leave);
  }
  return most(leave - enter, T(0.f));
}

// What segments within a sweep lose, as the natural logarithm of a ratio of powers.
FN Floats optical_depth(const Job& job, const Sweep& sweep, Points start, Points end) {
  Floats rate = 0.f;
  Floats foliage_share = 0.f;  // Of the limit, in a metre.
  float limit = 0.f;
  walk(job.cell_nodes, job.first_cell_item, sweep, [&](int item) {
    const Cell& cell = ((const Cell*)job.cells)[item];
    Floats cell_rate = share_inside(job, cell, start, end) * cell.rate;
    if (cell.limit > 0) {
      limit = cell.limit;
      foliage_share = foliage_share + cell_rate * (1.f / limit);
    } else {
      rate = rate + cell_rate;
    }
    return true;
  });
  Floats length = length_of(end - start);
  Floats depth = most(rate, 0.f) * length;
  if (limit == 0) return depth;
  // ITU-R P.833-10 (1): deep in a wood the signal comes over the trees, so the loss levels off.
  auto levelled_off = [](float share) { return share > 0 ? 1.f - exponential(-share) : 0.f; };
  return depth + for_lanes(foliage_share * length, levelled_off) * limit;
}

FN Floats through_cells(const Job& job, Points start, Points end, Mask live) {
  Floats depth = pick(live, optical_depth(job, segments(start, end, live), start, end), 0.f);
  return for_lanes(depth, [](float exponent) { return exponent > 0 ? exponential(-exponent) : 1.f; });
}

// The share of its power that each leg keeps.
FN Floats unabsorbed(const Job& job, Points start, Points end, Mask live) {
  if (!job.absorbing || !any(live)) return 1.f;
  return through_cells(job, start, end, live);
}
