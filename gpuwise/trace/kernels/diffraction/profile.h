// One path over the vertical profile between a station and a receiver, for what a single wedge can't serve: several
// roofs or ridges, and rounded hills. Equations and sections are those of ITU-R P.526-16. The radio model's page says
// how it joins the sum.

// A face that passes this share of the power is no obstacle, and a direct path that keeps it isn't blocked.
constexpr float CLEAR_SHARE = 0.9f;
// An edge costs nothing below this knife-edge parameter, where (31) reaches 0 dB.
constexpr float CLEAR_PARAMETER = -0.78f;
// A path clears its crests by this many tolerances, so that it stays out of the bodies under them.
constexpr float CREST_LIFT = 16.f;
// The 6.9 dB of (31), as a share of the power.
constexpr float KNIFE_EDGE_SHARE = 0.20417379f;
constexpr float DB_PER_NEPER = 4.3429448f;

// The vertical plane through a station and each receiver. A place in it is `x` metres from the station in plan, and
// `height` metres over the straight line.
struct Link {
  Point source;
  Points line;
  Floats span;  // In plan.

  METHOD Points at(Floats x, Floats height) const {
    Points on_line = line * (x / span) + source;
    return {on_line.x, on_line.y, on_line.z + height};
  }
};

FN Link link_between(const Job& job, Point source, Points receiver) {
  Points line = receiver - source;
  return {source, line, most(root(line.x * line.x + line.y * line.y), job.tolerance)};
}

// The crest that stands highest as seen from one end: how far from that end it is, and its height over that distance.
// Less the slope of the straight line, that is (49) from the station and (53) from the receiver.
struct Horizon {
  Floats distance;
  Floats slope;

  // Of two in line the further counts, so that the walk's order doesn't matter.
  METHOD void raise(Mask when, Floats to_distance, Floats height) {
    Floats to_slope = height / to_distance;
    Mask higher = when & ((slope < to_slope) | ((slope == to_slope) & (distance < to_distance)));
    distance = pick(higher, to_distance, distance);
    slope = pick(higher, to_slope, slope);
  }
};

struct Skyline {
  // Their slopes are 0 if no crest is over the line.
  Horizon first;  // From the station.
  Horizon last;   // From the receiver.
  Floats clearance;    // The least square of the knife-edge parameter among the gentle crests under the line.
};

FN void meet_crest(const Job& job, const Link& link, const Crest& crest, Mask live, Skyline& skyline) {
  Point start = point(crest.start) - link.source;
  Point end = point(crest.end) - link.source;
  Floats start_side = link.line.x * start.y - link.line.y * start.x;
  Floats end_side = link.line.x * end.y - link.line.y * end.x;
  live = live & ((0.f < start_side) ^ (0.f < end_side));
  if (!any(live)) return;
  Points met = (end - start) * (start_side / (start_side - end_side)) + start;
  Floats x = (met.x * link.line.x + met.y * link.line.y) / link.span;
  Floats rest = link.span - x;
  Floats height = met.z - link.line.z * (x / link.span);
  live = live & (job.tolerance < least(x, rest));
  Mask over = live & (0.f < height);
  skyline.first.raise(over, x, height);
  skyline.last.raise(over, rest, height);
  if (crest.gentle == 0) return;
  Floats square = height * height * link.span / (x * rest) * (2 / wavelength(job));  // Of (26).
  skyline.clearance = pick(live & !over, least(skyline.clearance, square), skyline.clearance);
}

FN Skyline find_skyline(const Job& job, const Link& link, Mask live) {
  Skyline skyline = {{1.f, 0.f}, {1.f, 0.f}, HUGE_VALUE};
  // A crest further under the line than this is clear of it even at the middle of the link, by (26).
  Floats reach_below = job.hilly ? root(link.span * (wavelength(job) / 8)) * CLEAR_PARAMETER : Floats(0.f);
  Sweep sweep = segments(link.at(0.f, reach_below), link.at(link.span, reach_below), live);
  walk(job.crest_nodes, job.first_crest_item, sweep, [&](int item) {
    meet_crest(job, link, ((const Crest*)job.crests)[item], live, skyline);
    return true;
  });
  return skyline;
}

// It goes by what passes head on, which is the first float in the last bin of the facet's slab.
FN bool is_opaque(const Job& job, const Facet& facet) {
  return job.slab_powers[4 * (((int)facet.slab + 1) * POWER_BINS - 1)] < CLEAR_SHARE;
}

// The lanes whose point has nothing opaque over it. No path over the profile starts or ends indoors or underground.
OUT_OF_LINE Mask under_open_sky(const Job& job, Points at, Mask live) {
  if (!any(live)) return live;
  Points sky = {at.x, at.y, most(at.z, job.extent) + 1.f};
  walk(job.nodes, job.first_facet_item, segments(at, sky, live), [&](int item) {
    const Facet& facet = facet_at(job, job.facet_of[item]);
    if (is_opaque(job, facet)) live = live & !crosses(facet, at, sky, job.tolerance, NO_SLACK, live);
    return any(live);
  });
  return live;
}

// The knife-edge parameter of a turn between two legs, from the length that it adds, in a form that keeps its digits.
FN Floats turn_parameter(const Job& job, Points before, Points after) {
  Floats first = most(length_of(before), SHORTEST_LEG);
  Floats second = most(length_of(after), SHORTEST_LEG);
  Points turn = before * (1.f / first) - after * (1.f / second);
  Floats excess = first * second * dot(turn, turn) / (first + second + length_of(before + after));
  return 2.f * root(excess / wavelength(job));
}

