// The CPU launcher: picks an instruction set and shares a kernel's items among threads.

#include "cpu_pool.h"

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstring>
#include <mutex>
#include <system_error>
#include <thread>

extern const Kernel portable[], avx2[], avx512[];

namespace {

const Kernel* table(const char* variant) {
#ifdef X86_VARIANTS
  if (!std::strcmp(variant, "avx512"))
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl")
               ? avx512 : nullptr;
  if (!std::strcmp(variant, "avx2")) return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") ? avx2 : nullptr;
#endif
  return std::strcmp(variant, "portable") ? nullptr : portable;
}

struct Task {
  const Kernel& kernel;
  const void* job;
  long long items;
  std::atomic<long long> next{0};

  void work() {
    for (long long from; (from = next.fetch_add(kernel.chunk)) < items;)
      kernel.run(job, from, std::min(from + kernel.chunk, items));
  }
};

class Pool {
 public:
  const pid_t owner = getpid();

  void run(Task& task, int helpers) {
    std::unique_lock<std::mutex> turn(in_use, std::try_to_lock);
    if (!turn) return task.work();  // Another Python thread has the pool.
    try {
      for (; started < helpers; started++) std::thread(&Pool::serve, this).detach();
    } catch (const std::system_error&) {
      // The threads that did start do all the work.
    }
    {
      std::lock_guard<std::mutex> guard(mutex);
      current = &task, seats = helpers;
    }
    wake.notify_all();
    task.work();
    {
      std::lock_guard<std::mutex> guard(mutex);
      seats = 0;
    }
    while (working > 0) std::this_thread::yield();
  }

 private:
  void serve() {
    for (;;) {
      // Launches come in quick runs, so wait awake for a moment before sleeping.
      auto until = std::chrono::steady_clock::now() + std::chrono::microseconds(200);
      while (seats == 0 && std::chrono::steady_clock::now() < until) std::this_thread::yield();
      std::unique_lock<std::mutex> lock(mutex);
      wake.wait(lock, [&] { return seats > 0; });
      Task* task = current;
      seats--, working++;
      lock.unlock();
      task->work();
      working--;
    }
  }

  std::mutex in_use, mutex;
  std::condition_variable wake;
  Task* current = nullptr;
  std::atomic<int> seats{0}, working{0};
  int started = 0;
};

// Threads don't survive a fork, so a child makes its own pool. None is ever freed: its threads may be asleep in it.
Pool& pool() {
  static std::atomic<Pool*> shared{nullptr};
  Pool* found = shared;
  if (!found || found->owner != getpid()) shared = found = new Pool;
  return *found;
}

}  // namespace

#define EXPORT extern "C" __attribute__((visibility("default")))

EXPORT int gpuwise_supports(const char* variant) { return table(variant) != nullptr; }

// Returns 0, or 1 if there is no such kernel.
EXPORT int gpuwise_launch(const char* variant, const char* name, const void* job, int threads) {
  const Kernel* kernel = table(variant);
  while (kernel && kernel->name && std::strcmp(kernel->name, name)) kernel++;
  if (!kernel || !kernel->name) return 1;
  Task task{*kernel, job, kernel->count(job)};
  int helpers = (int)std::min<long long>(threads - 1, task.items / kernel->chunk - 1);
  helpers > 0 ? pool().run(task, helpers) : task.work();
  return 0;
}
