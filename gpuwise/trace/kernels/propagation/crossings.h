// Where segments cross facets, and the nearest crossings of a leg in each lane.

// Crossings kept from one walk. A leg that has more walks again from the last.
constexpr int HITS = 8;
// A sweep that is cut at a crossing keeps this much more of its length, against rounding.
constexpr float SWEEP_SLACK = 1e-4f;
// The fraction of its length that is given for a segment that doesn't cross.
constexpr float NO_CROSSING = 2.f;
// The slack of an end that crosses a plane however near to it it lies.
constexpr float NO_SLACK = -1.f;

// A crossing in each lane. They are ordered by distance and then by facet, so that no walk's order matters.
struct Hit {
  Floats t;  // How far along: a fraction of a segment, or metres of a ray. It is huge in a lane without one.
  Floats facet;

  METHOD Mask exists() const { return t < HUGE_VALUE; }
  METHOD Mask before(const Hit& other) const { return (t < other.t) | ((t == other.t) & (facet < other.facet)); }
};
FN Hit pick(Mask when, const Hit& a, const Hit& b) { return {pick(when, a.t, b.t), pick(when, a.facet, b.facet)}; }

// Adds a crossing to the nearest `count` of each lane, in order. Returns how many the fullest lane now has.
FN int insert_hit(Hit* hits, int count, Hit hit) {
  KEEP_ROLLED
  for (int i = 0; i < count; i++) {
    Hit held = hits[i];
    Mask nearer = hit.before(held);
    hits[i] = pick(nearer, hit, held);
    hit = pick(nearer, held, hit);
  }
  if (count == HITS) return count;
  hits[count] = hit;
  return count + any(hit.exists());
}

// Where segments cross a facet, as a fraction of their length, or NO_CROSSING. An end within its slack of the
// plane doesn't. With `stop_early`, it doesn't go on if no segment crosses the plane.
FN Floats crossing(const Facet& facet, Points start, Points end, float start_slack, float end_slack, Mask live,
                   bool stop_early) {
  Floats before = height(facet.plane, start);
  Floats after = height(facet.plane, end);
  live = live & ((0.f < before) ^ (0.f < after)) & (start_slack < magnitude(before)) & (end_slack < magnitude(after));
  if (stop_early && !any(live)) return NO_CROSSING;
  Floats t = before / (before - after);
  return pick(live & on_facet(facet, start + (end - start) * t), t, NO_CROSSING);
}
FN Mask crosses(const Facet& facet, Points start, Points end, float start_slack, float end_slack, Mask live) {
  return crossing(facet, start, end, start_slack, end_slack, live, /*stop_early=*/true) < NO_CROSSING;
}

// For the `screen` of a walk in steps. It takes no branch.
FN int unless(bool dropped, int index) { return index | -dropped; }

// Where each lane crosses one facet, or a huge distance.
struct Crossed {
  Floats t;
  float facet;
};

// Where a leg starts or ends, and a box round that in the live lanes.
struct Stop {
  Points at;
  Box box;
};
struct Leg {
  const Stop& start;
  const Stop& end;
  int behind;  // The plane that it leaves, or -1 at the station.
  int mirror;  // The plane that it ends on, or -1 at the receiver.

  METHOD Floats length(Points way) const { return dot(end.at - start.at, way); }
};

// What the walks along a leg have found. Being kept with the array, none of it takes a GPU's registers.
struct Walls {
  Hit hits[HITS];
  Hit done;     // Where a further walk resumes.
  Floats reflector;  // The mirror's facet at the leg's end, or a huge value.
};

// Takes a facet in the mirror's plane as the reflector of the lanes that end on it. Of several, the first counts.
FN void note_reflector(const Facet& facet, int index, Points end, Walls& walls) {
  Points foot = end - point(facet.plane) * height(facet.plane, end);
  walls.reflector = pick(on_facet(facet, foot), least(walls.reflector, Floats((float)index)), walls.reflector);
}

// Finds each open lane's nearest crossings and its reflector. Returns how many crossings the fullest lane has.
FN int find_walls(const Job& job, const Leg& leg, Mask open, bool resumed, Walls& walls) {
  // A station or a receiver that lies on a wall isn't behind it.
  float start_slack = leg.behind < 0 ? job.tolerance : NO_SLACK;
  float end_slack = leg.mirror < 0 ? job.tolerance : NO_SLACK;
  Sweep sweep = segments(leg.start.box, leg.end.box);
  Points start = leg.start.at;
  Points end = leg.end.at;
  if (resumed) sweep.from = most(lowest(walls.done.t, open) - SWEEP_SLACK, 0.f);
  int count = 0;
  auto screen = [&](int item) {
    int index = job.facet_of[item];
    const Facet& facet = facet_at(job, index);
    int plane = (int)facet.plane_index;
    if (plane != leg.mirror) return unless(plane == leg.behind, index);
    note_reflector(facet, index, end, walls);
    return -1;
  };
  auto test = [&](int index, Crossed& found) {
    Hit hit = {crossing(facet_at(job, index), start, end, start_slack, end_slack, open, /*stop_early=*/ON_GPU),
               (float)index};
    Mask fresh = hit.t < NO_CROSSING;
    if (resumed) fresh = fresh & walls.done.before(hit);
    found = {pick(fresh, hit.t, HUGE_VALUE), (float)index};
    return any(fresh);
  };
  walk_in_steps<Crossed>(job.nodes, job.first_facet_item, sweep, screen, test, [&](const Crossed& found) {
    count = insert_hit(walls.hits, count, {found.t, found.facet});
    if (count == HITS) sweep.to = least(highest(walls.hits[HITS - 1].t, open) + SWEEP_SLACK, 1.f);
  });
  return count;
}
