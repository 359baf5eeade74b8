// The one argument of every scoring kernel. The host lays the struct out from this file, so keep a field to a line.
//
// A site is a station that has been traced, and a selection is a set of sites to be scored together. A row has a float
// for each receiver, in the order of their tiles. Levels are linear, in units of the noise.

struct ScoringJob {
  // What the receivers demand. A mask stands for one demand on a link: so many stations must deliver a level.
  const float* link_demands;     // Two rows a mask: the level, and the path gain that the uplink needs.
  const unsigned short* exempt;  // (mask, tile): the receivers that don't make that demand, or null for none.
  const float* sinr_demands;     // Two rows a band: the SINR demanded, and the one that channels are chosen for.
  const float* client_rows;      // The rows CLIENTS and LOTS.
  const u32* weights;            // One a receiver, or null for all ones.
  const int* channel_counts;     // One a band.
  const int* kept_channels;      // (band, kept_count): the channels of each selection's first sites, or -1 if free.
  // The batch that has just been traced.
  const float* gain;             // A row for each of its stations.
  const float* powers;           // One for each of them.
  // The sites.
  unsigned short* masks;         // (site, mask, tile): a bit for each receiver whose demand the site meets.
  float* levels;                 // (site, band) rows, or null if the masks will do.
  // The selections that are being scored.
  const int* selections;         // (selection, selection_size) sites.
  const int* added_sites;        // Sites to be tried, one at a time, beside the first selection.
  u32* conflicts;                // (selection, band, station, station)
  u64* assignments;              // (selection, band, ASSIGNMENT_ROWS, station)
  float* reception;              // (selection, band, RECEPTION_ROWS + most_channels) rows.
  unsigned short* allowed;       // (selection, tile): what SINR and room for clients allow, or null for everything.
  u64* scores;                   // One a selection: the weight that it serves.
  int receiver_count;
  int tile_count;
  int band_count;
  int mask_count;
  int needs_two;                 // A bit for each mask whose demand two stations must meet.
  int kept_count;
  float most_clients;            // That a station has room for.
  int band;                      // Of the batch, whose...
  int first_mask;                // ...masks run from here...
  int end_mask;                  // ...to here.
  int first_site;                // The batch's stations are the sites from here on.
  int station_count;
  int selection_count;
  int selection_size;
  int added_count;
  int most_channels;             // No station of these selections is on a higher channel.
};
static_assert(sizeof(ScoringJob) == 208, "the host lays out the same struct");

// The rows of `client_rows`.
constexpr int CLIENTS = 0;
constexpr int LOTS = 1;
// The rows of a selection's `assignments` in one band: each station's channel, and working memory for choosing it.
constexpr int CHANNEL = 0;
constexpr int CONFLICT_TOTAL = 1;
constexpr int TURN = 2;
constexpr int COST = 3;
constexpr int ASSIGNMENT_ROWS = 4;
// The rows of a selection's `reception` in one band. Each channel's total level follows them.
constexpr int BEST = 0;
constexpr int BEST_CHANNEL = 1;
constexpr int INTERFERENCE = 2;
constexpr int HAS_ROOM = 3;
constexpr int RECEPTION_ROWS = 4;
