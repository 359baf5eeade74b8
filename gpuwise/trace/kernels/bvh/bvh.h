// The walk through a 16-way tree of boxes. A lane tests one of a node's boxes, against one sweep for all the lanes.

// An empty box's low corner lies beyond this (see Bvh).
constexpr float EMPTY_BOX = 1e14f;
// Nodes are numbered in 31 bits, so no tree is deeper.
constexpr int MOST_LEVELS = 8;
constexpr int NODE_FLOATS = 6 * FAN;

// Nodes are numbered level by level, so the tree needs no pointers. The shift divides by FAN, rounding down.
FN int parent_of(int node) { return (node - 1) >> 4; }

// Calls reach(node, children) for every node at the depth of node `first` that has children in the sweep, until it
// returns false.
template <class Reach> FN void descend(const float* nodes, int first, const Sweep& sweep, Reach reach) {
  struct Level {
    int node;
    u32 children;  // Those still to be seen.
  };
  Level above[MOST_LEVELS];
  int depth = 0;
  int node = 0;
  bool two_children = first > 0 && nodes[2] > EMPTY_BOX;  // Such a root isn't worth testing.
  u32 children = two_children ? 0b11 : sweep.touches(nodes);
  for (;;) {
    if (node >= first) {
      if (!reach(node, children)) return;
      children = 0;
    }
    if (children == 0) {
      if (depth == 0) return;
      depth--;
      node = above[depth].node;
      children = above[depth].children;
    }
    u32 others = children & (children - 1);
    above[depth] = {node, others};
    depth += others != 0;
    node = FAN * node + 1 + lowest_bit(children);
    children = sweep.touches(nodes + NODE_FLOATS * (i64)node);
  }
}

// Calls visit(item) for every item whose box the sweep touches, until it returns false. It may shorten the sweep.
template <class Visit> FN void walk(const float* nodes, int first_item, const Sweep& sweep, Visit visit) {
  descend(nodes, parent_of(first_item), sweep, [&](int node, u32 children) {
    for (; children; children &= children - 1)
      if (!visit(FAN * node + 1 - first_item + lowest_bit(children))) return false;
    return true;
  });
}
