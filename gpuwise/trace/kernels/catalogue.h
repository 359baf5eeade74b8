// Every kernel, with the type of its argument, how many of its items a CPU thread takes at a time, and how many GPU
// threads share an item. A kernel is two functions: NAME_items(job) counts its items, and NAME(job, item) does one.

#define KERNELS(X)                             \
  X(trace_direct, Job, 4, LANES)               \
  X(ground_reflection, Job, 32, LANES)         \
  X(launch_rays, Job, 8, LANES)                \
  X(cull_candidates, Job, 32, LANES)           \
  X(trace_images, Job, 8, LANES)               \
  X(accumulate_order, Job, 128, LANES)         \
  X(find_lit_edges, Job, 32, LANES)            \
  X(find_edge_receivers, Job, 4, LANES)        \
  X(diffract, Job, 64, LANES)                  \
  X(trace_profile, Job, 8, LANES)              \
  X(find_lit_patches, Job, 32, LANES)          \
  X(scatter, Job, 4, LANES)                    \
  X(add_background, Job, 128, LANES)           \
  X(store_site, ScoringJob, 512, LANES)        \
  X(count_conflicts, ScoringJob, 32, LANES)    \
  X(assign_channels, ScoringJob, 1, 1)         \
  X(evaluate_sinr, ScoringJob, 32, LANES)      \
  X(estimate_added_site, ScoringJob, 8, LANES) \
  X(count_served, ScoringJob, 32, 1)
