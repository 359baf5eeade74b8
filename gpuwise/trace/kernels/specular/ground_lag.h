// Where the ray off the ground keeps step with the direct one, so that the two add as fields.
// specular/ground_reflection.h adds them.

// Up to this lag they do. There the sum of their fields is that of their powers, so the join is smooth.
constexpr float QUARTER_TURN = PI / 2;

// The phase by which a ray off the plane lags the direct one, in a form that doesn't take one long length from another.
FN Floats lag_off_plane(const Job& job, const float* plane, Point source, Points receiver) {
  Floats square = dot(receiver - source, receiver - source);
  Floats extra = height(plane, receiver) * (4 * height(plane, source));
  return job.wavenumber * extra / most(root(square) + root(most(square + extra, 0.f)), TINY_LENGTH);
}

// The lanes whose single reflection off this plane is left to `ground_reflection`.
FN Mask keeps_step(const Job& job, int plane_index, Point source, Points receiver) {
  const float* plane = plane_at(job, plane_index);
  if (plane[PLANE_IS_GROUND] == 0) return no_lanes();
  return lag_off_plane(job, plane, source, receiver) < QUARTER_TURN;
}
