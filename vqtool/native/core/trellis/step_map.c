/* The step map that step_map.h declares: its stream, and its gains. */
#include "step_map.h"

#include "core/common/calls.h"
#include "core/common/fields.h"
#include "core/common/mixing.h"

enum {
    GAPS = 4,      /* between a cell's two neighbours: 0, 1, 2, or more */
    DISTANCES = 4, /* from the guess, likewise */
    LARGEST_WEIGHED = 1 << 27,
    MOST_BYTES_PER_CELL = 32, /* no question costs more than a byte, and a cell asks at most this many */
    LEAST_CHANCE = CERTAIN / 128,
};

typedef struct {
    Counter differs, inwards, further[2][DISTANCES];
} Chances;

INLINE bool code_bit(RangeCoder *coder, Counter *counter, bool bit) {
    bit = range_code(coder, bit, clamp32(CERTAIN / 2 + counter->lean, LEAST_CHANCE, CERTAIN - LEAST_CHANCE));
    counter_learn(counter, bit);
    return bit;
}

/* From a guess between the neighbours, which leans to the left one: whether it is wrong, which way, and how far. */
INLINE int32_t code_cell(RangeCoder *coder, Chances chances[GAPS], CellContext context, int32_t cell) {
    int32_t gap = context.above - context.left, guess = context.left + gap / 2, inwards = gap < 0 ? -1 : 1;
    Chances *own = &chances[min32(abs(gap), GAPS - 1)];
    if (!code_bit(coder, &own->differs, cell != guess)) return guess;
    bool is_inwards = code_bit(coder, &own->inwards, (cell - guess) * inwards > 0);
    int32_t sign = is_inwards ? inwards : -inwards, value = guess + sign;
    for (int distance = 0; sign * value < VQ_MOST_CELL; distance++, value += sign)
        if (!code_bit(coder, &own->further[is_inwards][min32(distance, DISTANCES - 1)], value != cell)) break;
    return clamp32(value, -VQ_MOST_CELL, VQ_MOST_CELL);
}

static void code_map(RangeCoder *coder, const StepMap *map) {
    Chances chances[GAPS] = {0};
    int8_t *cell = map->cells;
    for (int32_t y = 0; y < map->rows && !range_overrun(coder); y++)
        for (int32_t x = 0; x < map->columns; x++, cell++) {
            int32_t value = code_cell(coder, chances, context_of(map, y, x), coder->out ? *cell : 0);
            if (!coder->out) *cell = (int8_t)value;
        }
}

VqStatus read_map(VqBytes stream, StepMap *map) {
    if (!stream.size) return success();
    if (!(map->cells = malloc(cell_count(map)))) return out_of_memory();
    RangeCoder coder = range_decoder(stream.data, (int64_t)stream.size);
    code_map(&coder, map);
    return range_overrun(&coder) ? damaged("a layer is damaged: its step map ends too soon") : success();
}

bool write_map(const StepMap *map, VqBuffer *stream) {
    size_t count = map->cells ? cell_count(map) : 0, zeros = 0;
    while (zeros < count && !map->cells[zeros]) zeros++;
    if (zeros == count) return true;
    if (!buffer_reserve(stream, MOST_BYTES_PER_CELL * (count + 1))) return false;
    RangeCoder coder = range_encoder(stream->data, (int64_t)stream->capacity);
    code_map(&coder, map);
    range_finish(&coder);
    stream->size = (size_t)coder.position;
    return true;
}

Gains gains_begin(const StepMap *map, int level, int32_t by_cell, uint16_t *row) {
    Gains gains = {.map = map, .level = level, .cell_row = -1, .row = row};
    for (int cell = -VQ_MOST_CELL; cell <= VQ_MOST_CELL; cell++)
        gains.by_cell[VQ_MOST_CELL + cell] =
            (uint16_t)amplified(1 << GAIN_FRACTION, clamp32(cell * by_cell, -MOST_GAIN, MOST_GAIN));
    return gains;
}

INLINE const uint16_t *gains_of_row(Gains *gains, int32_t y) {
    enum { WIDEST_CELL = VQ_CELL_SIDE / 2 };
    int shift = MAPPED_LEVELS - 1 - gains->level;
    if (y >> shift == gains->cell_row) return gains->row;
    gains->cell_row = y >> shift;
    const int8_t *cells = gains->map->cells + (size_t)gains->cell_row * (size_t)gains->map->columns;
    /* A cell writes past its own columns, and the next overwrites that. */
    for (ptrdiff_t x = 0; x < gains->map->columns; x++) {
        uint16_t gain = gains->by_cell[VQ_MOST_CELL + cells[x]], *to = gains->row + (x << shift);
        for (int i = 0; i < WIDEST_CELL; i++) to[i] = gain;
    }
    return gains->row;
}

typedef enum { DIVIDE, MULTIPLY, MULTIPLY_VALUES } Operation;

typedef struct {
    Operation operation;
    int32_t top, rows, columns, stride;
    const int32_t *from;
    void *to;
} Weighing;

INLINE void weigh(Gains *gains, Weighing job) {
    enum { ONE = 1 << GAIN_FRACTION };
    for (ptrdiff_t y = 0; y < job.rows; y++) {
        const uint16_t *restrict row = gains_of_row(gains, job.top + (int32_t)y);
        if (job.operation == MULTIPLY_VALUES) {
            int16_t *restrict values = (int16_t *)job.to + y * job.stride;
            for (int x = 0; x < job.columns; x++)
                values[x] =
                    (int16_t)clamp32((values[x] * row[x] + ONE / 2) >> GAIN_FRACTION, -INT16_MAX, INT16_MAX);
            continue;
        }
        int32_t *restrict to = (int32_t *)job.to + y * job.stride;
        for (int x = 0; job.operation == DIVIDE && x < job.columns; x++)
            to[x] = (int32_t)((float)clamp32(job.from[y * job.stride + x], -LARGEST_WEIGHED, LARGEST_WEIGHED) *
                              ONE / row[x]);
        for (int x = 0; job.operation == MULTIPLY && x < job.columns; x++) {
            int32_t coefficient =
                clamp32(to[x], -LARGEST_WEIGHED, LARGEST_WEIGHED); /* in two parts, to fit 32 bits */
            to[x] = (coefficient >> GAIN_FRACTION) * row[x] +
                    (((coefficient & (ONE - 1)) * row[x] + ONE / 2) >> GAIN_FRACTION);
        }
    }
}

static void weigh_portable(Gains *gains, Weighing job) { weigh(gains, job); }
AVX2 static void weigh_avx2(Gains *gains, Weighing job) { weigh(gains, job); }

void divide_by_gains(Gains gains, int32_t top, int32_t rows, int32_t columns, const int32_t *from, int32_t *to) {
    (vq_avx2 ? weigh_avx2 : weigh_portable)(&gains, (Weighing){DIVIDE, top, rows, columns, columns, from, to});
}

void multiply_by_gains(Gains gains, int32_t top, int32_t rows, int32_t columns, int32_t *band) {
    (vq_avx2 ? weigh_avx2 : weigh_portable)(&gains, (Weighing){MULTIPLY, top, rows, columns, columns, NULL, band});
}

void multiply_values_by_gains(Gains gains, int32_t top, int32_t rows, int32_t columns, int32_t stride,
                              int16_t *values) {
    (vq_avx2 ? weigh_avx2 : weigh_portable)(&gains,
                                            (Weighing){MULTIPLY_VALUES, top, rows, columns, stride, NULL, values});
}
