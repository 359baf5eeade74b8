// Trigonometry from sums and products alone, so that every device gives the same bits.

// The arctangent of a ratio from 0 to 1, from Abramowitz and Stegun 4.4.49. It is good to single precision.
FN Floats arctangent(Floats ratio) {
  Floats square = ratio * ratio;
  Floats series = -0.0752896400f + square * (0.0429096138f + square * (-0.0161657367f + square * 0.0028662257f));
  series = 0.1999355085f + square * (-0.1420889944f + square * (0.1065626393f + square * series));
  return ratio * (1.f + square * (-0.3333314528f + square * series));
}

// As atan2.
FN Floats angle(Floats y, Floats x) {
  Floats across = magnitude(y);
  Floats along = magnitude(x);
  Floats in_octant = arctangent(least(across, along) / most(most(across, along), TINY_VALUE));
  Floats in_quadrant = pick(along < across, PI / 2 - in_octant, in_octant);
  Floats in_half = pick(x < 0.f, PI - in_quadrant, in_quadrant);
  return pick(y < 0.f, 0.f - in_half, in_half);
}

// `whole` rounds towards zero, so a value is raised by this many periods first. None may lie further below zero.
constexpr float PERIODS_BELOW = 8.f;

// The value less the nearest multiple of the period.
FN Floats wrapped(Floats value, float period) {
  return value - (whole(value / period + (PERIODS_BELOW + 0.5f)) - PERIODS_BELOW) * period;
}

// Taylor's series, after folding the angle to within a quarter turn of zero.
FN Floats sine(Floats radians) {
  Floats within_turn = wrapped(radians, 2 * PI);
  Floats folded = most(least(within_turn, PI - within_turn), -PI - within_turn);
  Floats square = folded * folded;
  Floats series = -1.f / 5040 + square * (1.f / 362880 - square * (1.f / 39916800));
  return folded * (1.f + square * (-1.f / 6 + square * (1.f / 120 + square * series)));
}
FN Floats cosine(Floats radians) { return sine(radians + PI / 2); }
