/* Choosing and coding one pass's indices. Busy coefficients go through the trellis. Quiet ones are
 * nearly all zero, so only the runs between the others are coded, and those get a plain quantiser. */
#include "strip.h"

enum { LARGEST_INDEX = 1 << 23, LARGEST_ERROR = 1024, RUN_ADAPTATION = 5 };

/* Where a pass reads and writes. */
typedef struct {
    int16_t *values, *magnitudes;
    int32_t *band;
    const int32_t *original;
    int32_t step;
    double per_unit;
} Subband;

INLINE Subband subband_of(const Strip *strip) {
    return (Subband){
        .values = plane_at(strip, plane_of(strip->channel, VALUE + strip->subband)),
        .magnitudes = plane_at(strip, plane_of(strip->channel, MAGNITUDE + strip->subband)),
        .band = band_of(strip),
        .original = strip->search ? strip->search->original : NULL,
        .step = strip->step,
        .per_unit = (double)STEP / strip->step,
    };
}

INLINE int32_t target_at(const Subband *subband, int32_t outlet) {
    double value = clamp32(subband->original[outlet], -LARGEST_VALUE / 2, LARGEST_VALUE / 2) * subband->per_unit;
    return (int32_t)(value + __builtin_copysign(0.5, value));
}

/* Quantiser 0 has the even multiples of half a step; quantiser 1 has the odd ones, and zero. */
INLINE int32_t point_of(const Class *class, int quantiser, int32_t index) {
    return max32(2 * index - quantiser, 0) * (STEP / 2) +
           class->offsets[quantiser][min32(index, TRAINED_POINTS + 1)];
}

INLINE void store(const Subband *subband, int32_t place, int32_t outlet, int32_t value, int32_t magnitude) {
    int64_t coefficient = ((int64_t)value * subband->step + STEP / 2) >> 5;
    coefficient = coefficient < LARGEST_VALUE ? coefficient : LARGEST_VALUE;
    subband->band[outlet] = (int32_t)(coefficient > -LARGEST_VALUE ? coefficient : -LARGEST_VALUE);
    subband->values[place] = saturate(value);
    subband->magnitudes[place] = (int16_t)min32(magnitude, INT16_MAX);
}

INLINE int32_t code_index(RangeCoder *coder, const Class *class, int quantiser, int32_t index) {
    int32_t high = range_symbol(coder, min32(index >> class->shift, ESCAPE), class->ends[quantiser], SYMBOLS);
    if (high < ESCAPE && !class->shift) return high;
    if (high == ESCAPE) high += (int32_t)range_escape(coder, (uint32_t)((index >> class->shift) - ESCAPE));
    int64_t whole = (int64_t)high << class->shift | range_bits(coder, (uint32_t)index, class->shift);
    return whole < LARGEST_INDEX ? (int32_t)whole : LARGEST_INDEX;
}

/* Squared error plus weighted bits, in 1/256 of a squared half step. */
INLINE int32_t cost_of(const Search *search, const Class *class, const uint16_t *bits, int quantiser, int32_t size,
                       int32_t index) {
    int32_t error = min32(abs(size - point_of(class, quantiser, index)), LARGEST_ERROR),
            high = index >> class->shift;
    int32_t length = bits[min32(high, ESCAPE)] + (index ? 256 : 0);
    if (high >= ESCAPE) length += (2 * bit_length((uint32_t)(high - ESCAPE + 1)) - 1) * 256;
    return error * error + (length * search->prices->rate_weight >> 8);
}

/* For each quantiser and parity, the best of the two indices around a residual, and zero. */
INLINE void price_branches(const Strip *strip, int n, int32_t size) {
    Search *search = strip->search;
    const Class *class = &strip->model->classes[strip->classes[n]];
    int32_t costs[2][2], least = INT32_MAX;
    for (int quantiser = 0; quantiser < 2; quantiser++) {
        const uint16_t *bits = strip->model->bits[strip->classes[n]][quantiser];
        int32_t below = (size + quantiser * STEP / 2) / STEP, odd = below | 1, even = (below + 1) & ~1;
        int32_t even_cost = cost_of(search, class, bits, quantiser, size, even);
        int32_t zero_cost = size < LARGEST_ERROR ? cost_of(search, class, bits, quantiser, size, 0) : INT32_MAX;
        search->candidates[n][quantiser][0] = zero_cost < even_cost ? 0 : even;
        search->candidates[n][quantiser][1] = odd;
        costs[quantiser][0] = min32(zero_cost, even_cost);
        costs[quantiser][1] = cost_of(search, class, bits, quantiser, size, odd);
        least = min32(least, min32(costs[quantiser][0], costs[quantiser][1]));
    }
    for (int i = 0; i < 4; i++)
        search->branches[n].cost[i / 2][i % 2] = (int16_t)min32(costs[i / 2][i % 2] - least, DEAREST_BRANCH);
}

