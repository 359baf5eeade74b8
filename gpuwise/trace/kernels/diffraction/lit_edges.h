// Coordinates about a diffracting edge, and the edges that a station lights.

// An edge is tried at a point to a lane.
constexpr int EDGE_SAMPLES = LANES;
// Within this many tolerances of an edge's line, rounding would decide a point's angle round it. No path ends there.
constexpr int EDGE_RADIUS = 10;

// An edge that a station sees, with what stays the same for all of its receivers.
struct LitEdge {
  int station;
  int wedge;
  // The station sees nothing of the edge outside these, in metres along it.
  float from;
  float to;
  Point clear;  // See clearance().
  // The station, about the edge.
  float radius;
  float angle;
  float z;
  float lowest_slant;      // The sine of the angle between the edge and the paths, at its lowest.
  float strength;          // The factors of a path's gain that don't depend on the receiver, at their highest.
};
static_assert(sizeof(LitEdge) == 4 * LIT_WORDS, "the host makes room for these");

FN const Wedge& wedge_at(const Job& job, int index) { return ((const Wedge*)job.wedges)[index]; }
FN LitEdge& lit_edge(const Job& job, i64 index) { return ((LitEdge*)job.lit)[index]; }

// Points in a wedge's own axes: x along its first face, y into the air, z along the edge.
FN Points in_axes(const Wedge& wedge, Points at) {
  Points line = at - point(wedge.start);
  return {dot(point(wedge.axes[0]), line), dot(point(wedge.axes[1]), line), dot(point(wedge.axes[2]), line)};
}
FN Floats radius_of(Points local) { return root(local.x * local.x + local.y * local.y); }
// From 0 to 2 pi, starting at the first face.
FN Floats angle_of(Points local) {
  Floats turn = angle(local.y, local.x);
  return pick(turn < 0.f, turn + 2 * PI, turn);
}

// Cylindrical coordinates about an edge.
struct Around {
  Floats radius;
  Floats angle;
  Floats z;
};
FN Around around(const Wedge& wedge, Points at) {
  Points local = in_axes(wedge, at);
  return {radius_of(local), angle_of(local), local.z};
}
FN Mask in_air(const Job& job, const Wedge& wedge, Around at) {
  return (at.angle <= wedge.opening * PI) & (EDGE_RADIUS * job.tolerance < at.radius);
}

// Where along the edge a path turns: both legs make the same angle with it (Keller's cone).
FN Floats turning_point(Floats from_radius, Floats from_z, Floats to_radius, Floats to_z) {
  return from_z + (to_z - from_z) * (from_radius / (from_radius + to_radius));
}

// The step along the middle of the air that takes a point on the edge clear of both faces.
FN Point clearance(const Job& job, const Wedge& wedge) {
  Floats middle = wedge.opening * PI / 2;
  Point out = point(wedge.axes[0]) * lowest(cosine(middle)) + point(wedge.axes[1]) * lowest(sine(middle));
  return out * (ROUNDING_SPAN * job.tolerance);
}
template <class T> FN Vector<T> on_edge(const Wedge& wedge, Point clear, T z) {
  return point(wedge.start) + point(wedge.axes[2]) * z + clear;
}

// The lanes in which a facet lies between a point on an edge and a station or receiver.
FN Mask blocks(const Job& job, const Facet& facet, Points edge, Points end, Mask live) {
  return crosses(facet, edge, end, NO_SLACK, job.tolerance, live);
}

// The lanes in which no facet does.
OUT_OF_LINE Mask in_sight(const Job& job, Points edge, Points end, Mask live) {
  if (!any(live)) return live;
  walk(job.nodes, job.first_facet_item, segments(edge, end, live), [&](int item) {
    live = live & !blocks(job, facet_at(job, job.facet_of[item]), edge, end, live);
    return any(live);
  });
  return live;
}

