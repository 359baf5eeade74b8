// Vectors, angles, and the walk through a tree of boxes.

// The threads that share a tile: 16 on a GPU, one on a CPU.
constexpr int GROUPS = TILE / LANES;

template <class T> struct Vector {
  T x, y, z;
};
typedef Vector<float> Point;
typedef Vector<F> Points;

#define TWO template <class A, class B> FN auto
TWO operator+(Vector<A> a, Vector<B> b) { return Vector<decltype(a.x + b.x)>{a.x + b.x, a.y + b.y, a.z + b.z}; }
TWO operator-(Vector<A> a, Vector<B> b) { return Vector<decltype(a.x - b.x)>{a.x - b.x, a.y - b.y, a.z - b.z}; }
TWO operator*(Vector<A> a, B k) { return Vector<decltype(a.x * k)>{a.x * k, a.y * k, a.z * k}; }
TWO dot(Vector<A> a, Vector<B> b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
TWO cross(Vector<A> a, Vector<B> b) {
  return Vector<decltype(a.x * b.x)>{a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
#undef TWO

FN Point point(const float* at) { return {at[0], at[1], at[2]}; }
FN Points spread(Point a) { return {a.x, a.y, a.z}; }
FN Points pick(M when, Points a, Points b) { return {pick(when, a.x, b.x), pick(when, a.y, b.y), pick(when, a.z, b.z)}; }
FN bool any(M m) { return bits(m) != 0; }
FN Points receivers(const Job& job, int tile, int lane) {
  const float* at = job.tiles + 4 * TILE * (i64)tile + lane;
  return {load(at), load(at + TILE), load(at + 2 * TILE)};
}
template <class T> FN T height(const float* plane, Vector<T> at) { return dot(point(plane), at) - plane[3]; }
template <class T> FN Vector<T> turned(Vector<T> way, Point normal) { return way - normal * (2.f * dot(normal, way)); }
FN Point mirrored(Point at, const float* plane) { return at - point(plane) * (2.f * height(plane, at)); }

// How far inside a box points are; negative outside.
template <class T> FN T within(const float* low, const float* high, Vector<T> at) {
  return least(least(least(at.x - low[0], at.y - low[1]), at.z - low[2]),
               least(least(high[0] - at.x, high[1] - at.y), high[2] - at.z));
}

// Whether points in a facet's plane lie on it.
template <class T> FN auto on_facet(const Facet& facet, Vector<T> at) {
  T inside = least(least(height(facet.sides[0], at), height(facet.sides[1], at)),
                   least(height(facet.sides[2], at), height(facet.sides[3], at)));
  return T(0.f) <= least(inside, within(facet.low, facet.high, at));
}

// atan2, from Abramowitz and Stegun 4.4.49, good to single precision.
FN F angle(F y, F x) {
  F across = magnitude(y), along = magnitude(x);
  F t = least(across, along) / most(most(across, along), F(1e-30f)), u = t * t;
  F a = -0.0752896400f + u * (0.0429096138f + u * (-0.0161657367f + u * 0.0028662257f));
  a = t * (1.f + u * (-0.3333314528f + u * (0.1999355085f + u * (-0.1420889944f + u * (0.1065626393f + u * a)))));
  a = pick(along < across, PI / 2 - a, a);
  a = pick(x < 0.f, PI - a, a);
  return pick(y < 0.f, 0.f - a, a);
}

// The value less the nearest multiple of the period, for values above -8 periods.
FN F wrapped(F a, float period) { return a - (whole(a / period + 8.5f) - 8.f) * period; }

FN F sine(F a) {
  a = wrapped(a, 2 * PI);
  a = most(least(a, PI - a), -PI - a);
  F u = a * a;
  return a * (1.f + u * (-1.f / 6 + u * (1.f / 120 + u * (-1.f / 5040 + u * (1.f / 362880 - u * (1.f / 39916800))))));
}
FN F cosine(F a) { return sine(a + PI / 2); }

// A box that moves and grows as t goes from `from` to `to`: a ray, a cone, or a bundle of segments.
struct Sweep {
  // On each axis, one side of a box bounds t from below and the other from above. If the sweep spreads both ways,
  // both sides bound it from below, and if it shrinks, both from above: `cap` then says which is which.
  float at[6], scale[6], cap[6], from, to;
  int row[6];
  bool regular = true;

  METHOD void set(int axis, float low, float low_rate, float high, float high_rate) {
    high_rate = magnitude(high_rate) < 1e-12f ? 1e-12f : high_rate;
    low_rate = magnitude(low_rate) < 1e-12f ? (high_rate < 0 ? -1e-12f : 1e-12f) : low_rate;
    // The sweep's high side is held against a box's low side, and the other way round.
    bool back = high_rate < 0;
    float high_scale = 1.f / high_rate, low_scale = 1.f / low_rate;
    row[axis] = TILE * (axis + 3 * back), row[axis + 3] = TILE * (axis + 3 * !back);
    at[axis] = back ? low : high, at[axis + 3] = back ? high : low;
    scale[axis] = back ? low_scale : high_scale, scale[axis + 3] = back ? high_scale : low_scale;
    bool same_way = back == (low_rate < 0);
    cap[axis] = same_way || !back ? HUGE_VALUE : -HUGE_VALUE, cap[axis + 3] = same_way || back ? -HUGE_VALUE : HUGE_VALUE;
    regular &= same_way;
  }

  METHOD u32 touches(const float* node) const {
    u32 found = 0;
    for (int lane = 0; lane < TILE; lane += LANES) {
      F t[6], enter = from, leave = to;
      for (int i = 0; i < 6; i++) t[i] = (load(node + row[i] + lane) - at[i]) * scale[i];
      if (regular) {
        enter = most(most(enter, t[0]), most(t[1], t[2])), leave = least(least(leave, t[3]), least(t[4], t[5]));
      } else {
        for (int i = 0; i < 6; i++) enter = most(enter, least(t[i], F(cap[i]))), leave = least(leave, most(t[i], F(cap[i])));
      }
      found |= bits(enter <= leave) << lane;
    }
    return found;
  }
};

FN Sweep cone(Point apex, Point way, float growth, float from, float to) {
  Sweep sweep;
  sweep.set(0, apex.x, way.x - growth, apex.x, way.x + growth);
  sweep.set(1, apex.y, way.y - growth, apex.y, way.y + growth);
  sweep.set(2, apex.z, way.z - growth, apex.z, way.z + growth);
  sweep.from = from, sweep.to = to;
  return sweep;
}

FN void bound(Sweep& sweep, int axis, F start, F end, M live) {
  float low = lowest(pick(live, start, F(HUGE_VALUE))), high = highest(pick(live, start, F(-HUGE_VALUE)));
  sweep.set(axis, low, lowest(pick(live, end, F(HUGE_VALUE))) - low, high, highest(pick(live, end, F(-HUGE_VALUE))) - high);
}

FN Sweep bundle(Points start, Points end, M live) {
  Sweep sweep;
  bound(sweep, 0, start.x, end.x, live), bound(sweep, 1, start.y, end.y, live), bound(sweep, 2, start.z, end.z, live);
  sweep.from = 0, sweep.to = 1;
  return sweep;
}

// Calls visit(item) for every item whose box the sweep touches, until it returns false. It may shorten the sweep.
template <class Visit> FN void walk(const float* nodes, int first_item, const Sweep& sweep, Visit visit) {
  // The children still to be seen on each of up to eight levels, 16 bits a level, kept in registers.
  u64 above = 0, far_above = 0;
  int node = 0;
  // A root with only two children isn't worth testing: its third box is empty.
  u32 children = first_item > 1 && nodes[2] > 1e14f ? 3 : sweep.touches(nodes);
  for (;;) {
    if (children == 0) {
      if ((above | far_above) == 0) return;
      node = (node - 1) >> 4, children = above & 0xffff;
      above = above >> 16 | far_above << 48, far_above >>= 16;
      continue;
    }
    int child = 16 * node + 1 + lowest_bit(children);
    children &= children - 1;
    if (child >= first_item) {
      if (!visit(child - first_item)) return;
    } else {
      far_above = far_above << 16 | above >> 48, above = above << 16 | children;
      node = child, children = sweep.touches(nodes + 6 * TILE * (i64)child);
    }
  }
}

FN const Facet& facet_at(const Job& job, int index) { return ((const Facet*)job.facets)[index]; }
FN const float* plane_at(const Job& job, int index) { return job.planes + 12 * (i64)index; }
FN const Transmitter& transmitter(const Job& job, int index) { return ((const Transmitter*)job.stations)[index]; }
