// The patches of surface that a station lights, and the power that each of them scatters.

// A patch's legs start this many tolerances off its surface.
constexpr float PATCH_LIFT = 4.f;
// A patch is sampled on a square grid, a point to a lane.
constexpr float PATCH_GRID = 4.f;

struct Patch {
  float corners[4][3];
  float normal[3];
  float slab;
  float share;  // Of the power that the slab doesn't let through.
  float rank;   // From 0 to 1. Where only some patches are traced, the lowest stand for the rest.
};

struct LitPatch {
  int station;
  Point at;          // The middle of the power that falls on it.
  Point normal;      // Towards its lit side.
  float power;       // 4 pi times the share of the station's power that it scatters.
  float area;        // Of its lit part.
  float rank;
  float before;      // Its distance from the station.
  float unused;
};
static_assert(sizeof(LitPatch) == 4 * LIT_PATCH_WORDS, "the host makes room for these");

FN LitPatch& lit_patch(const Job& job, i64 index) { return ((LitPatch*)job.lit)[index]; }

// The lanes are added in their order, so that every device gives the same bits.
FN float total(Floats a) {
  float sum = 0;
  for (int lane = 0; lane < LANES; lane++) sum += shared_from(a, lane);
  return sum;
}

// Points of a patch, and the area that each stands for.
struct Samples {
  Points at;
  Floats area;
};

FN Samples samples_of(const Patch& patch) {
  Floats row = whole(lane_numbers() * (1 / PATCH_GRID));
  Floats along = (lane_numbers() - row * PATCH_GRID + 0.5f) * (1 / PATCH_GRID);
  Floats across = (row + 0.5f) * (1 / PATCH_GRID);
  Point near_side = point(patch.corners[1]) - point(patch.corners[0]);
  Point far_side = point(patch.corners[2]) - point(patch.corners[3]);
  Points near = point(patch.corners[0]) + near_side * along;
  Points span = point(patch.corners[3]) + far_side * along - near;
  Points spanned = cross(near_side + (far_side - near_side) * across, span);
  return {near + span * across, length_of(spanned) * (1.f / LANES)};
}

// Each sample's solid angle, times the antenna's gain and the share that the wall doesn't let through.
FN Floats caught(const Job& job, const Transmitter& station, const Patch& patch, Points at, Floats area) {
  Points line = at - point(station.position);
  Floats square = most(dot(line, line), SHORTEST_LEG_SQUARED);
  Points way = line * (1.f / root(square));
  Points normal = spread(point(patch.normal));
  Floats cos = magnitude(dot(way, normal));
  Field field = radiate(job, station, way);
  Floats arriving = power(field);
  meet_wall(field, all_lanes(), way, normal, slab_field(job, patch.slab, cos, TRANSMITTED));
  Floats head_on = least(area / square, 2 * PI);  // However near, a surface fills no more than half the view.
  return most(arriving - power(field), 0.f) * cos * head_on;
}

// Whether a patch lies flat and faces away from all the receivers, as most roofs do.
FN bool faces_no_receiver(const Job& job, const Patch& patch, Point normal) {
  if (normal.x != 0 || normal.y != 0) return false;
  float level = patch.corners[0][2];
  return normal.z > 0 ? job.highest_receiver < level : level < job.lowest_receiver;
}

// It is taken from a corner, so that rounding doesn't move it off the surface.
FN Point weighted_middle(const Patch& patch, Points at, Floats share) {
  Point corner = point(patch.corners[0]);
  Points moment = (at - corner) * share;
  return corner + Point{total(moment.x), total(moment.y), total(moment.z)};
}

// Lists the patches of which a station sees some part.
FN i64 find_lit_patches_items(const Job& job) { return (i64)job.station_count * job.patch_count; }
FN void find_lit_patches(const Job& job, i64 item) {
  int station = (int)(item / job.patch_count);
  const Patch& patch = ((const Patch*)job.patches)[item % job.patch_count];
  Point source = point(transmitter(job, station).position);
  float lift = PATCH_LIFT * job.tolerance;
  float above = dot(point(patch.normal), source - point(patch.corners[0]));
  Point normal = point(patch.normal) * with_sign(1.f, above);
  if (magnitude(above) <= lift || faces_no_receiver(job, patch, normal)) return;

  Samples samples = samples_of(patch);
  Points at = samples.at + normal * lift;
  Mask seen = in_sight(job, at, spread(source), all_lanes());
  if (!any(seen)) return;
  Floats area = pick(seen, samples.area, 0.f);
  Floats weight = caught(job, transmitter(job, station), patch, at, area);
  float sum = total(weight);
  if (!(sum > 0)) return;

  Point middle = weighted_middle(patch, at, weight / sum);
  LitPatch& lit = lit_patch(job, count_up(job.counters + LIT_COUNT));
  lit.station = station;
  lit.at = middle;
  lit.normal = normal;
  lit.area = total(area);
  lit.rank = patch.rank;
  lit.before = root(dot(middle - source, middle - source));
  lit.power = sum * patch.share * lowest(unabsorbed(job, spread(source), spread(middle), first_lanes(1)));
}
