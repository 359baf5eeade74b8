// Sixteen lanes in half a warp, a thread to a lane. Floats has a value in each lane, and Mask a condition in each.
//
// The 16 threads hold the same scalars and take the same branches, so all of them reach every vote and shuffle, as
// the `_sync` intrinsics require. They part only inside `each_lane` and `once`, whose bodies must not vote or shuffle.

constexpr int LANES = 16;
typedef float Floats;
typedef bool Mask;

FN int own_lane() { return threadIdx.x & (LANES - 1); }
FN int first_thread() { return threadIdx.x & LANES; }
FN u32 half_warp() { return 0xffffu << first_thread(); }

FN Floats load(const float* from) { return from[own_lane()]; }
FN void store(float* to, Floats a) { to[own_lane()] = a; }
// A mask as a bit for each lane. A kernel may branch on this or on `any`, which are the same for all the lanes.
FN u32 bits(Mask m) { return __ballot_sync(half_warp(), m) >> first_thread() & 0xffff; }
FN bool any(Mask m) { return __any_sync(half_warp(), m); }
FN Mask from_bits(u32 b) { return b >> own_lane() & 1; }

FN Floats lane_numbers() { return (float)own_lane(); }

// The least and the greatest of the lanes.
FN float lowest(Floats a) {
#pragma unroll
  for (int step = LANES / 2; step > 0; step /= 2) a = least(a, __shfl_xor_sync(half_warp(), a, step));
  return a;
}
FN float highest(Floats a) { return -lowest(-a); }

// Four consecutive floats from `table + 4 * row`, for each lane's own row. The table is aligned to 16 bytes.
FN void gather(const float* table, Floats row, Floats* out) {
  float4 found = __ldg((const float4*)table + (int)row);
  out[0] = found.x;
  out[1] = found.y;
  out[2] = found.z;
  out[3] = found.w;
}

// One lane's value, for all to use.
FN float shared_from(Floats a, int lane) { return __shfl_sync(half_warp(), a, lane, LANES); }

// The lowest of each of three values. `out` has room for four. After two exchanges, each thread carries only one.
FN void lowest_of_each(Floats a, Floats b, Floats c, float* out) {
  bool odd = own_lane() & 1;
  bool upper = own_lane() & 2;
  Floats ab = least(odd ? b : a, __shfl_xor_sync(half_warp(), odd ? a : b, 1));
  c = least(c, __shfl_xor_sync(half_warp(), c, 1));
  Floats abc = least(upper ? c : ab, __shfl_xor_sync(half_warp(), upper ? ab : c, 2));
  abc = least(abc, __shfl_xor_sync(half_warp(), abc, 4));
  abc = least(abc, __shfl_xor_sync(half_warp(), abc, 8));
  for (int i = 0; i < 3; i++) out[i] = shared_from(abc, i);
}

// Calls work(lane) for each lane where the condition holds. There, `in_lane` reaches that lane's part of a value.
template <class Work> FN void each_lane(Mask when, Work work) {
  if (when) work(own_lane());
  __syncwarp(half_warp());
}
FN float in_lane(Floats a, int) { return a; }
FN void set_lane(Floats& a, int lane, float value) { a = lane == own_lane() ? value : a; }

// Does work that has an effect on memory for all the lanes together, and gives each the integer that it returns.
template <class Work> FN int once(Work work) {
  int result = 0;
  __syncwarp(half_warp());
  if (own_lane() == 0) result = work();
  __syncwarp(half_warp());  // What the work wrote is for all to read.
  return __shfl_sync(half_warp(), result, 0, LANES);
}