// Whether the station sees the middle of any sixteenth of the edge.
FN bool is_lit(const Job& job, const Wedge& wedge, Point clear, Points source) {
  Floats z = (lane_numbers() + 0.5f) / (float)EDGE_SAMPLES * wedge.length;
  return any(in_sight(job, on_edge(wedge, clear, z), source, all_lanes()));
}

// The lanes whose stretch of an edge may be in sight. A facet's shadow is convex, so one that hides both ends hides
// all.
FN Mask partly_in_sight(const Job& job, Points start, Points end, Points source) {
  Mask open = all_lanes();
  walk(job.nodes, job.first_facet_item, segments(start, source, open), [&](int item) {
    const Facet& facet = facet_at(job, job.facet_of[item]);
    Mask hidden = blocks(job, facet, start, source, open);
    if (any(hidden)) open = open & !blocks(job, facet, end, source, hidden);
    return any(open);
  });
  return open;
}

// Cuts off the sixteenths at either end of a lit edge that are certainly in shadow.
FN void trim(const Job& job, const Wedge& wedge, Points source, LitEdge& lit) {
  float step = wedge.length / EDGE_SAMPLES;
  Floats start = lane_numbers() * step;
  Floats end = start + step;
  Mask open = partly_in_sight(job, on_edge(wedge, lit.clear, start), on_edge(wedge, lit.clear, end), source);
  lit.from = least(wedge.length, lowest(start, open));
  lit.to = most(0.f, highest(end + job.tolerance, open));
}

// Notes the station's part of the bounds that `find_edge_receivers` uses.
FN void bound_source(const Job& job, Around source, LitEdge& lit) {
  lit.radius = lowest(source.radius);
  lit.angle = lowest(source.angle);
  lit.z = lowest(source.z);
  float nearest = most(most(lit.from - lit.z, lit.z - lit.to), 0.f);
  float furthest = most(lit.z - lit.from, lit.to - lit.z);
  float shortest_leg = root(lit.radius * lit.radius + nearest * nearest);
  lit.lowest_slant = lit.radius / root(lit.radius * lit.radius + furthest * furthest);
  lit.strength = transmitter(job, lit.station).peak * job.spreading / (2 * PI * job.wavenumber * shortest_leg);
}

// A solid wall's top or end diffracts once, at the rim that casts its shadow: the near one to a station that is
// behind the end's plane, and the far one to a station that sees the end's face.
FN Mask casts_shadow(const Wedge& wedge, Points source) {
  Points local = in_axes(wedge, source);
  Floats towards_other_face = local.y * wedge.thickness;
  return pick(0.f < local.x, towards_other_face, 0.f - towards_other_face) <= 0.f;
}

// Where a path leaves an edge for a receiver at `local`. It goes on over a solid wall's end to reach the other side.
FN Points leaving_point(const Wedge& wedge, Points edge, Points local) {
  if (wedge.thickness == 0) return edge;
  return edge + point(wedge.axes[1]) * pick(0.f < local.y * wedge.thickness, wedge.thickness, 0.f);
}

// Lists the edges of which a station sees some part.
FN i64 find_lit_edges_items(const Job& job) { return (i64)job.station_count * job.wedge_count; }
FN void find_lit_edges(const Job& job, i64 item) {
  int station = (int)(item / job.wedge_count);
  int index = (int)(item % job.wedge_count);
  const Wedge& wedge = wedge_at(job, index);
  Points source = spread(point(transmitter(job, station).position));
  if (!any(in_air(job, wedge, around(wedge, source)) & casts_shadow(wedge, source))) return;
  Point clear = clearance(job, wedge);
  if (!is_lit(job, wedge, clear, source)) return;
  LitEdge& lit = lit_edge(job, count_up(job.counters + LIT_COUNT));
  lit.station = station;
  lit.wedge = index;
  lit.clear = clear;
  trim(job, wedge, source, lit);
  bound_source(job, around(wedge, source), lit);
}
