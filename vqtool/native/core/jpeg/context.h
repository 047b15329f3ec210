/* What the networks may see of a block's surroundings.
 *
 * Sixteen blocks are coded at once, one in each lane of every row of numbers. Lane n works through the block
 * rows n, n + 16 and so on, two blocks behind the lane above it, so each block's upper neighbours are done. */
#ifndef VQ_JPEG_CONTEXT_H
#define VQ_JPEG_CONTEXT_H

#include <stdalign.h>

#include "frame.h"

enum {
    LANES = 16,
    LAG = 2,
    GUIDES = 2,            /* earlier components that a component sees: the first, and the one before it */
    DIAGONALS = 2 * SIDE - 1,
    WINDOW = 16,           /* means around a block: the first CAUSAL precede it, and the last is its own */
    CAUSAL = 9,
    VALUE_FRACTION = 4,    /* coefficients are seen times their steps, in sixteenths */
    FEATURE_FRACTION = 10, /* of all that a network's layers take and give */
    MOST_STEP = 4096,      /* a larger step is seen as this */
};

typedef enum { MEANS_PASS, DETAILS_PASS, PASSES } Pass;

/* Where each kind of row starts. A codebook's taps are numbers of rows. */
enum {
    ROW_HERE = 0, /* zero until it is coded */
    ROW_LEFT = ROW_HERE + AREA,
    ROW_ABOVE = ROW_LEFT + AREA,
    ROW_NEAR = ROW_ABOVE + AREA, /* the neighbours' mean magnitude */
    PLANE_ROWS = ROW_NEAR + AREA, /* each guide then has the same four kinds */
    ROW_ABOVE_LEFT = (1 + GUIDES) * PLANE_ROWS,
    ROW_ABOVE_RIGHT = ROW_ABOVE_LEFT + AREA,
    ROW_WIDE = ROW_ABOVE_RIGHT + AREA, /* four times a running mean of ROW_NEAR */
    ROW_LOG_STEP = ROW_WIDE + AREA,
    ROW_MEANS = ROW_LOG_STEP + AREA, /* a window for each pass and plane */
    ROW_SLOPE = ROW_MEANS + PASSES * (1 + GUIDES) * WINDOW, /* against each guide, as known before each diagonal */
    ROW_AGREEMENT = ROW_SLOPE + GUIDES * DIAGONALS,
    ROW_HAS_LEFT = ROW_AGREEMENT + GUIDES * DIAGONALS,
    ROW_HAS_ABOVE,
    ROW_IS_BLOCK,
    ROW_ZERO,
    CONTEXT_ROWS,
};

typedef struct {
    alignas(32) int16_t lanes[LANES];
} Row;

/* A piece of a component, or of a guide to it. A guide has the component's size, and is already times its steps. */
typedef struct {
    int32_t width, height;
    int16_t *means;
    Block *blocks;
} Plane;

/* Sums over pairs of a component's and a guide's coefficients, from which the slope between them is fitted. */
typedef struct {
    int32_t products[LANES], magnitudes[LANES], squares[LANES];
} Fit;

typedef struct {
    Row rows[CONTEXT_ROWS];
    Plane planes[1 + GUIDES];
    int guides;
    int32_t steps[AREA];
    int32_t period; /* moves from one of a lane's rows to its next */
    int32_t x[LANES], y[LANES];
    int32_t places[LANES];     /* in the planes, or NO_BLOCK */
    int32_t references[LANES]; /* what each mean is coded against */
    Fit fits[GUIDES];
} Context;

enum { NO_BLOCK = -1 };

/* The first coefficient of each diagonal, in zigzag order, and then AREA. */
extern const uint8_t JPEG_DIAGONAL_STARTS[DIAGONALS + 1];

INLINE int16_t saturated(int32_t x) { return (int16_t)clamp32(x, -INT16_MAX, INT16_MAX); }

INLINE int16_t dequantised(int32_t value, int32_t step) {
    return saturated(saturated(value * step) * (1 << VALUE_FRACTION));
}

/* `planes` are the component's own and then its guides. Returns how many moves cover them. */
int32_t jpeg_start_context(Context *context, const Plane *planes, int guides, const int32_t *steps);

/* Puts each lane on its block for this move. Returns whether any has one. */
bool jpeg_move(Context *context, int32_t move);

/* These fill in the rows of a pass. That of the details must be called after every move. */
void jpeg_see_means(Context *context);
void jpeg_see_details(Context *context);

/* Brings the slopes up to date, once the diagonals before this one are in ROW_HERE. */
void jpeg_see_diagonal(Context *context, int diagonal);

#endif
