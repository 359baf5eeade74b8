// Which receivers a packet of rays passes, with enough power to matter to them.

// Bounds that only cull are this much wider than the exact tests, against rounding.
constexpr float CULL_MARGIN = 1.01f;

// A packet's rays. They all seem to come from one image of the station, and distances are measured from it.
struct Rays {
  Point image;
  Points way;
  // Only between these distances is a ray's cone at the height of any receiver.
  Floats near;
  Floats far;

  METHOD Mask pass_receivers(Floats from, Floats to) const { return most(from, near) <= least(to, far); }
};

// Narrows (near, far) to where `rate` t is at least `gap`.
FN void keep_where_passed(Floats rate, float gap, Floats& near, Floats& far) {
  Mask rising = 0.f <= rate;
  Floats t = gap / pick(rising, most(rate, SLOWEST_SIDE), least(rate, -SLOWEST_SIDE));
  near = pick(rising, most(near, t), near);
  far = pick(rising, far, least(far, t));
}

FN Rays make_rays(const Job& job, Point image, Points way) {
  float growth = CULL_MARGIN * job.cone;
  Rays rays = {image, way, 0.f, HUGE_VALUE};
  keep_where_passed(way.z + growth, job.lowest_receiver - image.z, rays.near, rays.far);
  keep_where_passed(growth - way.z, image.z - job.highest_receiver, rays.near, rays.far);
  return rays;
}

// A cone is cut square to its ray, a radius beyond each end. These are the least and the greatest distance along the
// ray of a receiver in the cone, for an end at distance t.
FN Floats cone_start(const Job& job, Floats t) { return t * (1 / (CULL_MARGIN * (1 + job.cone))); }
FN Floats cone_end(const Job& job, Floats t) { return t * (CULL_MARGIN / (1 - job.cone)); }

// The parts of the rays between walls that are at the receivers' height. In a lane they join up, and grow weaker.
struct Stretch {
  Floats to;        // It is negative in a lane that lacks this stretch.
  Floats strength;  // The gain along it, times the square of the distance.
};
struct Stretches {
  int count;
  Floats from;  // Where the first starts...
  Floats to;    // ...and the last ends.

  METHOD void clear() {
    count = 0;
    from = HUGE_VALUE;
    to = -1.f;
  }

  METHOD void add(const Job& job, const Rays& rays, Stretch* list, Floats start, Floats end, Floats power, Mask live) {
    live = live & rays.pass_receivers(cone_start(job, start), cone_end(job, end));
    if (!any(live)) return;
    list[count++] = {pick(live, end, -1.f), pick(live, power * job.spreading, 0.f)};
    from = pick(live, least(from, start), from);
    to = pick(live, end, to);
  }
};

// The rays whose cones may touch the ball round a tile, with enough power for the receiver there that needs least.
FN Mask pass_tile(const Job& job, const Rays& rays, const Stretches& all, const Stretch* list, int station, int tile) {
  const float* ball = job.tile_balls + 4 * (i64)tile;
  float radius = ball[3];
  Point line = point(ball) - rays.image;
  Floats along = dot(line, rays.way);
  Points off = line - rays.way * along;
  Floats nearest = most(along - radius, rays.near);
  Floats furthest = least(along + radius, rays.far);
  Floats reach = radius + furthest * (CULL_MARGIN * job.cone);
  Mask touches = (dot(off, off) <= reach * reach) & (most(nearest, cone_start(job, all.from)) <= furthest);
  Floats needed = nearest * nearest * (job.least_need[(i64)station * job.tile_count + tile] * (1 / CULL_MARGIN));
  Floats cone_from = nearest * ((1 - job.cone) * (1 / CULL_MARGIN));
  Mask enough = no_lanes();
  KEEP_ROLLED
  for (int i = 0; i < all.count; i++) enough = enough | ((cone_from <= list[i].to) & (needed < list[i].strength));
  return touches & enough;
}

// The receivers, at `line` from the image, that are in the cone of one lane's ray and need less than it brings.
FN Mask reached_by(const Job& job, const Rays& rays, const Stretches& all, const Stretch* list, int lane, Points line,
                  Floats need) {
  Point way = {shared_from(rays.way.x, lane), shared_from(rays.way.y, lane), shared_from(rays.way.z, lane)};
  Floats along = dot(line, way);
  Floats radius = along * job.cone;
  Points off = line - way * along;
  Mask inside = (dot(off, off) <= radius * radius) & (shared_from(all.from, lane) <= along + radius);
  Floats needed = need * (along * along);
  Mask enough = no_lanes();
  KEEP_ROLLED
  for (int i = 0; i < all.count; i++)
    enough =
        enough | ((along - radius <= shared_from(list[i].to, lane)) & (needed < shared_from(list[i].strength, lane)));
  return inside & enough;
}

// A tile, and a bit for each ray that may pass it.
struct Passed {
  int tile;
  u32 rays;
};

// The side of a packet's last plane that its rays are on, which is away from their image.
struct Front {
  const float* plane;
  float side;

  METHOD Mask holds(Points at) const { return 0.f < height(plane, at) * side; }
};
FN Front front_of(const float* plane, Point image) { return {plane, -with_sign(1.f, height(plane, image))}; }

// A bit for each receiver of a tile that one of the rays that pass it serves.
FN u32 reached_in_tile(const Job& job, const Packet& packet, const Rays& rays, const Stretches& all, const Stretch* list,
                      Front front, Passed passed) {
  u32 candidates = 0;
  for (int lane = 0; lane < TILE; lane += LANES) {
    Points receiver = receivers(job, passed.tile, lane);
    Points line = receiver - rays.image;
    Floats need = load(job.need + first_link(job, packet.station, passed.tile) + lane);
    u32 in_front = bits(front.holds(receiver));
    Mask served = no_lanes();
    for (u32 left = passed.rays; left; left &= left - 1)
      served = served | reached_by(job, rays, all, list, lowest_bit(left), line, need);
    candidates |= (in_front & bits(served)) << lane;
  }
  return candidates;
}

// Pairs a packet's sequence with the receivers that its stretches serve.
FN void add_candidates(const Job& job, const Packet& packet, Sequence& sequence, const Rays& rays, const Stretches& all,
                       const Stretch* list) {
  Mask live = 0.f <= all.to;
  Floats near = most(cone_start(job, all.from), rays.near);
  Floats far = least(cone_end(job, all.to), rays.far);
  Sweep sweep = cones(rays.image, rays.way, live, CULL_MARGIN * job.cone, lowest(near, live), highest(far, live));
  Front front = front_of(plane_at(job, packet.plane), rays.image);

  auto screen = [&](int tile) { return tile < job.tile_from || tile >= job.tile_to ? -1 : tile; };
  auto test = [&](int tile, Passed& found) {
    found = {tile, bits(pass_tile(job, rays, all, list, packet.station, tile))};
    return found.rays != 0;
  };
  walk_in_steps<Passed>(job.tile_nodes, job.first_tile_item, sweep, screen, test, [&](Passed found) {
    u32 candidates = reached_in_tile(job, packet, rays, all, list, front, found);
    if (candidates) add_to_pair(job, sequence.of(job, packet), found.tile, candidates);
  });
}
