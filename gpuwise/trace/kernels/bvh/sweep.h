// Sweeps: moving boxes that hold a ray or a segment from each lane, and their test against the boxes of a node.

// A sweep's side that moves slower than this is taken to move this fast, so that its inverse is finite.
constexpr float SLOWEST_SIDE = 1e-12f;

FN float inverse_rate(float rate) { return rough_inverse(with_sign(most(magnitude(rate), SLOWEST_SIDE), rate)); }

// A box that moves and grows as t goes from `from` to `to`: some cones, or some segments. Its high side must have
// passed a box's low side, and the other way round, so each of the six sides bounds t from below or from above.
#ifdef __CUDACC__
// A GPU is short of registers, so it tells which from the sign each time.
struct Sweep {
  float at[6];     // Where each side is at t = 0.
  float scale[6];  // The inverse of its rate.
  float from;
  float to;

  METHOD void set(int axis, float low, float low_rate, float high, float high_rate) {
    at[axis] = high;
    scale[axis] = inverse_rate(high_rate);
    at[axis + 3] = low;
    scale[axis + 3] = inverse_rate(low_rate);
  }

  METHOD u32 touches(const float* node) const {
    Floats enter = from;
    Floats leave = to;
#pragma unroll
    for (int side = 0; side < 6; side++) {
      Floats t = (load(node + FAN * side) - at[side]) * scale[side];
      bool from_below = (side < 3) == (scale[side] > 0);
      enter = from_below ? most(enter, t) : enter;
      leave = from_below ? leave : least(leave, t);
    }
    return bits(enter <= leave);
  }
};
#else
// A processor sorts the sides once, so that the first three bound t from below. That fails on an axis where the sweep
// spreads both ways or shrinks: it isn't `regular` then, and `cap` is huge for a bound from below and -huge otherwise.
struct Sweep {
  float at[6];     // Where each side is at t = 0.
  float scale[6];  // The inverse of its rate.
  float cap[6];
  float from;
  float to;
  int row[6];  // The floats of a node that each side is tested against.
  bool regular = true;

  static METHOD int bits_of(float a) {
    int out;
    __builtin_memcpy(&out, &a, sizeof out);
    return out;
  }
  // `b` if the mask is all ones, and `a` if it is 0. It is done in integers, because a compiler would branch on a
  // choice between floats.
  static METHOD float flipped(float a, float b, int mask) {
    int first = bits_of(a);
    int chosen = first ^ ((first ^ bits_of(b)) & mask);
    __builtin_memcpy(&a, &chosen, sizeof a);
    return a;
  }

  METHOD void set_side(int place, int box_side, float start, float rate, float below) {
    row[place] = FAN * box_side;
    at[place] = start;
    scale[place] = inverse_rate(rate);
    cap[place] = with_sign(HUGE_VALUE, below);
  }

  // On an axis along which the sweep moves back, its two sides change places.
  METHOD void set(int axis, float low, float low_rate, float high, float high_rate) {
    int back = -(__builtin_signbit(high_rate) != 0);
    float first_rate = flipped(high_rate, low_rate, back);
    float second_rate = flipped(low_rate, high_rate, back);
    set_side(axis, axis + (3 & back), flipped(high, low, back), first_rate, flipped(high_rate, -low_rate, back));
    set_side(axis + 3, axis + (3 & ~back), flipped(low, high, back), second_rate, flipped(-low_rate, high_rate, back));
    regular &= (back != 0) == (__builtin_signbit(low_rate) != 0);
  }

  METHOD u32 touches_some(const float* node) const {
    Floats t[6];
    for (int i = 0; i < 6; i++) t[i] = (load(node + row[i]) - at[i]) * scale[i];
    Floats enter = from;
    Floats leave = to;
    if (regular) {
      enter = most(most(enter, t[0]), most(t[1], t[2]));
      leave = least(least(leave, t[3]), least(t[4], t[5]));
    } else {
      for (int i = 0; i < 6; i++) {
        enter = most(enter, least(t[i], Floats(cap[i])));
        leave = least(leave, most(t[i], Floats(cap[i])));
      }
    }
    return bits(enter <= leave);
  }

  METHOD u32 touches(const float* node) const {
    u32 found = 0;
    for (int lane = 0; lane < FAN; lane += LANES) found |= touches_some(node + lane) << lane;
    return found;
  }
};
#endif

FN float lowest(Floats a, Mask live) { return lowest(pick(live, a, HUGE_VALUE)); }
FN float highest(Floats a, Mask live) { return highest(pick(live, a, -HUGE_VALUE)); }

struct Box {
  Point low;
  Point high;
};
FN Box box_round(Points at, Mask live) {
  Floats huge = HUGE_VALUE;
  float low[4];
  float high[4];
  lowest_of_each(pick(live, at.x, huge), pick(live, at.y, huge), pick(live, at.z, huge), low);
  lowest_of_each(pick(live, -1.f * at.x, huge), pick(live, -1.f * at.y, huge), pick(live, -1.f * at.z, huge), high);
  return {point(low), point(high) * -1.f};
}

FN Sweep moving_box(Box start, Box rate, float from, float to) {
  Sweep sweep;
  sweep.set(0, start.low.x, rate.low.x, start.high.x, rate.high.x);
  sweep.set(1, start.low.y, rate.low.y, start.high.y, rate.high.y);
  sweep.set(2, start.low.z, rate.low.z, start.high.z, rate.high.z);
  sweep.from = from;
  sweep.to = to;
  return sweep;
}

// Holds cones from one apex, whose radius is `growth` t, between two distances t.
FN Sweep cones(Point apex, Points way, Mask live, float growth, float from, float to) {
  Box ways = box_round(way, live);
  Point margin = {growth, growth, growth};
  return moving_box({apex, apex}, {ways.low - margin, ways.high + margin}, from, to);
}

// Holds segments, with t as the fraction of their length.
FN Sweep segments(Box start, Box end) {
  return moving_box(start, {end.low - start.low, end.high - start.high}, 0.f, 1.f);
}
FN Sweep segments(Points start, Points end, Mask live) {
  return segments(box_round(start, live), box_round(end, live));
}
