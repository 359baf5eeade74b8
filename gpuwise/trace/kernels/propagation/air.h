// Absorption by oxygen and water vapour. Every kind of path pays it once, over its whole length.

// e to the power of minus an exponent that isn't negative: a short series for a 64th of it, squared six times.
// It is within 0.01 dB down to 100 dB.
FN Floats decay(Floats exponent) {
  Floats part = exponent * (1.f / 64);
  Floats kept =
      1.f / (1.f + part * (1.f + part * (1.f / 2 + part * (1.f / 6 + part * (1.f / 24 + part * (1.f / 120))))));
  for (int i = 0; i < 6; i++) kept = kept * kept;
  return kept;
}

// What is left of a gain after so many metres of air. The rate is that of ITU-R P.676-12 (1): see radio/gases.py.
FN Floats through_air(const Job& job, Floats gain, Floats length) {
  return job.air_rate > 0 ? gain * decay(length * job.air_rate) : gain;
}