// The share of the power that passes a knife edge: J(v) of (31).
FN Floats knife_edge(Floats parameter) {
  Floats shifted = parameter - 0.1f;
  Floats divisor = root(shifted * shifted + 1.f) + shifted;
  return least(KNIFE_EDGE_SHARE / (divisor * divisor), 1.f);
}

// The same with Bullington's correction for real terrain, (57), whose distance is in km.
FN Floats bullington(Floats parameter, Floats span) {
  Floats kept = knife_edge(parameter);
  Floats loss_db = logarithms(kept) * -DB_PER_NEPER;
  Floats correction_db = (1.f - decay(loss_db / 6.f)) * (10.f + span * 0.02e-3f);
  return kept * decay(correction_db / DB_PER_NEPER);
}

// The share that gets over both horizons: Bullington's, or that of two edges in turn (section 4.3) if that is less.
FN Floats over_horizons(const Job& job, const Link& link, const Skyline& skyline, Points first, Points last) {
  Points before = first - link.source;
  Points between = last - first;
  Points after = link.line - before - between;
  Floats in_turn = knife_edge(turn_parameter(job, before, between)) * knife_edge(turn_parameter(job, between, after));
  // Bullington's edge stands where the lines of sight to the two horizons meet: (54).
  Floats x = link.span * skyline.last.slope / most(skyline.first.slope + skyline.last.slope, TINY_VALUE);
  Points to_apex = link.at(x, x * skyline.first.slope) - link.source;
  return least(bullington(turn_parameter(job, to_apex, link.line - to_apex), link.span), in_turn);
}

// The gain that the direct path would have if it left along `way`, and met nothing in `length` metres of air.
FN Floats unobstructed_gain(const Job& job, const Transmitter& station, const Link& link, Points way, Floats length) {
  Floats gain = antenna_gain(job, station, unit_or(way, link.line)) * free_space(job, dot(link.line, link.line));
  return through_air(job, gain, length);
}

// A hill's shadow has no sharp rim: a direct path that only just clears the ground is weakened too.
FN void skim_hills(const Job& job, i64 at, Floats unobstructed, Floats span, Floats clearance, Mask live) {
  live = live & (clearance < CLEAR_PARAMETER * CLEAR_PARAMETER);
  if (!any(live)) return;
  Floats limit = unobstructed * bullington(pick(live, 0.f - root(clearance), 0.f), span);
  Floats direct = load(job.gain + at);
  store(job.gain + at, pick(live, least(direct, limit), direct));
}

// The gain of the paths round wedges, which are still in the sums.
FN Floats wedges_gain(const Job& job, const Transmitter& station, i64 at, Floats square) {
  Floats share = 0.f;
  each_lane(all_lanes(), [&](int lane) { set_lane(share, lane, (float)(i64)sums_of(job, POWER_SUM, at)[lane]); });
  return share / SUM_UNIT * free_space(job, square) * station.peak;
}

// Adds what the path over the horizons brings beyond the wedges' paths, so that the greater of the two counts.
FN void add_path_over(const Job& job, Place here, const Link& link, const Skyline& skyline, Mask live) {
  const Transmitter& station = transmitter(job, here.station);
  i64 at = first_link(job, here.station, here.tile);
  float lift = CREST_LIFT * job.tolerance;
  Points first = link.at(skyline.first.distance, skyline.first.distance * skyline.first.slope + lift);
  Points last = link.at(link.span - skyline.last.distance, skyline.last.distance * skyline.last.slope + lift);
  Floats length =
      length_of(first - link.source) + length_of(last - first) + length_of(receivers(job, here.tile) - last);
  Floats gain = over_horizons(job, link, skyline, first, last);
  gain = gain * unobstructed_gain(job, station, link, first - link.source, length);
  gain = gain * unabsorbed(job, spread(link.source), first, live);
  gain = gain * unabsorbed(job, last, receivers(job, here.tile), live);
  Floats beyond_wedges = gain - wedges_gain(job, station, at, dot(link.line, link.line));
  add_paths(job, station, at, receivers(job, here.tile), beyond_wedges, length, live & (0.f < beyond_wedges));
}

// Weakens the direct paths that skim a hill, and adds a path over the profile where they are blocked.
FN i64 trace_profile_items(const Job& job) { return place_count(job, job.station_count); }
FN void trace_profile(const Job& job, i64 item) {
  Place here = place(job, item);
  const Transmitter& station = transmitter(job, here.station);
  i64 at = first_link(job, here.station, here.tile);
  Link link = link_between(job, point(station.position), receivers(job, here.tile));
  Floats unobstructed = unobstructed_gain(job, station, link, link.line, length_of(link.line));
  Mask blocked = load(job.gain + at) < unobstructed * CLEAR_SHARE;
  Mask live = job.hilly ? all_lanes() : blocked & (load(job.need + at) < HUGE_VALUE);
  live = under_open_sky(job, spread(link.source), live);
  live = under_open_sky(job, receivers(job, here.tile), live);
  if (!any(live)) return;
  Skyline skyline = find_skyline(job, link, live);
  skim_hills(job, at, unobstructed, link.span, skyline.clearance, live);
  live = live & blocked & (0.f < least(skyline.first.slope, skyline.last.slope));
  if (any(live)) add_path_over(job, here, link, skyline, live);
}
