// Bounds on what a lit edge can bring to a box of receivers. They only drop what `diffract` would find too
// weak, so no gain depends on the tiles or on the order of the work.

// The highest value of opacity(), which is the root of 4/3.
constexpr float MOST_OPACITY = 1.155f;
// Angles are widened by this many radians, for rounding.
constexpr float ANGLE_SLACK = 1e-4f;
// These keep the bounds finite on a boundary, in radians, and for a box that nearly reaches the edge.
constexpr float CLOSEST_ANGLE = 1e-6f;
constexpr float STEEPEST_TANGENT = 1e6f;

// How near to a boundary anything comes that is within `width` of the angle `off` from it. Boundaries repeat every 2 n
// pi.
FN Floats closest_angle(Floats off, Floats width, float opening) {
  off = magnitude(off);
  return most(least(off, magnitude(2 * PI * opening - off)) - width, CLOSEST_ANGLE);
}

// At least |utd_term()| / 2n, because |F| <= 1 and cot x <= 1 / x - x / 3.
FN Floats term_bound(Floats off, float opening) { return 1.f / off - off * (1.f / (12 * opening * opening)); }

// Whether a path could count, to a receiver at least `radius` from the edge and within `width` of `angle` round it.
// The gain is that of P.526's (90) and (91) with every term at its largest and all of them in phase.
// It counts if it brings `need`, or if it is so near the shadow boundary that it joins the direct path as a field.
FN Mask could_count(const Job& job, const LitEdge& lit, Floats radius, Floats angle, Floats width, Floats need) {
  float opening = wedge_at(job, lit.wedge).opening;
  Floats difference = magnitude(angle - lit.angle);
  Floats sum = angle + lit.angle;
  Floats off = closest_angle(PI - difference, width, opening);
  Floats incident = term_bound(off, opening) + term_bound(closest_angle(PI + difference, width, opening), opening);
  Floats reflected = term_bound(closest_angle(PI - sum, width, opening), opening) +
                     term_bound(closest_angle(PI + sum, width, opening), opening);
  Floats terms = incident * MOST_OPACITY + reflected;
  Floats flat = radius + lit.radius;
  // The gain is at most terms^2 strength / (radius flat).
  Mask strong = least(need, 1.f) * radius * flat <= terms * terms * (BOUND_SLACK * lit.strength);

  Floats half_sine = off * (0.5f - off * off * (1.f / 48));  // No more than sin(off / 2).
  Floats phase_by_flat = radius * half_sine * half_sine * (2 * job.wavenumber * lit.radius * lit.lowest_slant);
  return (strong & (need < HUGE_VALUE)) | (phase_by_flat <= flat * (BOUND_SLACK * INCOHERENT_PHASE));
}

// Boxes as seen from an edge.
struct BoxAround {
  Points local;    // The centre, in the wedge's axes.
  Floats radius;        // Its distance from the edge.
  Points outward;  // The direction in which that grows.
  Floats nearest;       // No point of the box is nearer to the edge than this...
  Floats tangent;       // ...or further round it from the centre than the angle with this tangent.
  Floats bulge;         // Within the box, the radius exceeds its tangent plane at the centre by at most this.
};

FN BoxAround box_around(const Wedge& wedge, const Boxes& boxes) {
  BoxAround box;
  box.local = in_axes(wedge, boxes.centre);
  box.radius = most(radius_of(box.local), TINY_LENGTH);
  Floats inverse = 1.f / box.radius;
  Floats cos = box.local.x * inverse;
  Floats sin = box.local.y * inverse;
  box.outward = point(wedge.axes[0]) * cos + point(wedge.axes[1]) * sin;
  Floats sideways = boxes.rise(point(wedge.axes[1]) * cos - point(wedge.axes[0]) * sin);
  box.nearest = most(box.radius - boxes.rise(box.outward), 0.f);
  box.tangent = least(sideways / most(box.nearest, TINY_LENGTH), STEEPEST_TANGENT);
  box.bulge = sideways * least(box.tangent * 0.5f, 1.f);
  return box;
}

// Whether some of each box lies beyond the Keller cone from `z` on the edge: further along the edge for a `side` of 1,
// and less far for -1.
FN Mask passes_cone(const Job& job, const LitEdge& lit, const Boxes& boxes, const BoxAround& box, float z, float side) {
  float slope = (z - lit.z) / lit.radius;
  Floats beyond = (box.local.z - z - box.radius * slope) * side;
  Floats rise =
      boxes.rise(point(wedge_at(job, lit.wedge).axes[2]) - box.outward * slope) + box.bulge * most(-side * slope, 0.f);
  Floats rounding =
      (box.radius * (1.f / lit.radius) + 1.f) * (ROUNDING_SPAN * job.tolerance * (1.f + magnitude(slope)));
  return 0.f <= beyond + rise + rounding;
}

// Whether a path could count to some point of each box.
FN Mask could_count_in(const Job& job, const LitEdge& lit, const BoxAround& box) {
  Floats angle = angle_of(box.local);
  Floats width = least(box.tangent, PI / 2) + ANGLE_SLACK;
  Mask wraps = 2 * PI <= angle + width;
  Mask airy = angle - width <= wedge_at(job, lit.wedge).opening * PI;
  Mask straddles = wraps | (angle <= width);  // Angles jump at the first face, so the bound doesn't hold across it.
  return straddles | (airy & could_count(job, lit, box.nearest, angle, width, transmitter(job, lit.station).min_gain));
}

// The children of a node that may hold a receiver with a path that counts, were nothing in its way.
FN u32 children_within_reach(const Job& job, const LitEdge& lit, int node) {
  Boxes boxes = receiver_boxes(job, node);
  BoxAround box = box_around(wedge_at(job, lit.wedge), boxes);
  // A box that may reach the edge's line is never left out.
  Mask apart = EDGE_RADIUS * job.tolerance < box.nearest;
  Mask real = boxes.exist();
  Mask live = real & passes_cone(job, lit, boxes, box, lit.from, 1.f) & passes_cone(job, lit, boxes, box, lit.to, -1.f);
  if (any(live & apart)) live = live & could_count_in(job, lit, box);
  return bits(live | (real & !apart));
}
