// The records that the job's arrays hold. packing.py writes those of the scene and the stations.

struct alignas(16) Facet {
  float plane[4];  // Normal and offset.
  float depth;     // How thick the solid is that it bounds, with a sign for the side on which that lies. 0 in a sheet.
  float slab;
  float plane_index;
  float width;  // Of a rectangle, from side 0 to side 2. It is 0 in any other shape.
  float sides[4][4];
  float length;  // Of a rectangle, from side 1 to side 3.
  float low[3];
  float high[3];
  float unused;
};

struct Cell {
  float first_side;
  float end_side;
  float rate;  // The power falls by e to this in a metre. It is negative in a cell that is cut out of others.
  float limit;  // In foliage, the greatest such exponent of a whole leg. It is 0 elsewhere.
};

struct Transmitter {
  float position[3];
  float pattern;     // The pattern's first row, or -1 if isotropic.
  float axes[3][3];  // Boresight, right, up.
  float peak;        // The antenna's highest linear gain.
  float goal;        // The gain at which a receiver is covered.
  float min_gain;    // A path with less gain than this isn't traced.
};

struct Wedge {
  float start[3];
  float axes[3][3];  // Along its first face, into the air, and along the edge.
  float length;
  float opening;  // The angle of the air between its faces, over pi: the n of ITU-R P.526.
  float slab[2];
  float thickness;  // At the rim of a solid wall, how far along axes[1] its other face lies. Otherwise 0.
};

struct Crest {
  float start[3];
  float end[3];
  float gentle;  // Whether it is a fold of the terrain that is too flat to be a wedge.
};

// Up to 16 SBR rays that have been reflected off the same planes. They fill the first `size` lanes.
struct alignas(16) Packet {
  int size;
  int first_ray;
  int station;
  int plane;         // The last of those planes, or -1.
  int earlier;       // The sequence of those before it.
  float image[3];    // Where the SBR rays seem to come from.
  float axes[3][3];  // What the reflections have made of the x, y and z axes...
  float up[3];       // ...and of the antenna's own.
  float ray[TILE];   // Each SBR ray's first direction, counted from `first_ray`.
  float power[TILE];
};
static_assert(sizeof(Packet) == 4 * PACKET_FLOATS, "the host makes room for these");

struct Pair {
  u64 key;  // (sequence + 1) << 32 | block
  u64 candidates[BLOCK_TILES / TILES_A_WORD];
};
static_assert(sizeof(Pair) == 8 * PAIR_WORDS, "the host makes room for these");

// Paths along one sequence, to `size` receivers that are counted from the start of a block.
struct alignas(16) Bundle {
  float receiver[TILE];
  int sequence;
  int block;
  int size;
  int unused;
};
static_assert(sizeof(Bundle) == 4 * BUNDLE_FLOATS, "the host makes room for these");