INLINE double saving(int32_t target, int32_t value) { return (2.0 * target - value) * value; }

INLINE void encode_busy(Strip *strip) {
    Search *search = strip->search;
    const Subband subband = subband_of(strip);
    RangeCoder coder = strip->coder;
    int count = strip->counts[BUSY];
    double gain = 0;
    for (int n = 0; n < count; n++) {
        search->targets[n] = target_at(&subband, strip->outlets[n]);
        price_branches(strip, n, abs(search->targets[n] - strip->means[n]));
    }
    viterbi_search(search->branches, count, search->decisions, search->parities);
    for (int n = 0, state = 0; n < count; n++) {
        const Class *class = &strip->model->classes[strip->classes[n]];
        int32_t quantiser = state & 1, target = search->targets[n], mean = strip->means[n];
        int32_t index = code_index(&coder, class, quantiser, search->candidates[n][quantiser][search->parities[n]]);
        if (index) range_bit(&coder, target < mean);
        int32_t point = point_of(class, quantiser, index), value = target < mean ? mean - point : mean + point;
        store(&subband, strip->places[n], strip->outlets[n], value, class->magnitude_bias + 2 * point);
        state = next_state(state, index & 1);
        gain += saving(target, value);
        if (search->observer)
            search->observer->coded(search->observer, (Outcome){target, mean, strip->classes[n], quantiser, index});
    }
    strip->coder = coder;
    search->gain += gain;
}

INLINE void decode_busy(Strip *strip) {
    const Subband subband = subband_of(strip);
    const Class *classes = strip->model->classes;
    RangeCoder coder = strip->coder;
    coder.out = NULL; /* as it was; this lets the compiler drop the encoder's half */
    for (int n = 0, state = 0, count = strip->counts[BUSY]; n < count; n++) {
        const Class *class = &classes[strip->classes[n]];
        int32_t value = strip->means[n], magnitude = class->magnitude_bias,
                index = code_index(&coder, class, state & 1, 0);
        if (index) {
            int32_t point = point_of(class, state & 1, index), negative = (int32_t)range_bit(&coder, 0);
            value += (point ^ -negative) + negative, magnitude += 2 * point;
        }
        store(&subband, strip->places[n], strip->outlets[n], value, magnitude);
        state = next_state(state, index & 1);
    }
    strip->coder = coder;
}

AVX2 static void encode_busy_avx2(Strip *strip) { encode_busy(strip); }
AVX2 static void decode_busy_avx2(Strip *strip) { decode_busy(strip); }

void code_busy(Strip *strip) {
    if (strip->search) vq_avx2 ? encode_busy_avx2(strip) : encode_busy(strip);
    else vq_avx2 ? decode_busy_avx2(strip) : decode_busy(strip);
}

/* How many of the `left` quiet coefficients come before the next that is not zero; all, if none is.
 * Spans of doubling length are each called empty or not, with chances that adapt. */
INLINE int32_t code_run(Strip *strip, RangeCoder *coder, int kind, int32_t run, int32_t left) {
    Observer *observer = coder->out ? strip->search->observer : NULL;
    int32_t passed = 0;
    for (int doublings = 0; passed < left; doublings = min32(doublings + 1, RUN_SPANS - 1)) {
        int32_t span = min32(1 << doublings, left - passed), bits = bit_length((uint32_t)span - 1);
        uint16_t *chance = &strip->run_chances[strip->channel > 0][kind][bits];
        bool found = range_code(coder, run < passed + span, *chance);
        if (observer) observer->spanned(observer, strip->tier, strip->channel > 0, kind, bits, found);
        if (found) {
            *chance = (uint16_t)(*chance + ((CERTAIN - 1 - *chance) >> RUN_ADAPTATION));
            return passed + min32((int32_t)range_bits(coder, (uint32_t)(run - passed), bits), span - 1);
        }
        *chance = (uint16_t)(*chance - (*chance >> RUN_ADAPTATION));
        passed += span;
    }
    return left;
}

/* The first coefficient of one kind that has not been coded, in the lattice's rows and columns. */
typedef struct {
    int row, column, passed_in_row;
} Cursor;

