/* A busy coefficient's mean and class. Its context is gathered, scaled to a standard size, and given to
 * the network, whose answers are scaled back. So one network serves every contrast and step. */
#include "strip.h"

enum {
    LEAST_TOTAL = 64,
    GAIN_ONE = 1 << 29,
    PAIR_CAP = 4095,              /* so that PAIRS products fit 31 bits */
    PAIR_PRIOR = 4 * STEP * STEP, /* pulls a slope towards zero where there is little to fit */
    LOG_CENTRE = 10 << 8,         /* Q8: the logarithm of a middling total */
    LOG_LEAST_SCALE = 6 << 8,
    SCALES_PER_OCTAVE = 6,
    MEAN_SHIFT = 22,
};

typedef int16_t Row[WIDEST];

/* A Gather, bound to one strip's planes. */
typedef struct {
    int count;
    struct {
        const int16_t *from;
        ptrdiff_t input;
    } runs[WIDEST];
} Sources;

typedef struct {
    Sources signed_taps, pairs[CHANNELS];
    const int16_t *unsigned_taps[WIDEST]; /* the side inputs' places read zeros */
} Context;

INLINE void bind(const Strip *strip, const Gather *taps, int plane_shift, Sources *sources) {
    sources->count = taps->count;
    for (int i = 0; i < taps->count; i++) {
        Tap tap = taps->runs[i].tap;
        tap.plane = (int8_t)(tap.plane + plane_shift);
        sources->runs[i].from = tap_at(strip, tap), sources->runs[i].input = taps->runs[i].input;
    }
}

/* A run writes past its own taps; the next run, or whatever follows, overwrites that. */
INLINE void gather(const Sources *taps, const int32_t *places, int count, Row *rows, int first_input) {
    for (int n = 0; n < count; n += 4) {
        ptrdiff_t a = places[n], b = places[n + 1], c = places[n + 2], d = places[n + 3];
        for (int i = 0, runs = taps->count; i < runs; i++) {
            const int16_t *from = taps->runs[i].from;
            int16_t *to = &rows[n][first_input + taps->runs[i].input];
            memcpy(to, from + a, RUN * sizeof *to);
            memcpy(to + WIDEST, from + b, RUN * sizeof *to);
            memcpy(to + 2 * WIDEST, from + c, RUN * sizeof *to);
            memcpy(to + 3 * WIDEST, from + d, RUN * sizeof *to);
        }
    }
}

/* The unsigned taps lie in different planes, so they are put together eight at a time, in registers. */
INLINE void gather_singly(const int16_t *const *taps, int inputs, const int32_t *places, int count, Row *rows,
                          int first_input) {
    typedef int16_t Eight __attribute__((vector_size(16)));
    for (int first = 0; first < inputs; first += 8) {
        const int16_t *a = taps[first], *b = taps[first + 1], *c = taps[first + 2], *d = taps[first + 3];
        const int16_t *e = taps[first + 4], *f = taps[first + 5], *g = taps[first + 6], *h = taps[first + 7];
        for (int n = 0; n < (count + 3) / 4 * 4; n++) {
            ptrdiff_t at = places[n];
            Eight values = {a[at]};
            values[1] = b[at], values[2] = c[at], values[3] = d[at];
            values[4] = e[at], values[5] = f[at], values[6] = g[at], values[7] = h[at];
            memcpy(&rows[n][first_input + first], &values, sizeof values);
        }
    }
}

INLINE int16_t capped(int16_t x) {
    x = x < PAIR_CAP ? x : PAIR_CAP;
    return x > -PAIR_CAP ? x : -PAIR_CAP;
}

/* For each earlier channel: its coefficient here, times the slope that fits this channel to it nearby. */
INLINE void guess_from_channels(Strip *strip, const Sources *pairs, const int32_t *places, int count) {
    Row *own = strip->batch.responses, *other = strip->batch.second;
    gather(&pairs[strip->channel], places, count, own, 0);
    for (int earlier = 0; earlier < strip->channel; earlier++) {
        const int16_t *values = plane_at(strip, plane_of(earlier, VALUE + strip->subband));
        gather(&pairs[earlier], places, count, other, 0);
        for (int n = 0; n < count; n++) {
            int32_t cross = 0, power = PAIR_PRIOR;
            for (int i = 0; i < PAIRS; i++) {
                int16_t x = capped(other[n][i]), y = capped(own[n][i]);
                cross += x * y, power += x * x;
            }
            /* A double holds the product exactly, and divides closely enough for the whole part to be right. */
            int32_t guess = (int32_t)((double)cross * values[places[n]] / power); /* under 2^15 × 2^9 */
            strip->batch.first[n][strip->predictor->signed_inputs - 1 - earlier] = saturate(guess);
        }
    }
}

