/* For the eye: a step that varies by subband and by place.
 *
 * The map has a small number for each cell of the picture. The codebook turns that into a gain for each subband
 * of the finest levels. Coefficients are divided by their gain before they are coded, and multiplied after. */
#ifndef VQ_STEP_MAP_H
#define VQ_STEP_MAP_H

#include "model.h"

enum {
    MAPPED_LEVELS = 4, /* at the last of them, a cell has one coefficient of each subband */
    GAIN_FRACTION = 12,
    MOST_GAIN = 3 * OCTAVE,
};
_Static_assert(1 << MAPPED_LEVELS == VQ_CELL_SIDE, "the mapped levels are those within a cell");

typedef struct {
    int8_t *cells; /* NULL if all are 0 */
    int32_t rows, columns;
} StepMap;

INLINE StepMap flat_map(VqGeometry geometry) {
    return (StepMap){NULL, (geometry.height - 1) / VQ_CELL_SIDE + 1, (geometry.width - 1) / VQ_CELL_SIDE + 1};
}

INLINE size_t cell_count(const StepMap *map) { return (size_t)map->rows * (size_t)map->columns; }

/* What the cells to the left of a cell and above it suggest for it. */
typedef struct {
    int32_t left, above;
} CellContext;

INLINE CellContext context_of(const StepMap *map, int32_t y, int32_t x) {
    const int8_t *cell = map->cells + (size_t)y * (size_t)map->columns + x;
    int32_t left = x ? cell[-1] : y ? cell[-map->columns] : 0;
    return (CellContext){left, y ? cell[-map->columns] : left};
}

/* Decodes new cells, which the caller frees. An empty stream leaves the map flat. */
VqStatus read_map(VqBytes stream, StepMap *map);

/* Returns false if memory runs out. */
bool write_map(const StepMap *map, VqBuffer *stream);

/* x times 2 to the power of `logarithm`, which is within ±8 octaves. A parabola stands for each octave. */
INLINE int64_t amplified(int64_t x, int32_t logarithm) {
    int32_t fraction = logarithm & (OCTAVE - 1),
            mantissa = 4096 + (fraction * (2689 * OCTAVE + 1407 * fraction) >> 16);
    return x * mantissa >> (12 - (logarithm >> 8));
}

/* Walks down the gains of one subband. */
typedef struct {
    const StepMap *map;
    int level;
    int32_t cell_row; /* the one that `row` holds */
    uint16_t by_cell[2 * VQ_MOST_CELL + 1];
    uint16_t *row; /* room for a row of the subband, and for a cell more */
} Gains;

Gains gains_begin(const StepMap *map, int level, int32_t by_cell, uint16_t *row);

/* Each works on `rows` rows from row `top` of the subband. */
void divide_by_gains(Gains gains, int32_t top, int32_t rows, int32_t columns, const int32_t *from, int32_t *to);
void multiply_by_gains(Gains gains, int32_t top, int32_t rows, int32_t columns, int32_t *band);
void multiply_values_by_gains(Gains gains, int32_t top, int32_t rows, int32_t columns, int32_t stride,
                              int16_t *values);

#endif
