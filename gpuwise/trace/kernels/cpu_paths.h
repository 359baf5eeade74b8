// The lane type, and all that traces reflections. It is included once for each number of LANES.

// The lane type's overloads would hide these.
using ::least;
using ::most;
using ::magnitude;
using ::root;
using ::pick;
using ::whole;

#ifdef __AVX512F__
#include "simd/lanes_avx512.h"
#else
#include "simd/lanes_split.h"
#endif
#include "simd/lanes_cpu.h"
#include "simd/geometry.h"
#include "simd/angles.h"
#include "bvh/sweep.h"
#include "bvh/bvh.h"
#include "bvh/batched_walk.h"
#include "propagation/field.h"
#include "propagation/sums.h"
#include "propagation/air.h"
#include "specular/ground_lag.h"
#include "propagation/volumes.h"
#include "propagation/crossings.h"
#include "propagation/walls.h"
#include "specular/pairs.h"
#include "specular/image_method.h"
#include "specular/bundles.h"
#include "specular/candidates.h"
#include "specular/packets.h"
#include "specular/sbr.h"
