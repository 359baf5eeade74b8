// A kernel as the thread pool sees it. Each instruction set has a table of them that ends in a null name.

struct Kernel {
  const char* name;
  int chunk;
  long long (*count)(const void* job);
  void (*run)(const void* job, long long from, long long to);
};
