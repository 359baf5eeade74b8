// A walk to the end of a tree, in the order that suits the device.
//
// It has three steps. `screen(item)` cheaply gives a number to go on with, or a negative one; `test(number, found)`
// fills in a Found, and says whether to keep it; and `take(found)` uses those that are kept.

#ifdef __CUDACC__
template <class Found, class Screen, class Test, class Take>
FN void walk_in_steps(const float* nodes, int first_item, const Sweep& sweep, Screen screen, Test test, Take take) {
  walk(nodes, first_item, sweep, [&](int item) {
    int number = screen(item);
    Found found;
    if (number >= 0 && test(number, found)) take(found);
    return true;
  });
}
#else
// For each byte, the positions of its set bits, a byte each in the order of memory.
struct BitPositions {
  unsigned char of[256][8] = {};
  constexpr BitPositions() {
    for (int byte = 0; byte < 256; byte++) {
      int count = 0;
      for (int bit = 0; bit < 8; bit++)
        if (byte >> bit & 1) of[byte][count++] = bit;
    }
  }
};
constexpr BitPositions BIT_POSITIONS;

// Writes `first` plus the position of each set bit of a byte, and then rubbish up to eight. Returns how many.
FN int list_bits(u32 byte, int first, unsigned char* out) {
  u64 positions;
  __builtin_memcpy(&positions, BIT_POSITIONS.of[byte], 8);
  positions += first * 0x0101010101010101ull;
  __builtin_memcpy(out, &positions, 8);
  return count_bits(byte);
}

// The most items under two levels of the tree.
constexpr int TWO_LEVELS = FAN * FAN;
// Items take the steps in runs of this many, which is a bit each in a word.
constexpr int AT_ONCE = 32;

// Lists the items that the sweep touches under some sibling leaves, counted from the first leaf's first.
FN int list_items(const float* first_leaf, u32 leaves, const Sweep& sweep, unsigned char* items) {
  u32 touched[FAN];
  for (u32 left = leaves; left; left &= left - 1)
    touched[lowest_bit(left)] = sweep.touches(first_leaf + NODE_FLOATS * lowest_bit(left));
  int count = 0;
  for (u32 left = leaves; left; left &= left - 1) {
    int leaf = lowest_bit(left);
    count += list_bits(touched[leaf] & 0xff, FAN * leaf, items + count);
    count += list_bits(touched[leaf] >> 8, FAN * leaf + 8, items + count);
  }
  return count;
}

// A processor loses more to a branch that it can't predict than to arithmetic. So it takes each step for all the items
// under two levels of the tree together, and keeps an item by setting a bit. No store's address waits for a test's
// result, since some processors hold every later load until it is known.
template <class Found, class Screen, class Test, class Take>
FN void walk_in_steps(const float* nodes, int first_item, const Sweep& sweep, Screen screen, Test test, Take take) {
  unsigned char items[TWO_LEVELS + 8];  // list_bits() may write eight past the end.
  int numbers[AT_ONCE];
  Found found[AT_ONCE];
  int first_leaf = parent_of(first_item);
  bool lone_leaf = first_leaf == 0;
  descend(nodes, parent_of(first_leaf), sweep, [&](int node, u32 leaves) {
    int leaf = lone_leaf ? 0 : FAN * node + 1;
    int count = list_items(nodes + NODE_FLOATS * (i64)leaf, lone_leaf ? 1 : leaves, sweep, items);
    for (int first = 0; first < count; first += AT_ONCE) {
      u32 screened = 0;
      for (int i = 0; i < AT_ONCE && first + i < count; i++) {
        numbers[i] = screen(FAN * (leaf - first_leaf) + items[first + i]);
        screened |= (u32)(numbers[i] >= 0) << i;
      }
      u32 kept = 0;
      for (; screened; screened &= screened - 1) {
        int i = lowest_bit(screened);
        kept |= (u32)test(numbers[i], found[i]) << i;
      }
      for (; kept; kept &= kept - 1) take(found[lowest_bit(kept)]);
    }
    return true;
  });
}
#endif
