// Exact paths by the image method, from one station to a receiver in each lane.

// A corner is lifted this many tolerances off its wall, so that it lies on one side of any wall that it touches.
constexpr float LIFT = 3.f;

// The planes that a path reflects off in turn, and the station's image before and after each.
struct Route {
  int station;
  int order;
  int planes[MAX_ORDER];
  Point image[MAX_ORDER + 1];
};

// A sequence is numbered after the stations, and names the one before it. The first of them all is the station.
FN void find_route(const Job& job, int sequence, int order, Route& route) {
  for (int k = order - 1; k >= 0; k--) {
    u64 key = job.sequences[sequence - job.station_count];
    route.planes[k] = second_of(key);
    sequence = sequence_of(key);
  }
  route.station = sequence;
  route.order = order;
  route.image[0] = point(transmitter(job, sequence).position);
  for (int k = 0; k < order; k++) route.image[k + 1] = mirrored(route.image[k], plane_at(job, route.planes[k]));
}

struct Corner {
  Points at;
  Floats above;     // How far the path's next point is from the plane.
  float side;  // The side of the plane that the path is on: 1 or -1.
};

// Where paths that go on to `next` meet the route's plane k. `live` loses the lanes that can't.
FN Corner corner_before(const Job& job, const Route& route, int k, Points next, Mask& live) {
  const float* plane = plane_at(job, route.planes[k]);
  float source = height(plane, route.image[k]);
  float side = with_sign(1.f, source);
  Floats above = height(plane, next) * side;
  // Two reflections at one point of an inner corner are one path in either order, so only one order counts.
  bool may_touch = k + 1 < route.order && route.planes[k] < route.planes[k + 1];
  live = live & ((may_touch ? -job.tolerance : job.tolerance) < above);
  if (source * side <= job.tolerance) live = no_lanes();
  Points at = next + (route.image[k + 1] - next) * (above / most(above + source * side, TINY_LENGTH));
  return {at, above, side};
}

// The lanes whose corners all lie within the bounds of their planes' facets. Most wrong guesses end here.
FN Mask may_reflect(const Job& job, const Route& route, Points receiver, Mask live) {
  Points next = receiver;
  for (int k = route.order - 1; k >= 0; k--) {
    const float* plane = plane_at(job, route.planes[k]);
    next = corner_before(job, route, k, next, live).at;
    live = live & (0.f <= within(plane + PLANE_LOW, plane + PLANE_HIGH, next));
  }
  return live;
}

// Fills `stops` from the station to the receiver, working back. `way` turns from the last direction to the first.
FN void find_stops(const Job& job, const Route& route, Points receiver, Stop* stops, Points& way, Mask& live) {
  stops[0].at = spread(route.image[0]);
  stops[route.order + 1].at = receiver;
  Points next = receiver;
  Point next_lift = {0, 0, 0};
  for (int k = route.order - 1; k >= 0; k--) {
    Point normal = point(plane_at(job, route.planes[k]));
    Corner found = corner_before(job, route, k, next, live);
    Point lift = normal * (LIFT * job.tolerance * found.side);
    stops[k + 1].at = found.at + lift;
    Mask touching = live & (found.above < LIFT * job.tolerance);
    if (k + 1 < route.order && any(touching)) {
      stops[k + 1].at = pick(touching, stops[k + 1].at + next_lift, stops[k + 1].at);
      stops[k + 2].at = pick(touching, stops[k + 2].at + lift, stops[k + 2].at);
    }
    next = found.at;
    next_lift = lift;
    way = turned(way, normal);
  }
  stops[0].box = {route.image[0], route.image[0]};
  for (int k = 1; k <= route.order + 1; k++) stops[k].box = box_round(stops[k].at, live);
}

// The direction of each path's last leg. A receiver at the image has none, and takes the boresight.
FN Points last_way(const Transmitter& station, Points line) {
  Floats square = dot(line, line);
  Points way = line * (1.f / most(root(square), SHORTEST_LEG));
  return pick(SHORTEST_LEG_SQUARED < square, way, spread(point(station.axes[0])));
}

// The gain of paths that their walls have left this power, after spreading and absorption.
FN Floats spread_and_absorbed(const Job& job, const Route& route, const Stop* stops, Floats power, Mask live) {
  Points line = stops[route.order + 1].at - route.image[route.order];  // Found again, to spare a GPU its registers.
  Floats gain = pick(live, power * free_space(job, dot(line, line)), 0.f);
  if (job.air_rate > 0) gain = through_air(job, gain, length_of(line));
  if (!job.absorbing) return gain;
  for (int k = 0; k <= route.order; k++) gain = gain * unabsorbed(job, stops[k].at, stops[k + 1].at, live);
  return gain;
}

// The gain of the route's path to each receiver. `live` loses the lanes that have no such path.
FN Floats image_path(const Job& job, const Route& route, Points receiver, Mask& live) {
  const Transmitter& station = transmitter(job, route.station);
  Points way = last_way(station, receiver - route.image[route.order]);
  Stop stops[MAX_ORDER + 2];
  find_stops(job, route, receiver, stops, way, live);

  Field field = radiate(job, station, way);
  for (int k = 0; k <= route.order && any(live); k++) {
    int behind = k > 0 ? route.planes[k - 1] : -1;
    int mirror = k < route.order ? route.planes[k] : -1;
    live = travel(job, field, {stops[k], stops[k + 1], behind, mirror}, way, live);
    if (mirror >= 0) way = turned(way, point(plane_at(job, mirror)));
  }
  return spread_and_absorbed(job, route, stops, power(field), live);
}

// The direct path to every receiver.
FN i64 trace_direct_items(const Job& job) { return place_count(job, job.station_count); }
FN void trace_direct(const Job& job, i64 item) {
  Place here = place(job, item);
  Route route;
  find_route(job, here.station, 0, route);
  Mask live = all_lanes();
  set_gain(job, here.station, here.tile, image_path(job, route, receivers(job, here.tile), live));
  if (!job.moments) return;
  for (int i = 0; i < 2; i++) store(job.moments + i * link_count(job) + first_link(job, here.station, here.tile), 0.f);
}
