// Shooting and bouncing rays (SBR). They only suggest which sequences of planes are worth tracing to which receivers.
// Neighbouring rays that have met the same planes fly as a packet, one in each lane.

// A ray looks this far for walls, and further while it finds none: in a city it dies long before the far side.
constexpr float FIRST_LOOK = 60.f;
// Floors under the squared sines of a ray's angles to a face's normal and to its antenna's axis. Along either, any
// polarisation will do.
constexpr float HEAD_ON = 1e-6f;
constexpr float ALONG_AXIS = 1e-12f;
// A cosine is held to this, so that it falls in the last bin and not past it.
constexpr float LAST_BIN = 0.999f;

// How far from their image the rays meet a plane.
FN Floats distance_to(const float* plane, const Rays& rays) {
  return -height(plane, rays.image) / dot(point(plane), rays.way);
}

// The reflected rays that can still matter: after the last reflection, only those that get to the receivers' height.
FN Mask worth_spawning(const Job& job, const Rays& rays, int plane, Floats power, float range) {
  Mask live = 0.f < power;
  if (job.order + 1 < job.last_order) return live;
  const float* mirror = plane_at(job, plane);
  Rays turned_rays = make_rays(job, mirrored(rays.image, mirror), turned(rays.way, point(mirror)));
  Floats start = distance_to(mirror, rays);
  return live & turned_rays.pass_receivers(cone_start(job, start), cone_end(job, root(power * range)));
}

// A reflection in each lane. `plane` is negative in a lane without one.
struct Bounce {
  Floats plane;
  Floats power;
};

// Spawns one packet for each plane among the bounces, whichever of its walls that was for each ray.
FN void spawn_all(const Job& job, const Packet& parent, Sequence& sequence, const Rays& rays, float range,
                  Bounce* bounces, int count, int shard) {
  for (int i = 0; i < count; i++) {
    while (u32 left = bits(0.f <= bounces[i].plane)) {
      float plane = shared_from(bounces[i].plane, lowest_bit(left));
      Floats power = 0.f;
      KEEP_ROLLED
      for (int k = i; k < count; k++) {
        Mask same = bounces[k].plane == plane;
        power = pick(same, bounces[k].power, power);
        bounces[k].plane = pick(same, -1.f, bounces[k].plane);
      }
      Mask live = worth_spawning(job, rays, (int)plane, power, range);
      if (any(live)) spawn(job, parent, sequence.of(job, parent), (int)plane, power, live, shard);
    }
  }
}

// Finds the nearest facets that each open ray crosses after `done` and up to the distance `to`.
FN int nearest_facets(const Job& job, const Rays& rays, int behind, Mask open, Hit done, Floats to, Hit* hits) {
  Sweep sweep = cones(rays.image, rays.way, open, 0.f, lowest(done.t, open), highest(to, open));
  int count = 0;
  auto screen = [&](int item) {
    int index = job.facet_of[item];
    const Facet& facet = facet_at(job, index);
    float source = height(facet.plane, rays.image);
    bool from_inside = source * facet.depth < 0;  // A solid is met from outside only.
    bool edge_on = magnitude(source) <= job.tolerance;
    return unless(((int)facet.plane_index == behind) | edge_on | from_inside, index);
  };
  auto test = [&](int index, Crossed& found) {
    const Facet& facet = facet_at(job, index);
    Hit hit = {distance_to(facet.plane, rays), (float)index};
    Mask met = open & done.before(hit) & (hit.t <= to) & on_facet(facet, rays.image + rays.way * hit.t);
    found = {pick(met, hit.t, HUGE_VALUE), (float)index};
    return any(met);
  };
  walk_in_steps<Crossed>(job.nodes, job.first_facet_item, sweep, screen, test, [&](const Crossed& found) {
    count = insert_hit(hits, count, {found.t, found.facet});
    if (count == HITS) sweep.to = least(sweep.to, highest(hits[HITS - 1].t, open));
  });
  return count;
}

// The shares of a ray's power that a face lets through and reflects.
struct Shares {
  Floats through;
  Floats reflected;
};
FN Shares shares(const Job& job, Points way, Point up, const Face& face) {
  // The ray's field lies in the plane of its way and of `up`. `te` is the share of it across the plane of incidence.
  Floats cos = magnitude(dot(face.normal, way));
  Floats across = dot(cross(way, face.normal), up);
  Floats rise = dot(way, up);
  Floats te = least(across * across / (most(1.f - cos * cos, HEAD_ON) * most(1.f - rise * rise, ALONG_AXIS)), 1.f);
  Floats bin = whole(least(cos, LAST_BIN) * (float)POWER_BINS);
  Floats row[4];
  gather(job.slab_powers, face.slab * (float)POWER_BINS + bin, row);
  return {te * row[0] + (1.f - te) * row[1], te * row[2] + (1.f - te) * row[3]};
}

// How far a packet's rays have got.
struct Flight {
  Floats power;
  Floats last_wall;     // Where the last wall that was paid for starts...
  Floats inside_until;  // ...and ends.
  Hit done;        // Every crossing up to this one has been seen.
  float range;     // A ray is too weak beyond the root of its power times this.

  METHOD Floats reach() const { return root(power * range); }
};

