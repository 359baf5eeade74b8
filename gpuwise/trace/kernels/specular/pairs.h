// The hash sets of sequences and of pairs. A pair is a sequence and a block of tiles, with a bit for each receiver.

// A search that takes more probes than this finds the set too full.
constexpr int PROBES = 48;

// Fibonacci hashing, after folding the key's halves together.
FN u32 scramble(u64 key) { return (u32)(((key ^ key >> 29) * 0x9e3779b97f4a7c15ull) >> 32); }

// The slot that holds the key, or -1 if the set is too full. Slots are `words` long, and start with their key.
// `on_new(slot)` is called by the one thread that puts the key there.
template <class New> FN int find_slot(u64* set, int words, int room, u64 key, New on_new) {
  u32 slot = scramble(key);
  for (int probe = 1; probe <= PROBES; probe++) {
    slot &= room - 1;
    u64* at = set + (i64)words * slot;
    u64 held = peek(at);
    if (held == 0) held = claim(at, key);
    if (held == 0) on_new(slot);
    if (held == 0 || held == key) return slot;
    slot += probe;
  }
  return -1;
}

// A key holds a sequence, and a plane or a block. It is never 0, which marks an empty slot.
FN u64 key_of(int sequence, int second) { return (u64)(sequence + 1) << 32 | (u32)second; }
FN int sequence_of(u64 key) { return (int)(key >> 32) - 1; }
FN int second_of(u64 key) { return (int)(u32)key; }

// The number of a packet's sequence. Many packets die without needing it, so it is looked up late.
struct Sequence {
  int number;  // Negative until it is known.

  // If the set is full, the batch will be traced again, and the station's own number does until then.
  METHOD int of(const Job& job, const Packet& packet) {
    if (number >= 0) return number;
    u64 key = key_of(packet.earlier, packet.plane);
    int slot = once([&] { return find_slot(job.sequences, 1, job.sequence_room, key, [](int) {}); });
    if (slot < 0) report_full(job, FULL_SEQUENCES);
    number = slot < 0 ? packet.station : job.station_count + slot;
    return number;
  }
};

// Adds some lanes of a tile to the receivers that a sequence is to be traced to.
FN void add_to_pair(const Job& job, int sequence, int tile, u32 lanes) {
  int slot = once([&] {
    int found = find_slot(job.pairs, PAIR_WORDS, job.pair_room, key_of(sequence, tile / BLOCK_TILES), [&](int fresh) {
      job.pair_list[atomic_add(job.counters + PAIR_COUNTS + job.order, 1u)] = fresh;
    });
    if (found < 0) return found;
    u64* word = ((Pair*)job.pairs)[found].candidates + tile % BLOCK_TILES / TILES_A_WORD;
    u64 candidates = (u64)lanes << TILE * (tile % TILES_A_WORD);
    if (candidates & ~peek(word)) atomic_or(word, candidates);
    return found;
  });
  if (slot < 0) report_full(job, FULL_PAIRS);
}

FN u32 candidate_lanes(const Pair& pair, int tile) {
  return (unsigned short)(pair.candidates[tile / TILES_A_WORD] >> TILE * (tile % TILES_A_WORD));
}

// A bit for each tile of the block that has a candidate.
FN u32 candidate_tiles(const Pair& pair) {
  u32 tiles = 0;
  for (int tile = 0; tile < BLOCK_TILES; tile++) tiles |= (u32)(candidate_lanes(pair, tile) != 0) << tile;
  return tiles;
}
