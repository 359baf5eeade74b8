// The background of a calibrated or furnished scene: a log-distance law that stands for all the paths that it lacks.

// Its share of free space is stated at this many metres.
constexpr float BACKGROUND_DISTANCE = 100.f;
// A receiver at the station is taken to be this many metres from it, so that the law has a value.
constexpr float BACKGROUND_NEAREST = 1e-3f;

// The share of a station's background that floors and metal rooms leave to each receiver of a tile.
FN Floats passing_share(const Job& job, Place here) {
  const float* row = job.passing + (i64)here.station * job.compartment_count;
  return for_lanes(load(job.compartments + (i64)here.tile * TILE), [&](float own) { return row[(int)own]; });
}

// Gives the power that is being added the delays of the paths so far, so that their spread stays.
FN void scale_moments(const Job& job, i64 at, Floats before, Floats after) {
  for (int i = 0; i < 2; i++) {
    float* moment = job.moments + i * link_count(job) + at;
    store(moment, load(moment) / most(before, TINY_VALUE) * after);
  }
}

FN i64 add_background_items(const Job& job) { return place_count(job, job.station_count); }
FN void add_background(const Job& job, i64 item) {
  Place here = place(job, item);
  const Transmitter& station = transmitter(job, here.station);
  Points line = receivers(job, here.tile) - point(station.position);
  Floats square = dot(line, line);
  Floats distance = most(root(square), BACKGROUND_NEAREST);
  auto fall_at = [&](float relative) { return exponential(-job.background_fall * logarithm(relative)); };
  Floats fall = for_lanes(distance * (1 / BACKGROUND_DISTANCE), fall_at);
  Floats share = least(fall * job.background_share, 1.f);
  Floats gain = antenna_gain(job, station, line * (1.f / distance)) * free_space(job, square) * share;
  i64 at = first_link(job, here.station, here.tile);
  Floats traced = load(job.gain + at);
  if (job.compartments) {
    gain = gain * passing_share(job, here);
    if (job.moments) scale_moments(job, at, traced, traced + gain);
  }
  set_gain(job, here.station, here.tile, traced + gain);
}
