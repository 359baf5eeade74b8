// The rest of simd/lanes_warp.h's interface, which is the same for every processor's vectors.

FN bool any(Mask m) { return bits(m) != 0; }
FN Floats lane_numbers() {
  static const float numbers[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  return load(numbers);
}

typedef float __attribute__((may_alias)) LaneFloat;
FN float in_lane(const Floats& a, int lane) { return ((const LaneFloat*)&a)[lane]; }
FN float shared_from(const Floats& a, int lane) { return in_lane(a, lane); }
FN void set_lane(Floats& a, int lane, float value) { ((LaneFloat*)&a)[lane] = value; }

template <class Work> FN void each_lane(Mask when, Work work) {
  for (u32 left = bits(when); left; left &= left - 1) work(lowest_bit(left));
}
template <class Work> FN int once(Work work) { return work(); }
