#!/usr/bin/env bash
# Tests the AVX-512 lanes on a processor that lacks them, through SIMDe's portable intrinsics (Debian: libsimde-dev).
source "$(dirname "$0")/setup.sh"
make -s .venv/.test
build=$(mktemp -d)
trap 'rm -rf "$build"' EXIT
kernels=gpuwise/trace/kernels
cat > "$build/emulation.h" <<'END'
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
typedef simde__mmask16 __mmask16;
#define EACH_LANE(body) for (int i = 0; i < 16; i++) body
// Some releases of SIMDe lack these.
#undef _mm512_cvttps_epi32
#undef _mm512_cvtepi32_ps
#undef _mm512_reduce_min_ps
#undef _mm512_reduce_max_ps
#undef _mm512_shuffle_ps
typedef int Whole __attribute__((vector_size(64)));
inline __m512i _mm512_cvttps_epi32(__m512 a) { return (__m512i)__builtin_convertvector(a, Whole); }
inline __m512 _mm512_cvtepi32_ps(__m512i a) { return __builtin_convertvector((Whole)a, __m512); }
inline float _mm512_reduce_min_ps(__m512 a) { float m = a[0]; EACH_LANE(m = a[i] < m ? a[i] : m); return m; }
inline float _mm512_reduce_max_ps(__m512 a) { float m = a[0]; EACH_LANE(m = a[i] > m ? a[i] : m); return m; }
inline __m512 _mm512_shuffle_ps(__m512 a, __m512 b, int n) {
  __m512 out;
  EACH_LANE(out[i] = (i % 4 < 2 ? a : b)[i / 4 * 4 + (n >> i % 4 * 2 & 3)]);
  return out;
}
#define __AVX512F__
END
c++ -std=c++17 -O1 -shared -fPIC -pthread -ffp-contract=off -Wno-psabi -DVARIANT=portable -DNO_FLATTENING \
  $kernels/cpu_pool.cpp -x c++ <(echo "#include \"$build/emulation.h\"" && echo "#include \"$PWD/$kernels/cpu_variant.cpp\"") \
  -o "$build/libkernels.so"
.venv/bin/pytest -q -n 2 --kernels "$build/libkernels.so" tests/trace -k 'cpu or instruction_set'
