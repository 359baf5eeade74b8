// The background of a calibrated scene: a log-distance law that stands for all the paths that the model lacks.

// Its share of free space is stated at this many metres.
constexpr float BACKGROUND_DISTANCE = 100.f;
// A receiver at the station is taken to be this many metres from it, so that the law has a value.
constexpr float BACKGROUND_NEAREST = 1e-3f;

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
  set_gain(job, here.station, here.tile, load(job.gain + first_link(job, here.station, here.tile)) + gain);
}
