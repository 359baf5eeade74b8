// Sixteen lanes in one AVX-512 register. The interface is that of simd/lanes_warp.h.

struct Floats {
  __m512 v;
  Floats() = default;
  METHOD Floats(float a) : v(_mm512_set1_ps(a)) {}
  METHOD Floats(__m512 a) : v(a) {}
};
struct Mask {
  __mmask16 v;
};

FN Floats operator+(Floats a, Floats b) { return a.v + b.v; }
FN Floats operator-(Floats a, Floats b) { return a.v - b.v; }
FN Floats operator*(Floats a, Floats b) { return a.v * b.v; }
FN Floats operator/(Floats a, Floats b) { return a.v / b.v; }
FN Mask operator<(Floats a, Floats b) { return {_mm512_cmp_ps_mask(a.v, b.v, _CMP_LT_OQ)}; }
FN Mask operator<=(Floats a, Floats b) { return {_mm512_cmp_ps_mask(a.v, b.v, _CMP_LE_OQ)}; }
FN Mask operator==(Floats a, Floats b) { return {_mm512_cmp_ps_mask(a.v, b.v, _CMP_EQ_OQ)}; }
FN Mask operator&(Mask a, Mask b) { return {__mmask16(a.v & b.v)}; }
FN Mask operator|(Mask a, Mask b) { return {__mmask16(a.v | b.v)}; }
FN Mask operator^(Mask a, Mask b) { return {__mmask16(a.v ^ b.v)}; }
FN Mask operator!(Mask a) { return {__mmask16(~a.v)}; }
FN Floats least(Floats a, Floats b) { return _mm512_min_ps(a.v, b.v); }
FN Floats most(Floats a, Floats b) { return _mm512_max_ps(a.v, b.v); }
FN Floats root(Floats a) { return _mm512_sqrt_ps(a.v); }
FN Floats magnitude(Floats a) { return _mm512_abs_ps(a.v); }
FN Floats whole(Floats a) { return _mm512_cvtepi32_ps(_mm512_cvttps_epi32(a.v)); }
FN Floats pick(Mask when, Floats a, Floats b) { return _mm512_mask_blend_ps(when.v, b.v, a.v); }
FN Floats load(const float* from) { return _mm512_loadu_ps(from); }
FN void store(float* to, Floats a) { _mm512_storeu_ps(to, a.v); }
FN u32 bits(Mask m) { return m.v; }
FN Mask from_bits(u32 b) { return {__mmask16(b)}; }
FN float lowest(Floats a) { return _mm512_reduce_min_ps(a.v); }
FN float highest(Floats a) { return _mm512_reduce_max_ps(a.v); }
FN void lowest_of_each(Floats a, Floats b, Floats c, float* out) {
  out[0] = lowest(a);
  out[1] = lowest(b);
  out[2] = lowest(c);
}

// Rows are loaded whole and transposed, which beats four hardware gathers.
FN void gather(const float* table, Floats row, Floats* out) {
  alignas(64) int at[16];
  _mm512_store_si512(at, _mm512_slli_epi32(_mm512_cvttps_epi32(row.v), 2));
  asm("" : "+m"(at));  // Reading the rows back from memory is cheaper than extracting them.
  __m512 rows[4];
  for (int i = 0; i < 4; i++) {
    rows[i] = _mm512_broadcast_f32x4(_mm_loadu_ps(table + at[i]));
    for (int j = 1; j < 4; j++)
      rows[i] = _mm512_mask_broadcast_f32x4(rows[i], __mmask16(15 << 4 * j), _mm_loadu_ps(table + at[i + 4 * j]));
  }
  __m512 low01 = _mm512_unpacklo_ps(rows[0], rows[1]);
  __m512 low23 = _mm512_unpacklo_ps(rows[2], rows[3]);
  __m512 high01 = _mm512_unpackhi_ps(rows[0], rows[1]);
  __m512 high23 = _mm512_unpackhi_ps(rows[2], rows[3]);
  out[0] = _mm512_shuffle_ps(low01, low23, 0x44);
  out[1] = _mm512_shuffle_ps(low01, low23, 0xee);
  out[2] = _mm512_shuffle_ps(high01, high23, 0x44);
  out[3] = _mm512_shuffle_ps(high01, high23, 0xee);
}