/* Moves to the coefficient of `kind` that follows `run` others. There is one. */
INLINE void skip(const Strip *strip, int kind, Cursor *cursor, int32_t run) {
    while (cursor->passed_in_row + run >= strip->row_counts[cursor->row][kind]) {
        run -= strip->row_counts[cursor->row][kind] - cursor->passed_in_row;
        *cursor = (Cursor){.row = cursor->row + 1};
    }
    const uint8_t *kinds = strip->kinds + (ptrdiff_t)cursor->row * strip->across;
    cursor->passed_in_row += run + 1;
    /* Each byte of `counts` has the matches up to it. What is read past the row comes after the one sought. */
    uint64_t ones = UINT64_MAX / 255, counts;
    for (;; cursor->column += 8, run -= (int32_t)(counts >> 56)) {
        uint64_t eight;
        memcpy(&eight, kinds + cursor->column, sizeof eight);
        eight ^= ones * (uint64_t)kind; /* kinds have two bits */
        counts = (~(eight | eight >> 1) & ones) * ones;
        if ((int32_t)(counts >> 56) > run) break;
    }
    cursor->column += __builtin_ctzll((counts + ones * (uint64_t)(127 - run)) & ones << 7) / 8;
}

/* The encoder's run: up to the next coefficient of `kind` that is large enough to pay for its bits. */
INLINE int32_t measure_run(const Strip *strip, const Subband *subband, int kind, Cursor cursor) {
    int64_t wide = (int64_t)strip->search->prices->quiet_thresholds[kind] * strip->step / STEP;
    uint32_t threshold = (uint32_t)(wide < LARGEST_VALUE ? wide : LARGEST_VALUE);
    int32_t run = 0;
    for (; cursor.row < strip->down; cursor = (Cursor){.row = cursor.row + 1}) {
        const uint8_t *kinds = strip->kinds + (ptrdiff_t)cursor.row * strip->across;
        const int32_t *row = subband->original + (strip->y + 2 * cursor.row) * strip->columns + strip->x;
        int32_t left = strip->row_counts[cursor.row][kind] - cursor.passed_in_row, large = 0;
        /* Most rows have none, which a vector loop finds out; but not again after each that is found. */
        for (int i = 0; left && !cursor.column && i < strip->across; i++)
            large |= (kinds[i] == kind) & ((uint32_t)row[2 * i] + threshold > 2 * threshold);
        for (int i = cursor.column, passed = 0; (large || cursor.column) && passed < left; i++) {
            if ((kinds[i] == kind) & ((uint32_t)row[2 * i] + threshold > 2 * threshold)) return run + passed;
            passed += kinds[i] == kind;
        }
        run += left;
    }
    return run;
}

INLINE void code_quiet_body(Strip *strip, int kind, Search *search) {
    RangeCoder coder = strip->coder;
    if (!search) coder.out = NULL; /* as in decode_busy */
    const Subband subband = subband_of(strip);
    int class_index = BUSY_CLASSES + (strip->channel > 0) * QUIET_KINDS + kind;
    const Class *class = &strip->model->classes[class_index];
    Cursor cursor = {0};
    for (int32_t left = strip->counts[kind]; left > 0 && !range_overrun(&coder); cursor.column++) {
        int32_t run = code_run(strip, &coder, kind, search ? measure_run(strip, &subband, kind, cursor) : 0, left);
        if (run == left) break;
        left -= run + 1;
        skip(strip, kind, &cursor, run);
        int32_t y = strip->y + 2 * cursor.row, x = strip->x + 2 * cursor.column, outlet = y * strip->columns + x;
        int32_t target = search ? target_at(&subband, outlet) : 0;
        /* The index is at least 1, so one less is coded. */
        int32_t index = 1 + code_index(&coder, class, 0, max32((abs(target) + STEP / 4) / STEP - 1, 0));
        int32_t point = point_of(class, 0, index), value = range_bit(&coder, target < 0) ? -point : point;
        store(&subband, y * strip->stride + x, outlet, value, class->magnitude_bias + 2 * point);
        if (!search) continue;
        search->gain += saving(target, value);
        if (search->observer)
            search->observer->coded(search->observer,
                                    (Outcome){.target = target, .class = class_index, .index = index});
    }
    strip->coder = coder;
}

AVX2 static void encode_quiet_avx2(Strip *strip, int kind) { code_quiet_body(strip, kind, strip->search); }
AVX2 static void decode_quiet_avx2(Strip *strip, int kind) { code_quiet_body(strip, kind, NULL); }

void code_quiet(Strip *strip, int kind) {
    if (!strip->counts[kind]) return;
    if (!vq_avx2) code_quiet_body(strip, kind, strip->search);
    else (strip->search ? encode_quiet_avx2 : decode_quiet_avx2)(strip, kind);
}
