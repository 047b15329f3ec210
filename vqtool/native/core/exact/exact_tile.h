/* A tile's coding state: its last few rows, and where the current pixel's neighbours lie in them. */
#ifndef VQ_EXACT_TILE_H
#define VQ_EXACT_TILE_H

#include "exact_fit.h"
#include "exact_index.h"

enum {
    MOST_CHANNELS = 4,
    REACH = 3,     /* of the furthest neighbour */
    KEPT_ROWS = 8, /* a power of two that covers REACH rows above and one below */
    CUES = 8,      /* the last two are always 0, and only fill a vector */
    SCALE_CLASSES = 4,
};

/* Each neighbour's place, and the nearer neighbour that is subtracted from it to make a tap.
 * Those from CAUSAL on are still to come, so only the base has them. */
enum { HERE, WEST, NORTH, NORTH_WEST, NORTH_EAST, NORTH_2 = 6, NORTH_EAST_2 = 10 };
enum { CAUSAL = 25, NEIGHBOURS = 29 };
static const struct {
    int8_t x, y, nearer;
} NEIGHBOUR[NEIGHBOURS] = {
    {0, 0, 1},    {-1, 0, 1},  {0, -1, 3},  {-1, -1, 1},  {1, -1, 2},  {-2, 0, 1},
    {0, -2, 2},   {1, -2, 4},  {-2, -1, 3}, {-1, -2, 3},  {2, -1, 4},  {-2, -2, 9},
    {2, -2, 7},   {-3, 0, 5},  {0, -3, 6},  {-3, -1, 8},  {1, -3, 7},  {-1, -3, 9},
    {3, -1, 10},  {-3, -2, 11}, {2, -3, 12}, {-2, -3, 11}, {3, -2, 12}, {-3, -3, 21},
    {3, -3, 20},  {1, 0, 0},   {0, 1, 0},   {-1, 1, 26},  {1, 1, 26},
};

/* What is kept of each sample, in FINE units: the sample less its guide; the sample less its predicted
 * mean; the base; and a zero, for a tap that subtracts nothing. */
enum { EXCESS, ERROR, BASE, NOTHING, FIELDS };

typedef struct {
    int field; /* counted from the pixel's first */
    int neighbour;
} Tap;

typedef struct {
    Tap taps[MOST_TERMS];
    int32_t added[MOST_TERMS], subtracted[MOST_TERMS]; /* each tap's two fields, from the current pixel */
    Fit fit;
    int32_t *haze;  /* for each column, and one more at either end, a wide average of the errors */
    int32_t around; /* the average error near the sample coded last */
    int32_t cue_weights[CUES];
    Mixer mixers[SCALE_CLASSES][QUESTIONS];
} Channel;

typedef struct {
    int32_t x, y;
} Place;

typedef struct {
    int32_t height, width, channels, peak, bound;
    const uint16_t *base; /* or NULL */
    int32_t *rows;        /* KEPT_ROWS × width × channels × FIELDS */
    Place place;
    int32_t *pixel;
    int32_t offsets[NEIGHBOURS];
    int32_t inner_row; /* the row for whose inner columns the offsets hold, or −1 */
    Channel channel[MOST_CHANNELS];
    Squash squash;
    RangeCoder coder;
    int64_t work; /* the samples and pixels that took the slow way */
} Tile;

/* A neighbour outside the tile moves to its edge. If that puts a causal one among the pixels still to
 * come, it is the pixel to the left, or else the one above. */
INLINE Place neighbour_of(const Tile *tile, Place from, int i) {
    Place place = {clamp32(from.x + NEIGHBOUR[i].x, 0, tile->width - 1),
                   clamp32(from.y + NEIGHBOUR[i].y, 0, tile->height - 1)};
    if (i >= CAUSAL || place.y < from.y || place.x < from.x) return place;
    return from.x ? (Place){from.x - 1, from.y} : (Place){0, max32(from.y - 1, 0)};
}

INLINE int32_t *pixel_at(const Tile *tile, Place place) {
    return tile->rows + ((place.y & (KEPT_ROWS - 1)) * tile->width + place.x) * tile->channels * FIELDS;
}

static void tile_find_neighbours(Tile *tile) {
    int32_t *offsets = tile->offsets;
    for (int i = WEST; i < NEIGHBOURS; i++)
        offsets[i] = (int32_t)(pixel_at(tile, neighbour_of(tile, tile->place, i)) - tile->pixel);
    for (Channel *channel = tile->channel; channel < tile->channel + tile->channels; channel++)
        for (int i = 0; i < channel->fit.settings.terms; i++) {
            Tap tap = channel->taps[i];
            channel->added[i] = tap.field + offsets[tap.neighbour];
            channel->subtracted[i] =
                tap.field % FIELDS == ERROR ? NOTHING : tap.field + offsets[NEIGHBOUR[tap.neighbour].nearer];
        }
}

INLINE void tile_move(Tile *tile, Place place) {
    bool inner = place.x >= REACH && place.x < tile->width - REACH;
    tile->place = place;
    tile->pixel = pixel_at(tile, place);
    if (!inner || tile->inner_row != place.y) tile_find_neighbours(tile);
    tile->inner_row = inner ? place.y : -1;
}

/* Makes room for row `y`, and loads its base. */
INLINE void tile_open_row(Tile *tile, int32_t y) {
    int32_t *row = pixel_at(tile, (Place){0, y}), count = tile->width * tile->channels;
    memset(row, 0, sizeof(int32_t) * FIELDS * (size_t)count);
    if (!tile->base || y == tile->height) return;
    for (int32_t i = 0; i < count; i++)
        row[i * FIELDS + BASE] = min32(tile->base[y * count + i], tile->peak) * FINE;
}

/* What is known of a sample beforehand: its base and, for red and blue, how far green left its own. */
INLINE int32_t guide_of(const Tile *tile, const int32_t *pixel, int c) {
    return pixel[c * FIELDS + BASE] + (tile->channels >= 3 && (c == 1 || c == 2) ? pixel[EXCESS] : 0);
}

#endif
