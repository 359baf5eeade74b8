// Vectors, planes and facets, and where the job keeps them.

// Rounding may part two positions that should be the same by this many tolerances.
constexpr int ROUNDING_SPAN = 4;
constexpr u32 ALL_LANES = (1u << LANES) - 1;

FN Mask all_lanes() { return from_bits(ALL_LANES); }
FN Mask no_lanes() { return from_bits(0); }
FN Mask first_lanes(int count) { return from_bits((1u << count) - 1); }

// Adds to a counter for all the lanes together. Returns what it held.
FN int count_up(u32* counter, u32 by = 1) {
  return once([&] { return (int)atomic_add(counter, by); });
}

template <class T> struct Vector {
  T x;
  T y;
  T z;
};
typedef Vector<float> Point;
typedef Vector<Floats> Points;

// Either operand may be the same in all the lanes, or have a value in each.
#define MIXED template <class A, class B> FN auto
MIXED operator+(Vector<A> a, Vector<B> b) { return Vector<decltype(a.x + b.x)>{a.x + b.x, a.y + b.y, a.z + b.z}; }
MIXED operator-(Vector<A> a, Vector<B> b) { return Vector<decltype(a.x - b.x)>{a.x - b.x, a.y - b.y, a.z - b.z}; }
MIXED operator*(Vector<A> a, B k) { return Vector<decltype(a.x * k)>{a.x * k, a.y * k, a.z * k}; }
MIXED dot(Vector<A> a, Vector<B> b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
MIXED cross(Vector<A> a, Vector<B> b) {
  return Vector<decltype(a.x * b.x)>{a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
#undef MIXED

FN Point point(const float* at) { return {at[0], at[1], at[2]}; }
FN Floats length_of(Points line) { return root(dot(line, line)); }
// The same point in every lane.
FN Points spread(Point a) { return {a.x, a.y, a.z}; }
FN Points pick(Mask when, Points a, Points b) {
  return {pick(when, a.x, b.x), pick(when, a.y, b.y), pick(when, a.z, b.z)};
}
FN Points receivers(const Job& job, int tile, int lane = 0) {
  const float* at = job.tiles + 4 * TILE * (i64)tile + lane;
  return {load(at), load(at + TILE), load(at + 2 * TILE)};
}
// The receivers that come `offset` places after the start of a tile.
FN Points receivers_at(const Job& job, int tile, Floats offset) {
  Floats row[4];
  gather(job.points + 4 * TILE * (i64)tile, offset, row);
  return {row[0], row[1], row[2]};
}

// A plane is its normal and its offset. `turned` is a direction after a reflection in it.
template <class T> FN T height(const float* plane, Vector<T> at) { return dot(point(plane), at) - plane[3]; }
template <class T> FN Vector<T> turned(Vector<T> way, Point normal) { return way - normal * (2.f * dot(normal, way)); }
FN Point mirrored(Point at, const float* plane) { return at - point(plane) * (2.f * height(plane, at)); }

// How far inside a box points are; negative outside.
template <class T> FN T within(const float* low, const float* high, Vector<T> at) {
  return least(least(least(at.x - low[0], at.y - low[1]), at.z - low[2]),
               least(least(high[0] - at.x, high[1] - at.y), high[2] - at.z));
}

// Whether points in a facet's plane lie on it.
FN Mask on_facet(const Facet& facet, Points at) {
  Floats first = height(facet.sides[0], at);
  Floats second = height(facet.sides[1], at);
  if (facet.width > 0) return 0.f <= least(least(first, facet.width - first), least(second, facet.length - second));
  Floats inside = least(least(first, second), least(height(facet.sides[2], at), height(facet.sides[3], at)));
  return 0.f <= least(inside, within(facet.low, facet.high, at));
}

FN float wavelength(const Job& job) { return 2 * PI / job.wavenumber; }
FN const Facet& facet_at(const Job& job, int index) { return ((const Facet*)job.facets)[index]; }
FN const float* plane_at(const Job& job, int index) { return job.planes + PLANE_FLOATS * (i64)index; }
FN const Transmitter& transmitter(const Job& job, int index) { return ((const Transmitter*)job.stations)[index]; }
