// The paths round edges, and how they join the direct one. The radio model's page gives the method, and
// equations are those of ITU-R P.526-16.

// A direct path that has kept this share of its unobstructed gain is taken to have passed outside the wedge.
constexpr float UNSHADED_SHARE = 0.9f;
// The diffracted field takes no more than 30 dB off the direct path, which keeps the logarithm of that finite.
constexpr float DEEPEST_SHADE = 1e-3f;

// The share of the station's power, sent along `way`, whose field lies along the edge.
FN Floats share_along_edge(const Wedge& wedge, const Field& field, Points way, Floats slant) {
  Floats parallel = dot(cross(field.across, way), point(wedge.axes[2])) / slant;
  return least(parallel * parallel, 1.f);
}

// The phase by which the path lags the direct one, in a form that doesn't take one long length from another.
FN Floats excess_phase(const Job& job, const Detour& path, Around from, Around to, Floats off, Floats square) {
  Floats half = sine(off * 0.5f);
  return 4 * job.wavenumber * from.radius * to.radius * half * half / (path.length + root(square));
}

// How far the path adds to the direct one as a field (1) and not as a power (0).
FN Floats coherence(Floats phase, Mask lit) {
  Floats share = (INCOHERENT_PHASE - phase) / (INCOHERENT_PHASE - COHERENT_PHASE);
  return pick(lit, least(most(share, 0.f), 1.f), 0.f);
}

// The factor on the direct path's power when the diffracted field joins it, as in (105).
FN Floats interference(Relative wave, Floats phase, Floats coherent) {
  Floats lag = least(phase, INCOHERENT_PHASE) + PI / 4;
  Floats in_phase = wave.field.re * cosine(lag) + wave.field.im * sine(lag);
  return most(1.f + coherent * (wave.power - 2.f * in_phase), DEEPEST_SHADE);
}

// Factors are summed as logarithms, which `accumulate_order` applies.
FN void shade_direct_path(const Job& job, i64 at, Floats factor, Mask live) {
  if (!any(live)) return;
  Floats shade = logarithms(factor);
  add_lanes(sums_of(job, SHADE_SUM, at), shade * SHADE_UNIT, live);
}

// What each path would bring, were nothing in its way.
struct Diffracted {
  Relative wave;
  Floats phase;     // See excess_phase().
  Floats coherent;  // See coherence().
  Floats gain;
};

// The geometry of the paths round a lit edge to the receivers of a tile.
struct Turn {
  Around from;
  Around to;
  Points edge;  // Where each meets it.
  Detour path;
  Floats square;  // Of the direct distance.
};

// `live` loses the lanes that turn at the edge's far end, which belongs to the next edge in line.
FN Turn find_turn(const Job& job, const LitEdge& lit, Points source, Points receiver, Mask& live) {
  const Wedge& wedge = wedge_at(job, lit.wedge);
  Turn turn;
  turn.square = dot(receiver - source, receiver - source);
  turn.from = {lit.radius, lit.angle, lit.z};
  turn.to = around(wedge, receiver);
  Floats z = turning_point(turn.from.radius, turn.from.z, turn.to.radius, turn.to.z);
  live = live & (z < wedge.length);
  turn.edge = on_edge(wedge, lit.clear, z);
  turn.path = detour(job, turn.from, turn.to);
  return turn;
}

// `trace_direct` is the gain of the direct paths.
FN Diffracted diffracted_wave(const Job& job, const LitEdge& lit, const Turn& turn, Points source, Floats direct, Mask live) {
  const Wedge& wedge = wedge_at(job, lit.wedge);
  const Detour& path = turn.path;
  Points way = (turn.edge - source) * (1.f / path.before);
  Field field = radiate(job, transmitter(job, lit.station), way);
  Floats soft_share = share_along_edge(wedge, field, way, path.slant);
  Floats unobstructed = power(field) * free_space(job, turn.square);
  Mask unshaded = UNSHADED_SHARE * through_air(job, unobstructed, root(turn.square)) < direct;
  Boundary boundary = shadow_boundary(job, path, turn.from, turn.to, unshaded);
  Floats phase = excess_phase(job, path, turn.from, turn.to, boundary.off, turn.square);
  Floats coherent = coherence(phase, boundary.lit);
  Polarised<Complex> terms = coefficient(job, wedge, path, boundary, live);
  Relative wave = relative_wave(job, wedge, path, terms, soft_share, turn.square);
  return {wave, phase, coherent, through_air(job, wave.power * unobstructed, path.length)};
}

// The path round a lit edge to each receiver that `find_edge_receivers` found in view of it.
FN i64 diffract_items(const Job& job) { return (i64)job.counters[VISIBLE_COUNT]; }
FN void diffract(const Job& job, i64 item) {
  Visible visible = unpacked(job.visible[item]);
  Mask live = from_bits(visible.lanes);
  const LitEdge& lit = lit_edge(job, visible.lit_index);
  const Transmitter& station = transmitter(job, lit.station);
  i64 at = first_link(job, lit.station, visible.tile);
  Points source = spread(point(station.position));
  Points receiver = receivers(job, visible.tile);

  Turn turn = find_turn(job, lit, source, receiver, live);
  Diffracted bent = diffracted_wave(job, lit, turn, source, load(job.gain + at), live);
  live = live & ((0.f < bent.coherent) | (load(job.need + at) < bent.gain));
  if (!any(live)) return;
  Floats shade = interference(bent.wave, bent.phase, bent.coherent);
  live = in_sight(job, turn.edge, source, live);
  if (!any(live)) return;
  Floats kept = unabsorbed(job, source, turn.edge, live) * unabsorbed(job, turn.edge, receiver, live);
  add_paths(job, station, at, receiver, bent.gain * (1.f - bent.coherent) * kept, turn.path.length, live);
  shade_direct_path(job, at, shade, live & (0.f < bent.coherent));
}
