// The one argument of every tracing kernel. The host reads this file to lay the struct out, so keep a field to a line.

struct Job {
  // The scene.
  const float* nodes;        // The facets' tree: 6 x 16 floats a node (see Bvh).
  const int* facet_of;       // The facet that each item of that tree is.
  const float* facets;       // Facet records.
  const float* planes;       // PLANE_FLOATS: normal and offset, then the low and high corners round its facets.
  const float* slabs;        // Field coefficients: see slab_field().
  const float* slab_powers;  // Their squares for the SBR rays: T and R, each TE and TM, in POWER_BINS bins a slab.
  const float* wedges;       // Wedge records.
  const float* transition;   // The UTD transition function: see utd_term().
  const float* patches;      // Patch records.
  const float* rays;         // The SBR rays' first directions, 4 floats each.
  const float* cell_nodes;   // The tree over the cells of absorbing bodies.
  const float* cells;        // Cell records, in that tree's order.
  const float* cell_sides;   // 4 floats: outward normal and offset.
  const float* crest_nodes;  // The tree over the crests.
  const float* crests;       // Crest records, in that tree's order.
  const float* ground_nodes; // The tree over the facets of the ground.
  const int* ground_facet_of; // The facet that each of its items is.
  // The batch.
  const float* stations;     // Transmitter records.
  const float* patterns;     // The four corner gains of each square degree of each antenna.
  const float* tile_nodes;   // The receivers' tree.
  const float* tiles;        // 4 x 16 floats a tile: x, y, z, and a factor on the goal that is negative in padding.
  const float* points;       // The same, as 4 floats a receiver.
  const float* tile_balls;   // 4 floats: the centre and the radius of a ball round each tile.
  const float* compartments; // Each receiver's, counted from 0. It is null unless the building is furnished.
  const float* passing;      // (station, compartment): the share of the background that gets there.
  float* gain;               // (station, receiver): the linear gain so far.
  float* need;               // (station, receiver): the weakest path that is still worth tracing.
  float* least_need;         // (station, tile): the lowest of that in each tile.
  u64* sums;                 // (SUM_ROWS, station, receiver): power, moments of delay, the direct path's shade.
  float* moments;            // (2, station, receiver), or null if delays aren't wanted.
  // Work in progress.
  u32* counters;             // Their places are named below.
  float* packets;             // Two queues of SHARDS x shard_room Packet records; orders alternate between them.
  u64* sequences;            // Hash set of (parent + 1) << 32 | plane. Stations come first, then its own slots.
  u64* pairs;                // Hash set of Pair records.
  int* pair_list;            // Its slots that this order has filled.
  float* bundles;            // Bundle records, pair_room at most.
  int* lit;                  // LitEdge records, and later LitPatch records.
  u64* visible;               // Queue of packed Visible records.
  int first_facet_item;
  int first_tile_item;
  int first_cell_item;
  int first_crest_item;
  int first_ground_item;
  int hilly;                 // Whether any crest is gentle.
  int absorbing;             // Whether there are any cells.
  int wedge_count;
  int patch_count;
  int ray_count;
  int station_count;
  int tile_count;
  int compartment_count;
  int tile_from;             // Only tiles from here...
  int tile_to;               // ...to here are traced.
  int lit_from;              // Only lit edges or patches from here...
  int lit_to;                // ...to here are looked from.
  int order;                 // Reflections so far.
  int last_order;
  int shard_room;
  int sequence_room;         // A power of two.
  int pair_room;             // A power of two.
  int diffracting;           // Whether the sums are those of diffraction.
  float tolerance;           // Metres that single precision can resolve here.
  float spreading;           // (wavelength / 4 pi)^2
  float wavenumber;
  float air_rate;            // The air, with any clutter, makes the power fall by e to this in a metre.
  float cone;                // Tangent of an SBR ray's half-angle.
  float cut;                 // Share of a receiver's gain under which a path is dropped.
  float patch_near;          // No patch within this of either end of a link is passed over for being far.
  float background_share;    // Of free space, at BACKGROUND_DISTANCE...
  float background_fall;     // ...and the power of the distance by which that share falls.
  float lowest_receiver;
  float highest_receiver;
  float extent;              // No facet is further than this from the origin.
};
static_assert(sizeof(Job) == 448, "the host lays out the same struct");

// Receivers in a tile, children of a tree's node, and reflections in a path.
constexpr int TILE = 16;
constexpr int FAN = 16;
constexpr int MAX_ORDER = 16;
// The sizes of the tables that tables.py makes.
constexpr int SLAB_STEPS = 512;
constexpr int POWER_BINS = 64;
constexpr int TRANSITION_STEPS = 256;
// A block is a run of tiles. Paths along one sequence to one block are packed together.
constexpr int BLOCK_TILES = 32;
constexpr int TILES_A_WORD = 4;

// The floats of a plane: its corners, whether it is the ground's, and the slab of the ground there.
constexpr int PLANE_LOW = 4;
constexpr int PLANE_IS_GROUND = 7;
constexpr int PLANE_HIGH = 8;
constexpr int PLANE_SLAB = 11;
constexpr int PLANE_FLOATS = 12;

// Queues are sharded, and their counters lie a cache line apart, so that threads rarely meet.
constexpr int SHARDS = 16;
constexpr int LINE = 32;
// The first line of `counters`: a flag for each buffer that may fill, and the lengths of two lists.
constexpr int FULL_PACKETS = 0;
constexpr int FULL_SEQUENCES = 1;
constexpr int FULL_PAIRS = 2;
constexpr int LIT_COUNT = 3;
constexpr int VISIBLE_COUNT = 4;
// Two more lines have a counter for each order. Then each shard of each order has a line.
constexpr int PAIR_COUNTS = 32;
constexpr int BUNDLE_COUNTS = 64;
constexpr int SHARD_COUNTS = 96;

// The rows of `sums`. Two moments of delay start at DELAY_SUMS.
constexpr int POWER_SUM = 0;
constexpr int DELAY_SUMS = 1;
constexpr int SHADE_SUM = 3;
constexpr int SUM_ROWS = 4;
// Excess lengths are summed in units of this many extents of the scene, which keeps them under one.
constexpr int DELAY_SCALE = 8;

// The sizes of the records that the host makes room for.
constexpr int LIT_WORDS = 12;
constexpr int LIT_PATCH_WORDS = 12;
constexpr int PAIR_WORDS = 9;
constexpr int PACKET_FLOATS = 52;
constexpr int BUNDLE_FLOATS = 20;
