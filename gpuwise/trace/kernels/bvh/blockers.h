// Whether receivers see an edge or a patch. Neighbours are mostly hidden by the same facets, which are tried first.

// Blockers are sought in this share of a leg first, and then in twice as much of it each time.
constexpr float NEAREST_SHARE = 0.25f;
// How many are remembered. More save little time, and take registers that a GPU thread lacks.
constexpr int BLOCKERS = 3;

// The facets that last hid a receiver from the edge, newest first, or -1.
struct Blockers {
  int facet[BLOCKERS];

  METHOD void forget() {
    for (int i = 0; i < BLOCKERS; i++) facet[i] = -1;
  }
  METHOD void remember(int index) {
    int moving = index;
    bool placed = false;
    for (int i = 0; i < BLOCKERS; i++) {
      int old = facet[i];
      facet[i] = placed ? old : moving;
      placed |= old == index;
      moving = old;
    }
  }
};

// The lanes that none of those facets hides.
FN Mask past_blockers(const Job& job, Blockers& blockers, Points edge, Points receiver, Mask live) {
  for (int i = 0; i < BLOCKERS && any(live) && blockers.facet[i] >= 0; i++) {
    Mask hidden = blocks(job, facet_at(job, blockers.facet[i]), edge, receiver, live);
    if (!any(hidden)) continue;
    live = live & !hidden;
    blockers.remember(blockers.facet[i]);
  }
  return live;
}

// As in_sight(), but it remembers what was in the way. It looks near the edge first, where a facet hides most.
FN Mask past_facets(const Job& job, Blockers& blockers, Points edge, Points receiver, Mask live) {
  float from = 0;
  for (float to = NEAREST_SHARE; from < 1 && any(live); to *= 2) {
    Sweep sweep = segments(edge, receiver, live);
    sweep.from = from;
    sweep.to = to;
    walk(job.nodes, job.first_facet_item, sweep, [&](int item) {
      int index = job.facet_of[item];
      Mask hidden = blocks(job, facet_at(job, index), edge, receiver, live);
      if (!any(hidden)) return true;
      blockers.remember(index);
      live = live & !hidden;
      return any(live);
    });
    from = to;
  }
  return live;
}
