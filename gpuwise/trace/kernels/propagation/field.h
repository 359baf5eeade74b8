// The electric field along a path: how it leaves an antenna, and what a wall does to it.

struct Complex {
  Floats re;
  Floats im;
};
FN Complex operator+(Complex a, Complex b) { return {a.re + b.re, a.im + b.im}; }
FN Complex operator*(Complex a, Floats k) { return {a.re * k, a.im * k}; }
FN Complex operator*(Complex a, Complex b) { return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }
FN Floats power(Complex a) { return a.re * a.re + a.im * a.im; }
FN Complex pick(Mask when, Complex a, Complex b) { return {pick(when, a.re, b.re), pick(when, a.im, b.im)}; }

// For a wave going `way`: `te` lies along `across`, and `tm` along across x way.
struct Field {
  Points across;
  Complex te;
  Complex tm;
};
FN Floats power(const Field& field) { return power(field.te) + power(field.tm); }

struct Coefficients {
  Complex te;
  Complex tm;
};

enum Outcome { TRANSMITTED, REFLECTED };

// A pattern has a row for each square degree, from the zenith down and clockwise from straight behind.
constexpr float PATTERN_BANDS = 180.f;
constexpr float PATTERN_COLUMNS = 360.f;
// A vector whose square is less than this has no direction that single precision can tell.
constexpr float NO_DIRECTION = 1e-8f;

// A wall's coefficients by ITU-R P.2040, as radio/slab.py gives them. A slab has SLAB_STEPS + 1 rows of transmission
// and then as many of reflection, evenly spaced in the root of the cosine, which puts more of them near grazing.
FN Coefficients slab_field(const Job& job, Floats slab, Floats cos, Outcome outcome) {
  Floats at = least(root(cos), UNDER_ONE) * (float)SLAB_STEPS;
  Floats step = whole(at);
  Floats row = (slab * 2.f + (float)outcome) * (SLAB_STEPS + 1.f) + step;
  Floats value[4];
  Floats next[4];
  gather(job.slabs, row, value);
  gather(job.slabs + 4, row, next);
  for (int i = 0; i < 4; i++) value[i] = value[i] + (next[i] - value[i]) * (at - step);
  return {{value[0], value[1]}, {value[2], value[3]}};
}

// A direction in an antenna's own frame, in degrees from its zenith and from straight behind it.
struct Bearing {
  Floats down;
  Floats round;
};
FN Bearing bearing(const Transmitter& station, Points way) {
  Floats ahead = dot(point(station.axes[0]), way);
  Floats right = dot(point(station.axes[1]), way);
  Floats up = dot(point(station.axes[2]), way);
  return {angle(root(ahead * ahead + right * right), up) * (180 / PI), angle(right, ahead) * (180 / PI) + 180.f};
}

// It is interpolated between the corners of a square degree.
FN Floats antenna_gain(const Job& job, const Transmitter& station, Points way) {
  if (station.pattern < 0) return 1.f;
  Bearing to = bearing(station, way);
  Floats band = whole(least(most(to.down, 0.f), PATTERN_BANDS - 1));
  Floats column = whole(least(most(to.round, 0.f), PATTERN_COLUMNS - 1));
  Floats corner[4];
  gather(job.patterns, station.pattern + band * PATTERN_COLUMNS + column, corner);
  Floats upper = corner[0] + (corner[1] - corner[0]) * (to.round - column);
  Floats lower = corner[2] + (corner[3] - corner[2]) * (to.round - column);
  return most(upper + (lower - upper) * (to.down - band), 0.f);
}

// The unit vector along `line`, or `otherwise` where it is too short to have a direction.
FN Points unit_or(Points line, Points otherwise) {
  Floats square = dot(line, line);
  return pick(NO_DIRECTION < square, line * (1.f / root(most(square, NO_DIRECTION))), otherwise);
}

// The field that leaves a station, which is polarised along its own vertical.
FN Field radiate(const Job& job, const Transmitter& station, Points way) {
  Points across = unit_or(cross(way, point(station.axes[2])), spread(point(station.axes[1])));
  return {across, {0.f, 0.f}, {root(antenna_gain(job, station, way)), 0.f}};
}

// Resolves the field into a wall's TE and TM and scales each, in the lanes where `when` holds.
FN void meet_wall(Field& field, Mask when, Points way, Points normal, Coefficients by) {
  Points across = unit_or(cross(way, normal), field.across);
  Floats cos = dot(across, field.across);
  Floats sin = dot(across, cross(field.across, way));
  Complex te = (field.te * cos + field.tm * sin) * by.te;
  Complex tm = (field.tm * cos + field.te * (0.f - sin)) * by.tm;
  field = {pick(when, across, field.across), pick(when, te, field.te), pick(when, tm, field.tm)};
}
