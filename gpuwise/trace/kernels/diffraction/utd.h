// The coefficient of first-order UTD at a lossy wedge, for an edge met at any slant. Equations are those of
// ITU-R P.526-16, section 6.

// Excess phases between which a lit receiver's diffracted field passes from adding to the direct field to adding its
// power. They are knife-edge parameters of 2 and 3.5.
constexpr float COHERENT_PHASE = 6.2831853f;
constexpr float INCOHERENT_PHASE = 19.242255f;
// An angle from a boundary is kept this many radians from 0, where a term's cotangent has its pole.
constexpr float OFF_BOUNDARY = 1e-7f;
// A wedge that is more open than this is the rim of a sheet, whose two faces are one wall.
constexpr float RIM_OPENING = 1.99f;

// The shape of the paths round one edge. P.526 has s1 and s2 for `before` and `after`, and Phi1 and Phi2 for the
// angles.
struct Detour {
  Floats length;
  Floats before;  // The leg from the station...
  Floats after;   // ...and the one to the receiver.
  Floats slant;   // The sine of the angle between the edge and either leg.
  Floats first;   // The lesser of the two ends' angles from the first face...
  Floats second;  // ...and the greater.
  Floats reach;   // The root of 2 k L, for the distance parameter L of (96).
};

FN Detour detour(const Job& job, Around from, Around to) {
  Detour path;
  Floats flat = from.radius + to.radius;
  Floats rise = to.z - from.z;
  path.length = root(flat * flat + rise * rise);
  path.before = path.length * (from.radius / flat);
  path.after = most(path.length - path.before, TINY_LENGTH);
  path.slant = flat / path.length;
  path.first = least(from.angle, to.angle);
  path.second = most(from.angle, to.angle);
  path.reach = root(2 * job.wavenumber * path.before * path.after / path.length) * path.slant;
  return path;
}

// Which side of the shadow boundary a receiver is on, and its angle from it, which is positive where `lit`.
struct Boundary {
  Floats off;
  Mask lit;
};

// Right on the boundary, rounding must not set this against the direct path's own verdict, `unshaded`.
FN Boundary shadow_boundary(const Job& job, const Detour& path, Around from, Around to, Mask unshaded) {
  Floats off = PI - (path.second - path.first);
  Mask doubtful =
      magnitude(off) * (from.radius / (from.radius + to.radius)) * to.radius < ROUNDING_SPAN * job.tolerance;
  Mask lit = (doubtful & unshaded) | ((!doubtful) & (0.f < off));
  return {pick(lit, magnitude(off), -OFF_BOUNDARY - magnitude(off)), lit};
}

// One term of (91): cot(e / 2n) F(w^2) with w = reach |sin(e / 2)|, for the angle e from a shadow boundary, as (97) to
// (99) give it. F is (92), and the table holds F(w^2) (1 + w) / w and its slope, evenly spaced in w / (1 + w).
FN Complex utd_term(const Job& job, Floats off, float opening, Floats reach) {
  off = pick(off < 0.f, least(off, -OFF_BOUNDARY), most(off, OFF_BOUNDARY));
  Floats w = reach * magnitude(sine(off * 0.5f));
  Floats part = w / (1.f + w);
  Floats at = least(part, UNDER_ONE) * (float)TRANSITION_STEPS;
  Floats step = whole(at);
  Floats half = off * (0.5f / opening);
  Floats row[4];
  gather(job.transition, step, row);
  return Complex{row[0] + row[2] * (at - step), row[1] + row[3] * (at - step)} * (part * cosine(half) / sine(half));
}

// Scales the incident terms so that the gain stays continuous where the wedge lets an amplitude through.
FN Floats opacity(Floats through, Mask lit) {
  through = least(through, 1.f);
  return pick(lit, 1.f - through, root((1.f - through) * (1.f + 3.f * through)));
}

// One value for the field along the edge, and one for the field across it.
template <class T> struct Polarised {
  T soft;
  T hard;
};

// The amplitude that gets through both faces, met at these cosines.
FN Polarised<Floats> leakage(const Job& job, const Wedge& wedge, Floats first_cos, Floats second_cos) {
  Coefficients first = slab_field(job, wedge.slab[0], first_cos, TRANSMITTED);
  Coefficients second = slab_field(job, wedge.slab[1], second_cos, TRANSMITTED);
  Polarised<Floats> through = {root(power(first.te) * power(second.te)), root(power(first.tm) * power(second.tm))};
  bool rim = wedge.opening > RIM_OPENING;
  return rim ? Polarised<Floats>{root(through.soft), root(through.hard)} : through;
}

// The sum in the diffraction coefficient (91): two terms for the incident field, and one for each face's reflection.
// could_count() in diffraction/utd_bounds.h holds a bound on this, and must change with it.
FN Polarised<Complex> coefficient(const Job& job, const Wedge& wedge, const Detour& path, Boundary boundary,
                                  Mask live) {
  float opening = wedge.opening;
  auto term = [&](Floats off) { return utd_term(job, wrapped(off, 2 * PI * opening), opening, path.reach); };
  Floats first_cos = pick(live, path.slant * magnitude(sine(path.first)), 0.f);
  Floats second_cos = pick(live, path.slant * magnitude(sine(opening * PI - path.second)), 0.f);
  Polarised<Floats> through = leakage(job, wedge, first_cos, second_cos);
  Complex incident = utd_term(job, boundary.off, opening, path.reach) + term(2 * PI - boundary.off);
  Polarised<Complex> sum = {incident * opacity(through.soft, boundary.lit),
                            incident * opacity(through.hard, boundary.lit)};
  auto add_face = [&](float slab, Floats cos, Floats off) {
    Coefficients reflection = slab_field(job, slab, cos, REFLECTED);
    Complex face = term(off);
    sum = {sum.soft + reflection.te * face, sum.hard + reflection.tm * face};
  };
  add_face(wedge.slab[0], first_cos, PI - (path.first + path.second));
  add_face(wedge.slab[1], second_cos, PI + (path.first + path.second));
  return sum;
}

// The diffracted wave against the unobstructed direct one: its power, and its field in the same polarisation.
struct Relative {
  Floats power;
  Complex field;
};

// Applies the factor of (91) and the spreading of (90). `square` is the direct distance's.
FN Relative relative_wave(const Job& job, const Wedge& wedge, const Detour& path, Polarised<Complex> terms,
                          Floats soft_share, Floats square) {
  Floats hard_share = 1.f - soft_share;
  Floats scale = root(square / (2 * PI * job.wavenumber * path.before * path.after * path.length)) /
                 (2 * wedge.opening * path.slant);
  return {(power(terms.soft) * soft_share + power(terms.hard) * hard_share) * scale * scale,
          (terms.soft * soft_share + terms.hard * hard_share) * scale};
}