// Takes the rays through their walls in turn. Notes the stretches between them, and the reflections that are strong
// enough to go on. Returns the number of `bounces`.
FN int cross_walls(const Job& job, const Packet& packet, const Rays& rays, const Hit* hits, int count, Flight& flight,
                   Stretches& stretches, Stretch* list, Bounce* bounces) {
  int bounce_count = 0;
  for (int i = 0; i < count; i++) {
    Floats t = hits[i].t;
    Mask strong = hits[i].exists() & (t * t < flight.power * flight.range);
    if (!any(strong)) break;
    Mask meets = strong & (flight.inside_until <= t);
    if (!any(meets)) continue;
    if (job.order > 0) stretches.add(job, rays, list, flight.last_wall, t, flight.power, meets);
    Floats power = flight.power;
    if (job.absorbing)
      power = power * unabsorbed(job, rays.image + rays.way * flight.last_wall, rays.image + rays.way * t, meets);
    Face face = faces(job, hits[i].facet, meets);
    Shares share = shares(job, rays.way, point(packet.up), face);
    Floats reflected = power * share.reflected;
    bounces[bounce_count++] = {pick(meets & (t * t < reflected * flight.range), face.plane, -1.f), reflected};
    flight.power = pick(meets, power * share.through, flight.power);
    flight.last_wall = pick(meets, t, flight.last_wall);
    flight.inside_until = pick(meets, t + most(magnitude(face.depth) - DEPTH_SLACK, SAME_SURFACE), flight.inside_until);
  }
  return bounce_count;
}

// The distance beyond which no wall matters to a ray: it has left the scene, or it will spawn no more and has left the
// receivers' height.
FN Floats last_useful(const Job& job, const Rays& rays) {
  Floats outside = job.extent - dot(rays.image, rays.way);
  if (job.order < job.last_order) return outside;
  return pick(rays.near <= rays.far, least(outside, rays.far * (CULL_MARGIN * (1 + job.cone))), 0.f);
}

// Rays start at the station, or on the plane that they were reflected off.
FN Flight start_flight(const Job& job, const Packet& packet, const Rays& rays, Mask open) {
  Floats power = pick(open, load(packet.power), 0.f);
  Floats start = 0.f;
  if (job.order > 0) start = pick(open, distance_to(plane_at(job, packet.plane), rays), start);
  return {power, start, -1.f, {start, HUGE_VALUE}, job.spreading / transmitter(job, packet.station).min_gain};
}

// How far the next walk looks for walls.
FN Floats next_look(const Flight& flight, Floats limit) {
  Floats look = FIRST_LOOK + (flight.done.t - flight.last_wall);
  return least(flight.done.t + look, least(flight.reach(), limit));
}

// A walk that looked as far as `to` has seen every crossing up to there, but for a lane whose list is full.
FN Hit seen_so_far(const Hit* hits, int count, Floats to) {
  Hit seen = {to, HUGE_VALUE};
  if (count == HITS) seen = pick(hits[HITS - 1].exists(), hits[HITS - 1], seen);
  return seen;
}

// The rays go straight on through the walls until they are too weak, and spawn reflected rays at each.
FN void propagate(const Job& job, const Packet& packet, int shard) {
  Mask open = first_lanes(packet.size);
  Rays rays = make_rays(job, point(packet.image), ways(job, packet, pick(open, load(packet.ray), 0.f)));
  Sequence sequence = {job.order == 0 ? packet.station : -1};
  Flight flight = start_flight(job, packet, rays, open);
  Hit hits[HITS];
  Bounce bounces[HITS];
  Stretch list[HITS + 1];
  while (any(open)) {
    Floats to = next_look(flight, last_useful(job, rays));
    Mask looking = open & (flight.done.t < to);
    int count = any(looking) ? nearest_facets(job, rays, packet.plane, looking, flight.done, to, hits) : 0;
    Stretches stretches;
    stretches.clear();
    int bounce_count = cross_walls(job, packet, rays, hits, count, flight, stretches, list, bounces);
    if (job.order < job.last_order) spawn_all(job, packet, sequence, rays, flight.range, bounces, bounce_count, shard);

    flight.done = seen_so_far(hits, count, to);
    Floats end = flight.reach();
    Floats limit = last_useful(job, rays);  // Found again, to spare a GPU its registers meanwhile.
    Mask goes_on = open & (flight.done.t < least(end, limit));
    Mask ends = open & !goes_on & (flight.last_wall < end);
    if (job.order > 0) stretches.add(job, rays, list, flight.last_wall, end, flight.power, ends);
    if (stretches.count > 0) add_candidates(job, packet, sequence, rays, stretches, list);
    open = goes_on;
  }
}

// An item is a place in a queue. Each shard is taken to be as long as the longest.
FN i64 launch_rays_items(const Job& job) {
  if (job.order == 0) return (i64)job.station_count * first_packet_count(job);
  u32 longest = 0;
  for (int shard = 0; shard < SHARDS; shard++)
    if (*shard_count(job, job.order, shard) > longest) longest = *shard_count(job, job.order, shard);
  return overflowed(job) ? 0 : (i64)((longest + PACKET_RUN - 1) / PACKET_RUN) * PACKET_RUN * SHARDS;
}

FN int shard_of(i64 item) { return (int)(item / PACKET_RUN % SHARDS); }
FN i64 place_in_shard(i64 item) { return item / (PACKET_RUN * SHARDS) * PACKET_RUN + item % PACKET_RUN; }

// The lanes that an item needs. It has none if its shard is shorter than the longest.
FN int launch_rays_lanes(const Job& job, i64 item) {
  if (job.order == 0) return TILE;
  if (place_in_shard(item) >= *shard_count(job, job.order, shard_of(item))) return 0;
  return queue(job, job.order, shard_of(item))[place_in_shard(item)].size;
}

FN void launch_rays(const Job& job, i64 item) {
  if (launch_rays_lanes(job, item) == 0) return;
  Packet& packet = queue(job, job.order, shard_of(item))[place_in_shard(item)];
  int each = first_packet_count(job);
  // The host leaves room in the queue for the first packets. A narrow variant never starts one.
  if (LANES == TILE && job.order == 0) start_packet(job, (int)(item / each), (int)(item % each) * TILE, packet);
  propagate(job, packet, shard_of(item));
}
