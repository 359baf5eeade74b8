// Every kernel, with how many of its items a CPU thread takes at a time, and how many GPU threads share an
// item. A kernel is two functions: NAME_items(job) counts its items, and NAME(job, item) does one.

#define KERNELS(X)                   \
  X(trace_direct, 4, LANES)          \
  X(ground_reflection, 32, LANES)    \
  X(launch_rays, 8, LANES)           \
  X(cull_candidates, 32, LANES)      \
  X(trace_images, 8, LANES)          \
  X(accumulate_order, 128, LANES)    \
  X(find_lit_edges, 32, LANES)       \
  X(find_edge_receivers, 4, LANES)   \
  X(diffract, 64, LANES)             \
  X(trace_profile, 8, LANES)         \
  X(find_lit_patches, 32, LANES)     \
  X(scatter, 4, LANES)               \
  X(add_background, 128, LANES)      \
  X(cover, 512, LANES)               \
  X(store_site, 512, LANES)          \
  X(count_conflicts, 32, LANES)      \
  X(assign_channels, 1, 1)           \
  X(evaluate_sinr, 32, LANES)        \
  X(estimate_added_site, 8, LANES)   \
  X(count_served, 32, 1)
