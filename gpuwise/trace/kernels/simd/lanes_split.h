// LANES lanes in AVX2 registers of eight, or any other processor's of four. The interface is that of simd/lanes_warp.h.

#ifdef __AVX2__
constexpr int WIDTH = 8;
#else
constexpr int WIDTH = 4;
#endif
constexpr int PARTS = LANES / WIDTH;
typedef float FloatPart __attribute__((vector_size(4 * WIDTH)));
typedef int IntPart __attribute__((vector_size(4 * WIDTH)));

typedef FloatPart UnalignedPart __attribute__((aligned(4), may_alias));

// Does a statement for each part `i`. A loop would do the same in the end. But GCC unrolls loops only after it has
// inlined, and until then keeps every value in memory, which is where most of its time would go.
#define ONE_PART(number, ...)         \
  if constexpr (number < PARTS) {     \
    constexpr int i = number % PARTS; \
    __VA_ARGS__;                      \
  }
#define EACH_PART(...) \
  ONE_PART(0, __VA_ARGS__) ONE_PART(1, __VA_ARGS__) ONE_PART(2, __VA_ARGS__) ONE_PART(3, __VA_ARGS__)
static_assert(PARTS <= 4, "EACH_PART names them all");

// Copies are spelled out, because GCC would move a struct 16 bytes at a time, and a wider load then stalls.
template <class Part> struct Parts {
  Part part[PARTS];
  Parts() = default;
  METHOD Parts(const Parts& other) { *this = other; }
  METHOD Parts& operator=(const Parts& other) {
    EACH_PART(part[i] = other.part[i]);
    return *this;
  }
};
struct Floats : Parts<FloatPart> {
  Floats() = default;
  METHOD Floats(float a) { EACH_PART(part[i] = a - FloatPart{}); }
};
struct Mask : Parts<IntPart> {};

// The body of a function that gives each part of its result this value.
#define EACH(Type, value)         \
  Type out;                       \
  EACH_PART(out.part[i] = value); \
  return out

#if defined(__AVX2__)
FN FloatPart part_root(FloatPart a) { return _mm256_sqrt_ps(a); }
FN FloatPart part_least(FloatPart a, FloatPart b) { return _mm256_min_ps(a, b); }
FN FloatPart part_most(FloatPart a, FloatPart b) { return _mm256_max_ps(a, b); }
FN u32 part_bits(IntPart a) { return _mm256_movemask_ps((FloatPart)a); }
constexpr IntPart BIT = {1, 2, 4, 8, 16, 32, 64, 128};
#else
FN FloatPart part_root(FloatPart a) { return FloatPart{root(a[0]), root(a[1]), root(a[2]), root(a[3])}; }
FN FloatPart part_least(FloatPart a, FloatPart b) { return a < b ? a : b; }
FN FloatPart part_most(FloatPart a, FloatPart b) { return a > b ? a : b; }
constexpr IntPart BIT = {1, 2, 4, 8};
FN u32 part_bits(IntPart a) {
  IntPart set = a & BIT;
  return set[0] | set[1] | set[2] | set[3];
}
#endif

FN Floats operator+(Floats a, Floats b) { EACH(Floats, a.part[i] + b.part[i]); }
FN Floats operator-(Floats a, Floats b) { EACH(Floats, a.part[i] - b.part[i]); }
FN Floats operator*(Floats a, Floats b) { EACH(Floats, a.part[i] * b.part[i]); }
FN Floats operator/(Floats a, Floats b) { EACH(Floats, a.part[i] / b.part[i]); }
FN Mask operator<(Floats a, Floats b) { EACH(Mask, a.part[i] < b.part[i]); }
FN Mask operator<=(Floats a, Floats b) { EACH(Mask, a.part[i] <= b.part[i]); }
FN Mask operator==(Floats a, Floats b) { EACH(Mask, a.part[i] == b.part[i]); }
FN Mask operator&(Mask a, Mask b) { EACH(Mask, a.part[i] & b.part[i]); }
FN Mask operator|(Mask a, Mask b) { EACH(Mask, a.part[i] | b.part[i]); }
FN Mask operator^(Mask a, Mask b) { EACH(Mask, a.part[i] ^ b.part[i]); }
FN Mask operator!(Mask a) { EACH(Mask, ~a.part[i]); }
FN Floats least(Floats a, Floats b) { EACH(Floats, part_least(a.part[i], b.part[i])); }
FN Floats most(Floats a, Floats b) { EACH(Floats, part_most(a.part[i], b.part[i])); }
FN Floats root(Floats a) { EACH(Floats, part_root(a.part[i])); }
FN Floats magnitude(Floats a) { EACH(Floats, (FloatPart)((IntPart)a.part[i] & 0x7fffffff)); }
FN Floats whole(Floats a) {
  EACH(Floats, __builtin_convertvector(__builtin_convertvector(a.part[i], IntPart), FloatPart));
}
FN Floats pick(Mask when, Floats a, Floats b) { EACH(Floats, when.part[i] < 0 ? a.part[i] : b.part[i]); }
FN Mask from_bits(u32 b) { EACH(Mask, (BIT & int(b >> WIDTH * i)) != 0); }
#undef EACH

