// The kernels for one instruction set. CMake compiles this file once for each, with VARIANT as its name.

#ifdef __AVX2__
#pragma GCC diagnostic ignored "-Wuninitialized"  // GCC 12 warns inside its own intrinsics.
#include <immintrin.h>
#endif
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif

#include "cpu_pool.h"

namespace {

#include "portable.h"
#include "job.h"
#include "records.h"
#include "scoring/job.h"

namespace wide {
constexpr int LANES = 16;
#include "cpu_paths.h"
#include "diffraction/lit_edges.h"
#include "diffraction/utd.h"
#include "bvh/receiver_walk.h"
#include "bvh/blockers.h"
#include "diffraction/utd_bounds.h"
#include "diffraction/edge_visibility.h"
#include "diffraction/diffraction.h"
#include "diffraction/profile.h"
#include "specular/ground_reflection.h"
#include "scattering/patches.h"
#include "scattering/lambertian.h"
#include "propagation/background.h"
#include "scoring/sites.h"
#include "scoring/channels.h"
#include "scoring/sinr.h"
#include "scoring/score.h"
#include "catalogue.h"
}  // namespace wide

#define ONE_ITEM(width, name) \
  OUT_OF_LINE void width##_##name(const Job& __restrict job, i64 item) { width::name(job, item); }

// Most packets of SBR rays and many bundles of paths are half empty. Where 16 lanes take several registers, the same
// source is compiled again for 8, and takes those.
#ifdef __AVX512F__
#define BEST_WIDTH(name) \
  ONE_ITEM(wide, name)   \
  void name(const Job& job, i64 item) { wide_##name(job, item); }
#else
namespace narrow {
constexpr int LANES = 8;
#include "cpu_paths.h"
}  // namespace narrow

#define BEST_WIDTH(name)                                                              \
  ONE_ITEM(wide, name)                                                                \
  ONE_ITEM(narrow, name)                                                              \
  void name(const Job& job, i64 item) {                                               \
    if (wide::name##_lanes(job, item) > narrow::LANES) return wide_##name(job, item); \
    narrow_##name(job, item);                                                         \
  }
#endif

// A name in here hides the wide kernel's.
namespace chosen {
BEST_WIDTH(launch_rays)
BEST_WIDTH(trace_images)
using namespace wide;
}  // namespace chosen

#define FUNCTIONS(name, Argument, chunk, threads)                                         \
  i64 name##_count(const void* job) { return wide::name##_items(*(const Argument*)job); } \
  FLAT void name##_range(const void* shared, i64 from, i64 to) {                          \
    const Argument job = *(const Argument*)shared;                                        \
    for (i64 item = from; item < to; item++) chosen::name(job, item);                     \
  }
KERNELS(FUNCTIONS)

}  // namespace

#define ROW(name, Argument, chunk, threads) {#name, chunk, name##_count, name##_range},
extern const Kernel VARIANT[] = {KERNELS(ROW){nullptr, 0, nullptr, nullptr}};
