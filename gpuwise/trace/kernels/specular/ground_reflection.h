// The two-ray model beyond the ground's break point. The ray is found without SBR rays, which seldom graze the ground,
// and whatever its strength, because leaving it out would make the gain too high.

// The ground is probed at the points that cut a link into this many parts.
constexpr int GROUND_PARTS = 4;

// A point further than this from a link's straight line lengthens it by more than a quarter of a wavelength.
FN Floats quarter_turn_radius(const Job& job, Points line) {
  float eighth = wavelength(job) / 8;
  return root(length_of(line) * eighth) + eighth;
}

// The plane of the ground whose ray lags least in each lane, or a huge number if none keeps step.
FN Floats nearest_ground(const Job& job, Point source, Points receiver) {
  float radius = highest(quarter_turn_radius(job, receiver - source));
  Point margin = {radius, radius, radius};
  Box ends = box_round(receiver, all_lanes());
  Sweep sweep = moving_box({source - margin, source + margin}, {ends.low - source, ends.high - source}, 0.f, 1.f);
  Floats nearest = HUGE_VALUE;
  Floats least_lag = QUARTER_TURN;
  walk(job.ground_nodes, job.first_ground_item, sweep, [&](int item) {
    const Facet& facet = facet_at(job, job.ground_facet_of[item]);
    Floats lag = lag_off_plane(job, facet.plane, source, receiver);
    Mask nearer = (lag < least_lag) | ((lag == least_lag) & (Floats(facet.plane_index) < nearest));
    nearer = nearer & (0.f < lag) & (lag < QUARTER_TURN);
    nearer = crosses(facet, spread(mirrored(source, facet.plane)), receiver, NO_SLACK, NO_SLACK, nearer);
    nearest = pick(nearer, Floats(facet.plane_index), nearest);
    least_lag = pick(nearer, lag, least_lag);
    return true;
  });
  return nearest;
}

// The lanes in which the ground keeps near the plane all along the link. A facet of a hill is too small a mirror.
FN Mask is_even(const Job& job, const float* plane, Point source, Points receiver, Mask live) {
  KEEP_ROLLED
  for (int part = 1; part < GROUND_PARTS && any(live); part++) {
    Points on_line = (receiver - source) * ((float)part / GROUND_PARTS) + source;
    Points foot = on_line - point(plane) * height(plane, on_line);
    Points leeway = point(plane) * (quarter_turn_radius(job, receiver - source) * 0.5f);
    Mask unmet = live;
    walk(job.ground_nodes, job.first_ground_item, segments(foot + leeway, foot - leeway, live), [&](int item) {
      const Facet& facet = facet_at(job, job.ground_facet_of[item]);
      unmet = unmet & !crosses(facet, foot + leeway, foot - leeway, NO_SLACK, NO_SLACK, unmet);
      return any(unmet);
    });
    live = live & !unmet;
  }
  return live;
}

// How far the two fields agree, from -1 to 1: the reflection's phase and polarisation, and the lag.
FN Floats agreement(const Job& job, const Transmitter& station, int plane_index, Points receiver) {
  const float* plane = plane_at(job, plane_index);
  Point source = point(station.position);
  Points boresight = spread(point(station.axes[0]));
  Points straight = unit_or(receiver - source, boresight);
  Points direct_field = cross(radiate(job, station, straight).across, straight);

  Points rising = unit_or(receiver - mirrored(source, plane), boresight);
  Points falling = turned(rising, point(plane));
  Field field = radiate(job, station, falling);
  Coefficients reflection = slab_field(job, plane[PLANE_SLAB], magnitude(dot(point(plane), rising)), REFLECTED);
  meet_wall(field, all_lanes(), falling, spread(point(plane)), reflection);
  Complex along =
      field.te * dot(field.across, direct_field) + field.tm * dot(cross(field.across, rising), direct_field);

  // The part in quadrature is faded out too, so that nothing is left at a quarter turn.
  Floats lag = least(lag_off_plane(job, plane, source, receiver), QUARTER_TURN);
  return cosine(lag) * (along.re + along.im * sine(lag)) / root(most(power(field), TINY_VALUE));
}

// Joins the ray off one plane to the direct gains.
FN void join_ground_ray(const Job& job, Place here, int plane_index, Mask live) {
  const Transmitter& station = transmitter(job, here.station);
  Route route;
  route.station = here.station;
  route.order = job.order;  // It is 1. As a constant it would unroll the legs, for which a GPU lacks the registers.
  route.planes[0] = plane_index;
  route.image[0] = point(station.position);
  route.image[1] = mirrored(route.image[0], plane_at(job, plane_index));
  Floats reflected = image_path(job, route, receivers(job, here.tile), live);
  Mask even = is_even(job, plane_at(job, plane_index), point(station.position), receivers(job, here.tile), live);
  Floats direct = load(job.gain + first_link(job, here.station, here.tile));
  Floats joint = 2.f * root(direct) * root(reflected) * agreement(job, station, plane_index, receivers(job, here.tile));
  set_gain(job, here.station, here.tile, most(direct + reflected + pick(even, joint, 0.f), 0.f));
}

FN i64 ground_reflection_items(const Job& job) { return place_count(job, job.station_count); }
FN void ground_reflection(const Job& job, i64 item) {
  Place here = place(job, item);
  Floats planes = nearest_ground(job, point(transmitter(job, here.station).position), receivers(job, here.tile));
  for (float plane = lowest(planes); plane < HUGE_VALUE; plane = lowest(planes)) {
    Mask live = planes == plane;
    planes = pick(live, HUGE_VALUE, planes);
    join_ground_ray(job, here, (int)plane, live);
  }
}
