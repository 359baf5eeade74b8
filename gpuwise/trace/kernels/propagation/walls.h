// One leg of a path, in each lane: the walls that it goes through, and the one that it reflects off.

// Faces whose normals have this cosine, which is within 6 degrees, may be those of one wall.
constexpr float PARALLEL = 0.995f;
// Parallel faces within this many metres are one surface that was drawn twice.
constexpr float SAME_SURFACE = 0.002f;
// Thicknesses are compared with this much to spare, since faces are only nearly parallel.
constexpr float DEPTH_SLACK = 0.01f;
// The faces by which a path enters and leaves a curved wall are within 45 degrees of parallel.
constexpr float SAME_CURVE = 0.7f;
// A path with less of its power left than this is dropped.
constexpr float DARK = 1e-25f;

// What a crossing needs to know of each lane's facet.
struct Face {
  Points normal;
  Floats depth;
  Floats slab;
  Floats plane;
};

// gather() takes a Facet as rows of four floats: its plane, and then its depth, slab and plane's number.
constexpr float FACET_ROWS = sizeof(Facet) / 16;

// Lanes that aren't live get some real facet's.
FN Face faces(const Job& job, Floats index, Mask live) {
  Floats row = pick(live, index, 0.f) * FACET_ROWS;
  Floats plane[4];
  Floats details[4];
  gather(job.facets, row, plane);
  gather(job.facets + 4, row, details);
  return {{plane[0], plane[1], plane[2]}, details[0], details[1], details[2]};
}

// The same for facets that all lie in one plane.
FN Face mirror_faces(const Job& job, int plane, Floats index, Mask live) {
  Floats details[4];
  gather(job.facets + 4, pick(live, index, 0.f) * FACET_ROWS, details);
  return {spread(point(plane_at(job, plane))), details[0], details[1], details[2]};
}

// The last wall that a leg paid for. Its other faces, and its twins, are free.
struct Paid {
  Floats at;     // How far along the leg it was entered. It is negative before the first wall.
  Floats depth;  // Its thickness if it is a solid that was entered, and otherwise 0.
  Points normal;

  // Whether a face met `distance` along the leg belongs to that wall. `rate` is normal . way.
  METHOD Mask includes(const Job& job, Floats distance, const Face& face, Floats rate) const {
    Floats gap = distance - at;
    Floats deep = gap * magnitude(rate);
    Mask entering = rate * face.depth < 0.f;
    Mask leaving = 0.f < rate * face.depth;
    Floats within = most(depth + pick(entering, -DEPTH_SLACK, DEPTH_SLACK), 0.f);
    Mask twin = parallel_to(face) & (deep <= pick(depth == 0.f, SAME_SURFACE, within + SAME_SURFACE));
    Mask far_face = leaving & (deep <= magnitude(face.depth) + DEPTH_SLACK);
    return (0.f <= at) & ((gap <= ROUNDING_SPAN * job.tolerance) | twin | far_face);
  }

  // Whether the leg leaves that wall by a face further round its curve, while still within its thickness.
  METHOD Mask curves_to(Floats distance, Points way, const Face& face, Floats rate) const {
    Mask within = (distance - at) * magnitude(dot(normal, way)) <= depth + DEPTH_SLACK;
    return (0.f < depth) & (0.f < rate * face.depth) & within & (SAME_CURVE < magnitude(dot(face.normal, normal)));
  }

  METHOD Mask parallel_to(const Face& face) const { return PARALLEL < magnitude(dot(face.normal, normal)); }
};

// Takes the field through a face, unless it belongs to the wall last paid for. There is none before the first face.
FN void go_through(const Job& job, Field& field, Paid& paid, bool first_face, Points way, Floats distance,
                   const Face& face, Mask open) {
  Floats rate = dot(face.normal, way);
  Mask pays = open;
  if (!first_face) {
    pays = pays & !paid.includes(job, distance, face, rate);
    if (!any(pays)) return;
    pays = pays & !paid.curves_to(distance, way, face, rate);
  }
  meet_wall(field, pays, way, face.normal, slab_field(job, face.slab, magnitude(rate), TRANSMITTED));
  Floats depth = pick(rate * face.depth < 0.f, magnitude(face.depth), 0.f);
  paid = {pick(pays, distance, paid.at), pick(pays, depth, paid.depth), pick(pays, face.normal, paid.normal)};
}

// Takes the field through every wall of a leg. `live` loses the lanes that grow too weak, or that are found to miss the
// mirror. Returns whether any lane met a wall.
FN bool go_through_walls(const Job& job, Field& field, Paid& paid, const Leg& leg, Points way, Walls& walls,
                         Mask& live) {
  bool crossed = false;
  for (Mask open = live; any(open); open = open & live) {
    int count = find_walls(job, leg, open, crossed, walls);
    if (leg.mirror >= 0 && count < HITS) live = live & (walls.reflector < HUGE_VALUE);
    for (int i = 0; i < count; i++) {
      open = open & live & walls.hits[i].exists();
      if (!any(open)) break;
      Floats distance = most(walls.hits[i].t * leg.length(way), 0.f);
      go_through(job, field, paid, !crossed, way, distance, faces(job, walls.hits[i].facet, open), open);
      crossed = true;
    }
    if (count < HITS) break;
    walls.done = walls.hits[HITS - 1];
    live = live & (DARK < power(field));
  }
  return crossed;
}

// Takes the field through every wall of a leg, and then off its mirror. Returns the lanes that get there.
FN Mask travel(const Job& job, Field& field, const Leg& leg, Points way, Mask live) {
  Paid paid = {-1.f, 0.f, way};
  Walls walls;
  walls.reflector = HUGE_VALUE;
  bool crossed = go_through_walls(job, field, paid, leg, way, walls, live);
  if (leg.mirror < 0) return live & (DARK < power(field));
  live = live & (walls.reflector < HUGE_VALUE);
  if (!any(live)) return live;

  Face face = mirror_faces(job, leg.mirror, walls.reflector, live);
  Floats rate = dot(face.normal, way);
  // A solid reflects from outside only, and a face buried in the wall just crossed doesn't reflect again.
  live = live & (rate * face.depth <= 0.f);
  if (crossed) live = live & !(paid.parallel_to(face) & paid.includes(job, leg.length(way), face, rate));
  meet_wall(field, all_lanes(), way, face.normal, slab_field(job, face.slab, magnitude(rate), REFLECTED));
  return live;
}