/* The inputs of a batch, whose side inputs are still zero. Both lengths are multiples of LANES. */
typedef struct {
    int16_t *signed_row, *unsigned_row; /* the first; rows are WIDEST apart */
    int signed_inputs, unsigned_inputs, count;
} Inputs;

INLINE int32_t sum_of_magnitudes(const int16_t *row, int count) {
    int32_t sum = 0;
    for (int i = 0; i < (count & -LANES); i++) sum += (uint16_t)(row[i] > (int16_t)-row[i] ? row[i] : -row[i]);
    return sum;
}

/* x × gain / 2^15, rounded, in parts that each fit a 16-bit multiplier. */
INLINE void amplify(int16_t *row, int count, int32_t gain) {
    int16_t whole = (int16_t)(gain >> 15), fraction = (int16_t)(gain & INT16_MAX);
    for (int i = 0; i < (count & -LANES); i++) {
        int16_t high = (int16_t)(row[i] * fraction >> 16);
        uint16_t low = (uint16_t)(row[i] * fraction);
        row[i] = (int16_t)(row[i] * whole + 2 * high + (((low >> 14) + 1) >> 1));
    }
}

/* Finds each row's total magnitude, and scales the row so that this becomes 2^14. */
static void normalise_portable(Inputs in, int32_t *totals) {
    for (ptrdiff_t n = 0; n < in.count; n++)
        totals[n] = LEAST_TOTAL + sum_of_magnitudes(in.signed_row + n * WIDEST, in.signed_inputs) +
                    sum_of_magnitudes(in.unsigned_row + n * WIDEST, in.unsigned_inputs);
    for (ptrdiff_t n = 0; n < in.count; n++) {
        amplify(in.signed_row + n * WIDEST, in.signed_inputs, GAIN_ONE / totals[n]);
        amplify(in.unsigned_row + n * WIDEST, in.unsigned_inputs, GAIN_ONE / totals[n]);
    }
}

#if VQ_X86
/* Adds the magnitudes in four rows, each to its own sums. */
AVX2 INLINE void add_magnitudes(const int16_t *rows, int length, __m256i *sums) {
    for (const int16_t *at = rows; at < rows + length; at += LANES)
        for (int r = 0; r < 4; r++) {
            __m256i sizes = _mm256_abs_epi16(_mm256_loadu_si256((const __m256i *)(at + r * WIDEST)));
            sums[r] = _mm256_add_epi32(sums[r], _mm256_madd_epi16(sizes, _mm256_set1_epi16(1)));
        }
}

AVX2 INLINE void amplify_rows(int16_t *rows, int length, const __m256i *wholes, const __m256i *fractions) {
    for (int16_t *at = rows; at < rows + length; at += LANES)
        for (int r = 0; r < 4; r++) {
            __m256i *place = (__m256i *)(at + r * WIDEST), x = _mm256_loadu_si256(place);
            _mm256_storeu_si256(
                place, _mm256_add_epi16(_mm256_mullo_epi16(x, wholes[r]), _mm256_mulhrs_epi16(x, fractions[r])));
        }
}

/* Four rows at a time: a batch has room, and `gather` has filled the extra ones. */
AVX2 static void normalise_avx2(Inputs in, int32_t *totals) {
    int16_t wholes[BATCH], fractions[BATCH];
    for (ptrdiff_t n = 0; n < in.count; n += 4) {
        __m256i sums[4] = {0};
        add_magnitudes(in.signed_row + n * WIDEST, in.signed_inputs, sums);
        add_magnitudes(in.unsigned_row + n * WIDEST, in.unsigned_inputs, sums);
        __m128i total = _mm_add_epi32(add_across(sums), _mm_set1_epi32(LEAST_TOTAL));
        _mm_storeu_si128((__m128i *)(totals + n), total);
        /* A double divides these exactly enough for the whole part to be right. */
        __m128i gains = _mm256_cvttpd_epi32(_mm256_div_pd(_mm256_set1_pd(GAIN_ONE), _mm256_cvtepi32_pd(total)));
        __m128i parts = _mm_packs_epi32(_mm_srai_epi32(gains, 15), _mm_and_si128(gains, _mm_set1_epi32(INT16_MAX)));
        _mm_storel_epi64((__m128i *)(wholes + n), parts);
        _mm_storel_epi64((__m128i *)(fractions + n), _mm_srli_si128(parts, 8));
    }
    for (ptrdiff_t n = 0; n < in.count; n += 4) {
        __m256i whole[4], fraction[4];
        for (int r = 0; r < 4; r++)
            whole[r] = _mm256_set1_epi16(wholes[n + r]), fraction[r] = _mm256_set1_epi16(fractions[n + r]);
        amplify_rows(in.signed_row + n * WIDEST, in.signed_inputs, whole, fraction);
        amplify_rows(in.unsigned_row + n * WIDEST, in.unsigned_inputs, whole, fraction);
    }
}
#else
#define normalise_avx2 normalise_portable
#endif

