// Just enough of CUDA for a host compiler to build the GPU's source, with its one-float lanes.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>
#include <vector>

#define __CUDACC__
#define __device__
#define __global__
#define __forceinline__ inline
#define __launch_bounds__(...)

struct Dim {
  unsigned x;
};
static Dim threadIdx, blockIdx, blockDim, gridDim;

static int __ffs(unsigned a) { return __builtin_ffs(a); }
static int __popc(unsigned a) { return __builtin_popcount(a); }
template <class T> T atomicAdd(T* at, T value) { return (*at += value) - value; }
template <class T> void atomicOr(T* at, T value) { *at |= value; }
template <class T> T atomicCAS(T* at, T expected, T value) {
  T old = *at;
  if (old == expected) *at = value;
  return old;
}

// Runs a grid's threads one after another, in a shuffled order.
template <class Argument> void run_grid(void (*kernel)(Argument), const void* argument, unsigned blocks, unsigned threads) {
  static std::mt19937 random(1);
  std::vector<unsigned> order(blocks * threads);
  std::iota(order.begin(), order.end(), 0);
  std::shuffle(order.begin(), order.end(), random);
  gridDim.x = blocks, blockDim.x = threads;
  for (unsigned thread : order) {
    blockIdx.x = thread / threads, threadIdx.x = thread % threads;
    kernel(*(const Argument*)argument);
  }
}
template <class Argument> int argument_size(void (*)(Argument)) { return sizeof(Argument); }
