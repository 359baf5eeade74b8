// The queues of packets: starting them at a station, and spawning their reflections.

// Packets that follow each other in one shard of a queue.
constexpr int PACKET_RUN = 8;
// A ray may leave through a null that its cone's receivers aren't in, so it takes at least this much of the peak.
constexpr float NULL_FILL = 0.01f;

FN u32* shard_count(const Job& job, int order, int shard) {
  return job.counters + SHARD_COUNTS + LINE * (order * SHARDS + shard);
}
FN Packet* queue(const Job& job, int order, int shard) {
  return (Packet*)job.packets + (i64)((order & 1) * SHARDS + shard) * job.shard_room;
}
FN int first_packet_count(const Job& job) { return (job.ray_count + TILE - 1) / TILE; }

// The directions in which rays left the station, and those that their reflections have given them.
FN Points first_ways(const Job& job, int first_ray, Floats ray) {
  Floats row[4];
  gather(job.rays + 4 * (i64)first_ray, ray, row);
  return {row[0], row[1], row[2]};
}
FN Points ways(const Job& job, const Packet& packet, Floats ray) {
  Points first = first_ways(job, packet.first_ray, ray);
  return point(packet.axes[0]) * first.x + point(packet.axes[1]) * first.y + point(packet.axes[2]) * first.z;
}
FN void put(float* to, Point a) {
  to[0] = a.x;
  to[1] = a.y;
  to[2] = a.z;
}

// The last place in a shard of a queue, or null if it is full.
FN Packet* new_packet(const Job& job, int order, int shard) {
  int index = count_up(shard_count(job, order, shard));
  if (index < job.shard_room) return queue(job, order, shard) + index;
  report_full(job, FULL_PACKETS);
  return nullptr;
}

// Writes the packet that leaves a station along one group of rays.
FN void start_packet(const Job& job, int index, int first_ray, Packet& packet) {
  const Transmitter& station = transmitter(job, index);
  Floats gain = antenna_gain(job, station, first_ways(job, first_ray, lane_numbers()));
  store(packet.power, most(gain, NULL_FILL * station.peak));
  store(packet.ray, lane_numbers());
  once([&] {
    put(packet.image, point(station.position));
    put(packet.up, point(station.axes[2]));
    put(packet.axes[0], {1, 0, 0});
    put(packet.axes[1], {0, 1, 0});
    put(packet.axes[2], {0, 0, 1});
    packet.size = job.ray_count - first_ray < TILE ? job.ray_count - first_ray : TILE;
    packet.first_ray = first_ray;
    packet.station = index;
    packet.plane = -1;
    return 0;
  });
}

// Queues the reflection in a plane of some of a packet's rays, closed up into the first lanes.
FN void spawn(const Job& job, const Packet& parent, int sequence, int plane, Floats power, Mask live, int shard) {
  Packet* child = new_packet(job, job.order + 1, shard);
  if (!child) return;
  u32 lanes = bits(live);
  each_lane(live, [&](int lane) {
    int place = count_bits(lanes & ((1u << lane) - 1));
    child->ray[place] = parent.ray[lane];
    child->power[place] = in_lane(power, lane);
  });
  once([&] {
    const float* mirror = plane_at(job, plane);
    Point normal = point(mirror);
    put(child->image, mirrored(point(parent.image), mirror));
    put(child->up, turned(point(parent.up), normal));
    for (int axis = 0; axis < 3; axis++) put(child->axes[axis], turned(point(parent.axes[axis]), normal));
    child->size = count_bits(lanes);
    child->first_ray = parent.first_ray;
    child->station = parent.station;
    child->plane = plane;
    child->earlier = sequence;
    return 0;
  });
}
