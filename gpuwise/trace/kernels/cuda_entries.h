// The GPU's entry points. Each finds its own number of items on the device, so the host never waits for a count.

constexpr int BLOCK_THREADS = 128;
// Five blocks in a multiprocessor's 64 K registers leave a thread 96.
constexpr int RESIDENT_BLOCKS = 5;

// The host's limits on a batch keep items within 32 bits.
// A buffer may fill while a kernel runs, so that its threads would count different items. Those of one item agree.
template <int THREADS> FN u32 agreed(u32 items) {
  return THREADS == 1 ? items : __shfl_sync(half_warp(), items, 0, LANES);
}

#define ENTRY(name, Argument, chunk, threads)                                                                         \
  extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, RESIDENT_BLOCKS) name##_kernel(const Argument job) {    \
    u32 items = agreed<threads>((u32)name##_items(job));                                                              \
    u32 stride = gridDim.x * blockDim.x / threads;                                                                    \
    for (u32 item = (blockIdx.x * blockDim.x + threadIdx.x) / threads; item < items; item += stride) name(job, item); \
  }
KERNELS(ENTRY)
