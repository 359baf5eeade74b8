// The walk down the receivers' tree from a lit edge or patch, a subtree to an item.

// One item takes an edge or a patch through a subtree of this many levels. A GPU gets less, so that there are more.
constexpr int BRANCH_LEVELS = ON_GPU ? 2 : 3;
// Bounds on what a box may get are widened by this factor, for rounding and the tables' interpolation.
constexpr float BOUND_SLACK = 1.05f;

// A node's children. An empty one has negative half-widths.
struct Boxes {
  Points centre;
  Points half;

  METHOD Mask exist() const { return 0.f <= half.x; }

  // How far a linear function with this gradient can rise within each box, from its value at the centre.
  template <class T> METHOD Floats rise(Vector<T> gradient) const {
    return half.x * magnitude(gradient.x) + half.y * magnitude(gradient.y) + half.z * magnitude(gradient.z);
  }
};

FN Boxes receiver_boxes(const Job& job, int node) {
  const float* at = job.tile_nodes + NODE_FLOATS * (i64)node;
  Points low = {load(at), load(at + TILE), load(at + 2 * TILE)};
  Points high = {load(at + 3 * TILE), load(at + 4 * TILE), load(at + 5 * TILE)};
  return {(low + high) * 0.5f, (high - low) * 0.5f};
}

// The subtrees that hold the tiles being traced. Their roots are consecutive nodes.
struct Branches {
  int first;
  int count;
};
FN Branches branches(const Job& job) {
  int first = job.first_tile_item + job.tile_from;
  int last = job.first_tile_item + job.tile_to - 1;
  for (int level = 0; level < BRANCH_LEVELS && first > 0; level++) {
    first = parent_of(first);
    last = parent_of(last);
  }
  return {first, last - first + 1};
}

// Calls visit(tile) for the tiles under one of those roots, going only into the children that children_of(node) names.
template <class Children, class Visit>
FN void through_receivers(const Job& job, int node, Children children_of, Visit visit) {
  u32 children = children_of(node);
  u32 above = 0;  // The children still to be seen on the levels above, FAN bits a level.
  while (children | above) {
    if (children == 0) {
      node = parent_of(node);
      children = above & ((1u << FAN) - 1);
      above >>= FAN;
      continue;
    }
    int child = FAN * node + 1 + lowest_bit(children);
    children &= children - 1;
    if (child >= job.first_tile_item) {
      visit(child - job.first_tile_item);
    } else {
      above = above << FAN | children;
      node = child;
      children = children_of(node);
    }
  }
}

// One item takes one of the lit edges or patches from `lit_from` to `lit_to` through one subtree.
FN i64 branch_items(const Job& job) {
  i64 lit_count = job.counters[LIT_COUNT];
  i64 end = lit_count < job.lit_to ? lit_count : job.lit_to;
  return end > job.lit_from ? (end - job.lit_from) * branches(job).count : 0;
}
