// The lane type of a GPU thread: one float. F is a value in each lane and M a condition in each lane.

constexpr int LANES = 1;
typedef float F;
typedef bool M;

FN F load(const float* from) { return *from; }
FN void store(float* to, F a) { *to = a; }
FN u32 bits(M m) { return m; }
FN M from_bits(u32 b) { return b & 1; }
FN float lowest(F a) { return a; }
FN float highest(F a) { return a; }

// Four consecutive floats from `table + 4 * row`, for each lane's own row.
FN void gather(const float* table, F row, F* out) {
  const float* at = table + 4 * (i64)(int)row;
  for (int i = 0; i < 4; i++) out[i] = at[i];
}
