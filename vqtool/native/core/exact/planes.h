/* The linear mode's view of a tile: the latest rows of each channel apart, and the taps that lie in them.
 *
 * A plane is a channel's samples, less green for red and blue. Those of the reference follow the tile's. */
#ifndef VQ_EXACT_PLANES_H
#define VQ_EXACT_PLANES_H

#include "rows.h"

enum {
    MARGIN = 2, /* columns at either end of a row, which repeat its edge */
    PLANE_ROWS = 3,
    OWN_TAPS = 11,
    OTHER_TAPS = 5,
    MOST_TAPS = OWN_TAPS + (2 * MOST_CHANNELS - 1) * OTHER_TAPS,
    WEIGHT_SHIFT = 8,
    WEIGHT_BITS = 11, /* with the sign */
    BLOCK = 16,
    FILTER_BITS = 4,
    MOST_FILTERS = 1 << FILTER_BITS,
};

typedef struct {
    int32_t *rows[2 * MOST_CHANNELS][PLANE_ROWS]; /* by plane, and by how far above the current row */
    int32_t width, channels, count;
    int32_t *memory; /* for free() */
} Planes;

/* At column x it is sample[x] − origin[x]. */
typedef struct {
    const int32_t *sample, *origin;
} Tap;

/* With the margins, and room for the last block to be whole. */
INLINE size_t row_length(VqGeometry tile) { return (size_t)(count_parts(tile.width, BLOCK) * BLOCK + 2 * MARGIN); }

/* Returns false if memory runs out. */
INLINE bool planes_start(Planes *planes, VqGeometry tile, bool has_reference) {
    size_t length = row_length(tile);
    *planes = (Planes){.width = tile.width, .channels = tile.channels, .count = tile.channels << has_reference};
    planes->memory = calloc((size_t)planes->count * PLANE_ROWS * length, sizeof(int32_t));
    for (int i = 0; planes->memory && i < planes->count * PLANE_ROWS; i++)
        planes->rows[i / PLANE_ROWS][i % PLANE_ROWS] = planes->memory + i * length + MARGIN;
    return planes->memory;
}

INLINE void fill_margins(int32_t *row, int32_t width) {
    for (int i = 1; i <= MARGIN; i++) row[-i] = row[0], row[width - 1 + i] = row[width - 1];
}

/* Makes `colours` the current row of the planes from `first` on. */
INLINE void planes_load(Planes *planes, int first, const Colour *colours) {
    for (int c = 0, width = planes->width; c < planes->channels; c++) {
        int32_t *row = planes->rows[first + c][0], green = -follows_green(c, planes->channels);
        for (int32_t x = 0; x < width; x++) row[x] = sample_of(colours[x], c) - (sample_of(colours[x], 0) & green);
        fill_margins(row, width);
    }
}

/* Makes row y the current one. A decoder has no `source`, and fills its own planes. `row` is room for one. */
INLINE void planes_move_down(Planes *planes, const Source *source, const Source *reference, int32_t y, Colour *row) {
    for (int p = 0; p < planes->count; p++) {
        int32_t **rows = planes->rows[p], *oldest = rows[2];
        rows[2] = rows[1], rows[1] = rows[0], rows[0] = oldest;
    }
    if (source) {
        exact_read_row(source, y, row);
        planes_load(planes, 0, row);
    }
    if (reference->samples) {
        exact_read_row(reference, y, row);
        planes_load(planes, planes->channels, row);
    }
}

INLINE int count_taps(const Planes *planes, int c) {
    return OWN_TAPS + OTHER_TAPS * (planes->count > planes->channels ? 2 * c + 1 : c);
}

/* Fills in channel c's taps, and returns their number. The first two are the only ones in its current row. */
INLINE int planes_taps(const Planes *planes, int c, Tap *taps) {
    static const int8_t OWN[OWN_TAPS][2] = {{0, -1}, {0, -2}, {1, -2}, {1, -1}, {1, 1}, {1, 2},
                                            {2, -2}, {2, -1}, {2, 0},  {2, 1},  {2, 2}};
    static const int8_t OTHER[OTHER_TAPS][2] = {{0, -1}, {0, 1}, {1, -1}, {1, 0}, {1, 1}};
    int count = 0;
    for (int i = 0; i < OWN_TAPS; i++)
        taps[count++] = (Tap){planes->rows[c][OWN[i][0]] + OWN[i][1], planes->rows[c][1]};
    for (int p = 0; p < planes->count; p++)
        for (int i = 0; (p < c || (p >= planes->channels && p <= planes->channels + c)) && i < OTHER_TAPS; i++)
            taps[count++] = (Tap){planes->rows[p][OTHER[i][0]] + OTHER[i][1], planes->rows[p][0]};
    return count;
}

/* A filter is a weight for each tap. Each block of a channel chooses one. */
typedef struct {
    int32_t count;
    int32_t weights[MOST_FILTERS][MOST_TAPS];
    uint8_t *choices; /* in reading order */
} Filters;

INLINE int32_t count_blocks(VqGeometry tile) {
    return count_parts(tile.width, BLOCK) * count_parts(tile.height, BLOCK);
}

/* Fills channel c's filters, which are zeroed and have room for the choices. Returns false if memory runs out. */
bool exact_design_filters(const Source *source, const Source *reference, int c, Filters *filters);

#endif