FN Floats load(const float* from) {
  Floats out;
  EACH_PART(out.part[i] = *(const UnalignedPart*)(from + WIDTH * i));
  return out;
}
FN void store(float* to, Floats a) {
  EACH_PART(*(UnalignedPart*)(to + WIDTH * i) = a.part[i]);
}
FN u32 bits(Mask m) {
  u32 out = 0;
  EACH_PART(out |= part_bits(m.part[i]) << WIDTH * i);
  return out;
}
// The least of the parts, lane by lane.
FN FloatPart folded(Floats a) {
  FloatPart out = a.part[0];
  EACH_PART(if (i > 0) out = part_least(out, a.part[i]));
  return out;
}
FN float lowest(Floats a) {
  FloatPart v = folded(a);
#ifdef __AVX2__
  v = part_least(v, _mm256_permute2f128_ps(v, v, 1));
  v = part_least(v, _mm256_permute_ps(v, 0x4e));
  return part_least(v, _mm256_permute_ps(v, 0xb1))[0];
#else
  return least(least(v[0], v[1]), least(v[2], v[3]));
#endif
}
FN float highest(Floats a) { return -lowest(Floats(0.f) - a); }

FN void lowest_of_each(Floats a, Floats b, Floats c, float* out) {
#ifdef __AVX2__
  FloatPart aaaa = folded(a);
  FloatPart bbbb = folded(b);
  FloatPart cccc = folded(c);
  FloatPart abab = part_least(_mm256_unpacklo_ps(aaaa, bbbb), _mm256_unpackhi_ps(aaaa, bbbb));
  cccc = part_least(cccc, _mm256_permute_ps(cccc, 0xb1));
  FloatPart abcc = part_least(_mm256_shuffle_ps(abab, cccc, 0x44), _mm256_shuffle_ps(abab, cccc, 0xee));
  _mm_storeu_ps(out, _mm_min_ps(_mm256_castps256_ps128(abcc), _mm256_extractf128_ps(abcc, 1)));
#else
  out[0] = lowest(a);
  out[1] = lowest(b);
  out[2] = lowest(c);
#endif
}

// Rows are loaded whole and transposed, into part `i` of the four values.
FN void gather_part(const float* table, FloatPart row, Floats* out, int i) {
  IntPart at = __builtin_convertvector(row, IntPart) * 4;
#ifdef __AVX2__
  __m256 row0 = _mm256_loadu2_m128(table + at[4], table + at[0]);
  __m256 row1 = _mm256_loadu2_m128(table + at[5], table + at[1]);
  __m256 row2 = _mm256_loadu2_m128(table + at[6], table + at[2]);
  __m256 row3 = _mm256_loadu2_m128(table + at[7], table + at[3]);
  __m256 low01 = _mm256_unpacklo_ps(row0, row1);
  __m256 low23 = _mm256_unpacklo_ps(row2, row3);
  __m256 high01 = _mm256_unpackhi_ps(row0, row1);
  __m256 high23 = _mm256_unpackhi_ps(row2, row3);
  out[0].part[i] = _mm256_shuffle_ps(low01, low23, 0x44);
  out[1].part[i] = _mm256_shuffle_ps(low01, low23, 0xee);
  out[2].part[i] = _mm256_shuffle_ps(high01, high23, 0x44);
  out[3].part[i] = _mm256_shuffle_ps(high01, high23, 0xee);
#else
  for (int j = 0; j < 4; j++)
    out[j].part[i] = FloatPart{table[at[0] + j], table[at[1] + j], table[at[2] + j], table[at[3] + j]};
#endif
}
FN void gather(const float* table, Floats row, Floats* out) { EACH_PART(gather_part(table, row.part[i], out, i)); }
