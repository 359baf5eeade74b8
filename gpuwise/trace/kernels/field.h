// The electric field along a path: how it leaves an antenna, and what a wall does to it.

struct Complex {
  F re, im;
};
FN Complex operator+(Complex a, Complex b) { return {a.re + b.re, a.im + b.im}; }
FN Complex operator*(Complex a, F k) { return {a.re * k, a.im * k}; }
FN Complex operator*(Complex a, Complex b) { return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }
FN F power(Complex a) { return a.re * a.re + a.im * a.im; }
FN Complex pick(M when, Complex a, Complex b) { return {pick(when, a.re, b.re), pick(when, a.im, b.im)}; }

// For a wave going `way`: `te` lies along `across`, and `tm` along across x way.
struct Field {
  Points across;
  Complex te, tm;
};
FN F power(const Field& field) { return power(field.te) + power(field.tm); }

struct Coefficients {
  Complex te, tm;
};

// A slab has SLAB_STEPS + 1 rows of transmission and then as many of reflection, evenly spaced in the root of the
// cosine, which puts more of them near grazing.
FN Coefficients slab_field(const Job& job, F slab, F cos, bool reflected) {
  F at = least(root(cos), F(0.999999f)) * (float)SLAB_STEPS, step = whole(at), low[4], high[4];
  F row = (slab * 2.f + (float)reflected) * (SLAB_STEPS + 1.f) + step;
  gather(job.slabs, row, low), gather(job.slabs + 4, row, high);
  for (int i = 0; i < 4; i++) low[i] = low[i] + (high[i] - low[i]) * (at - step);
  return {{low[0], low[1]}, {low[2], low[3]}};
}

FN F antenna_gain(const Job& job, const Transmitter& station, Points way) {
  if (station.pattern < 0) return 1.f;
  F ahead = dot(point(station.axes[0]), way), right = dot(point(station.axes[1]), way), corner[4];
  F down = angle(root(ahead * ahead + right * right), dot(point(station.axes[2]), way)) * (180 / PI);
  F round = angle(right, ahead) * (180 / PI) + 180.f;
  F row = whole(least(most(down, F(0.f)), F(179.f))), column = whole(least(most(round, F(0.f)), F(359.f)));
  gather(job.patterns, station.pattern + row * 360.f + column, corner);
  F upper = corner[0] + (corner[1] - corner[0]) * (round - column);
  F lower = corner[2] + (corner[3] - corner[2]) * (round - column);
  return most(upper + (lower - upper) * (down - row), F(0.f));
}

// The unit vector along `a`, or `otherwise` where `a` is too short to have a direction.
FN Points unit_or(Points a, Points otherwise) {
  F square = dot(a, a);
  return pick(1e-8f < square, a * (1.f / root(most(square, F(1e-8f)))), otherwise);
}

FN Field radiate(const Job& job, const Transmitter& station, Points way) {
  Points across = unit_or(cross(way, point(station.axes[2])), spread(point(station.axes[1])));
  return {across, {0.f, 0.f}, {root(antenna_gain(job, station, way)), 0.f}};
}

// Resolves the field into a wall's TE and TM and scales each, in the lanes where `when` holds.
FN void meet_wall(Field& field, M when, Points way, Points normal, Coefficients by) {
  Points across = unit_or(cross(way, normal), field.across);
  F cos = dot(across, field.across), sin = dot(across, cross(field.across, way));
  Complex te = (field.te * cos + field.tm * sin) * by.te, tm = (field.tm * cos + field.te * (0.f - sin)) * by.tm;
  field = {pick(when, across, field.across), pick(when, te, field.te), pick(when, tm, field.tm)};
}