static void record_inputs(Strip *strip, int count, const int32_t *totals) {
    Recorder *recorder = strip->search->recorder;
    size_t signed_inputs = (size_t)strip->predictor->signed_inputs,
           unsigned_inputs = (size_t)strip->predictor->unsigned_inputs;
    int32_t first_pass = (strip->tier * CHANNELS + strip->channel) * PASSES;
    int32_t pass = first_pass + (int32_t)(strip->pass - strip->predictor->passes);
    for (int n = 0; n < count; n++) {
        Record *record = new_record(recorder);
        if (!record) return;
        *record = (Record){.pass = pass, .total = totals[n]};
        int16_t *to = recorder->inputs + (record - recorder->records) * recorder->width;
        memcpy(to, strip->batch.first[n], signed_inputs * sizeof *to);
        memcpy(to + signed_inputs, &strip->batch.second[n][strip->pass->network.filters.outputs],
               unsigned_inputs * sizeof *to);
    }
}

INLINE void predict_batch(Strip *strip, const Context *context, int first, int count) {
    const Pass *pass = strip->pass;
    Batch *batch = &strip->batch;
    int signed_inputs = strip->predictor->signed_inputs, unsigned_inputs = strip->predictor->unsigned_inputs;
    int filters = pass->network.filters.outputs, side = filters + unsigned_inputs - SIDE_INPUTS;
    int32_t totals[BATCH], logs[BATCH];
    int16_t sizes[BATCH];

    gather(&context->signed_taps, strip->places + first, count, batch->first, 0);
    if (strip->channel) guess_from_channels(strip, context->pairs, strip->places + first, count);
    gather_singly(context->unsigned_taps, unsigned_inputs, strip->places + first, count, batch->second, filters);
    Inputs inputs = {batch->first[0], batch->second[0] + filters, signed_inputs, unsigned_inputs, count};
    (vq_avx2 ? normalise_avx2 : normalise_portable)(inputs, totals);
    for (int n = 0; n < count; n++) {
        logs[n] = log_of(totals[n]);
        sizes[n] = (int16_t)(clamp32(logs[n] - LOG_CENTRE, -4 * 256, 6 * 256) >> 1);
    }
    const int16_t constants[] = {(int16_t)(512 >> min32(strip->level, 9)), (int16_t)strip->log_step};
    for (int n = 0; n < count; n++) {
        batch->second[n][side] = sizes[n];
        memcpy(&batch->second[n][side + 1], constants, sizeof constants);
    }
    if (strip->search && strip->search->recorder) record_inputs(strip, count, totals);

    network_run(&pass->network, batch, count);
    int32_t *restrict means = strip->means + first;
    uint16_t *restrict classes = strip->classes + first;
    for (int n = 0; n < count; n++) {
        int64_t mean = ((int64_t)batch->means[n] * totals[n] + (1 << (MEAN_SHIFT - 1))) >> MEAN_SHIFT;
        int scale = clamp32((logs[n] + batch->scales[n] - LOG_LEAST_SCALE) * SCALES_PER_OCTAVE >> 8, 0, SCALES - 1);
        int shape = clamp32((batch->shapes[n] >> 8) + SHAPES / 2, 0, SHAPES - 1);
        means[n] = saturate((int32_t)mean);
        classes[n] = (uint16_t)(scale * SHAPES + shape);
    }
}

/* A row's busy coefficients are predicted soon after it is sorted, while its planes are in the cache. */
INLINE void predict_body(Strip *strip) {
    const Pass *pass = strip->pass;
    Context context;
    bind(strip, &pass->signed_taps, 0, &context.signed_taps);
    for (int i = 0, inputs = strip->predictor->unsigned_inputs; i < inputs; i++)
        context.unsigned_taps[i] = i < inputs - SIDE_INPUTS ? tap_at(strip, pass->unsigned_taps[i]) : strip->zeros;
    for (int c = 0; c <= strip->channel; c++)
        bind(strip, &pass->pairs, (c - strip->channel) * CHANNEL_PLANES, &context.pairs[c]);
    for (int i = 0; i < pass->watched; i++) strip->watched[i] = tap_at(strip, pass->activity[i].tap);
    memset(strip->counts, 0, sizeof strip->counts);
    for (int row = 0, done = 0; row < strip->down; row++) {
        sort_row(strip, row);
        int busy = strip->counts[BUSY], least = row + 1 < strip->down ? BATCH : 1;
        memset(strip->places + busy, 0, 3 * sizeof *strip->places); /* gather takes four at a time */
        for (; busy - done >= least; done += BATCH) predict_batch(strip, &context, done, min32(BATCH, busy - done));
    }
}

AVX2 static void predict_avx2(Strip *strip) { predict_body(strip); }

void sort_and_predict(Strip *strip) { vq_avx2 ? predict_avx2(strip) : predict_body(strip); }
