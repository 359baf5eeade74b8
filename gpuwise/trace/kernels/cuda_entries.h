// The GPU's entry points. Each finds its own number of items on the device, so the host never waits for a count.

#define ENTRY(name, chunk)                                                                        \
  extern "C" __global__ void __launch_bounds__(128, 1) name##_kernel(const Job job) {             \
    i64 items = name##_items(job), stride = (i64)gridDim.x * blockDim.x;                          \
    for (i64 item = (i64)blockIdx.x * blockDim.x + threadIdx.x; item < items; item += stride) name(job, item); \
  }
KERNELS(ENTRY)
