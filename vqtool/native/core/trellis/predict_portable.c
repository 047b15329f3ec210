/* The prediction that predict.h describes, with a row of inputs for each coefficient. */
#include "predict.h"

enum {
    RUN = 8,      /* taps that follow each other along a row are fetched together, up to this many */
    TOGETHER = 4, /* outputs that share one pass over their inputs */
};

typedef int16_t Row[WIDEST];

/* A row of `second` has room for the responses' magnitudes, and then holds the unsigned inputs. */
typedef struct {
    _Alignas(LINE) Row first[BATCH], second[BATCH], responses[BATCH];
} Batch;

/* Where the runs of some taps start in one strip's planes, and in a row of inputs. */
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

static void bind(const Strip *strip, const Tap *taps, int count, int channel, Sources *sources) {
    sources->count = 0;
    for (int i = 0, length = 0; i < count; i++, length++) {
        const int16_t *from = tap_at(strip, in_channel(strip, taps[i], channel));
        if (i && length < RUN && from == sources->runs[sources->count - 1].from + length) continue;
        sources->runs[sources->count].from = from, sources->runs[sources->count++].input = i, length = 0;
    }
}

/* A run writes past its own taps; the next run, or whatever follows, overwrites that. */
INLINE void gather(const Sources *taps, const int32_t *places, int count, Row *rows) {
    for (int n = 0; n < count; n += 4) {
        ptrdiff_t a = places[n], b = places[n + 1], c = places[n + 2], d = places[n + 3];
        for (int i = 0, runs = taps->count; i < runs; i++) {
            const int16_t *from = taps->runs[i].from;
            int16_t *to = &rows[n][taps->runs[i].input];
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
INLINE void guess_from_channels(const Strip *strip, Batch *batch, const Sources *pairs, const int32_t *places,
                                int count) {
    Row *own = batch->responses, *other = batch->second;
    gather(&pairs[strip->channel], places, count, own);
    for (int earlier = 0; earlier < strip->channel; earlier++) {
        const int16_t *values = plane_at(strip, plane_of(earlier, VALUE + strip->subband));
        gather(&pairs[earlier], places, count, other);
        for (int n = 0; n < count; n++) {
            int32_t cross = 0, power = PAIR_PRIOR;
            for (int i = 0; i < PAIRS; i++) {
                int16_t x = capped(other[n][i]), y = capped(own[n][i]);
                cross += x * y, power += x * x;
            }
            /* A double holds the product exactly, and divides closely enough for the whole part to be right. */
            int32_t guess = (int32_t)((double)cross * values[places[n]] / power); /* under 2^15 × 2^9 */
            batch->first[n][strip->predictor->signed_inputs - 1 - earlier] = saturate(guess);
        }
    }
}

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

/* Called with a constant `inputs`, each dot product becomes a few vector operations with no loop. */
INLINE void dense_rows(const Dense *dense, Row *in, Row *out, int count, int16_t least, int inputs) {
    for (int n = 0; n < count; n++) {
        uint32_t sums[WIDEST];
        for (int first = 0; first < dense->outputs; first += TOGETHER) {
            const int16_t *weights = dense->weights + first * inputs;
            uint32_t a = 0, b = 0, c = 0, d = 0;
#pragma GCC unroll 1
            for (int i = 0; i < inputs; i++) {
                a += (uint32_t)(in[n][i] * weights[i]);
                b += (uint32_t)(in[n][i] * weights[inputs + i]);
                c += (uint32_t)(in[n][i] * weights[2 * inputs + i]);
                d += (uint32_t)(in[n][i] * weights[3 * inputs + i]);
            }
            sums[first] = a, sums[first + 1] = b, sums[first + 2] = c, sums[first + 3] = d;
        }
        for (int o = 0; o < dense->outputs; o++)
            out[n][o] = (int16_t)clamp32((int32_t)(sums[o] + (uint32_t)dense->bias[o]) >> WEIGHT_FRACTION, least,
                                         INT16_MAX);
    }
}

static void run_dense(const Dense *dense, Row *in, Row *out, int count, int16_t least) {
    switch (dense->inputs) {
    case 16: dense_rows(dense, in, out, count, least, 16); break;
    case 32: dense_rows(dense, in, out, count, least, 32); break;
    case 48: dense_rows(dense, in, out, count, least, 48); break;
    case 64: dense_rows(dense, in, out, count, least, 64); break;
    default: dense_rows(dense, in, out, count, least, dense->inputs & -LANES);
    }
}

/* From the signed inputs in `first` and the unsigned ones in `second`, both of which it overwrites. */
static void run_network(const Network *network, Batch *batch, int count, Answers *answers) {
    run_dense(&network->filters, batch->first, batch->responses, count, -INT16_MAX);
    for (int n = 0; n < count; n++) {
        int16_t *restrict sizes = batch->second[n];
        for (int k = 0; k < (network->filters.outputs & -LANES); k++)
            sizes[k] = (int16_t)abs(batch->responses[n][k]);
    }
    Row *in = batch->second, *out = batch->first;
    for (int i = 0; i < network->depth; i++) {
        run_dense(&network->layers[i], in, out, count, i + 1 < network->depth ? 0 : -INT16_MAX);
        Row *done = out;
        out = in, in = done;
    }
    int width = network->layers[network->depth - 1].outputs;
    for (int n = 0; n < count; n++) {
        const int16_t *gates = in[n], *responses = batch->responses[n];
        uint32_t mean = 0;
        for (int k = 0; k < (width & -LANES); k++) mean += (uint32_t)(gates[k] * responses[k]);
        for (int k = width - 2; k < width; k++) mean -= (uint32_t)(gates[k] * responses[k]);
        answers->means[n] = (int32_t)mean, answers->shapes[n] = gates[width - 2],
        answers->scales[n] = gates[width - 1];
    }
}

static void predict_batch(Strip *strip, const Context *context, int first, int count) {
    int signed_inputs = strip->predictor->signed_inputs, unsigned_inputs = strip->predictor->unsigned_inputs;
    int filters = strip->pass->network.filters.outputs;
    Batch batch;
    Answers answers;
    gather(&context->signed_taps, strip->places + first, count, batch.first);
    if (strip->channel) guess_from_channels(strip, &batch, context->pairs, strip->places + first, count);
    gather_singly(context->unsigned_taps, unsigned_inputs, strip->places + first, count, batch.second, filters);
    for (int n = 0; n < count; n++)
        answers.totals[n] = LEAST_TOTAL + sum_of_magnitudes(batch.first[n], signed_inputs) +
                            sum_of_magnitudes(batch.second[n] + filters, unsigned_inputs);
    for (int n = 0; n < count; n++) {
        int16_t *unsigned_row = batch.second[n] + filters, *side = unsigned_row + unsigned_inputs - SIDE_INPUTS;
        amplify(batch.first[n], signed_inputs, GAIN_ONE / answers.totals[n]);
        amplify(unsigned_row, unsigned_inputs, GAIN_ONE / answers.totals[n]);
        side[0] = size_input(answers.totals[n]), side[1] = level_input(strip), side[2] = step_input(strip);
        if (!observer_of(strip)) continue;
        int16_t inputs[2 * WIDEST];
        memcpy(inputs, batch.first[n], (size_t)signed_inputs * sizeof *inputs);
        memcpy(inputs + signed_inputs, unsigned_row, (size_t)unsigned_inputs * sizeof *inputs);
        tell_inputs(strip, inputs, answers.totals[n]);
    }
    run_network(&strip->pass->network, &batch, count, &answers);
    keep_answers(strip, &answers, first, count);
}

void predict_portable(Strip *strip) {
    const Pass *pass = strip->pass;
    Context context;
    bind(strip, pass->signed_taps, strip->predictor->signed_inputs - strip->channel, strip->channel,
         &context.signed_taps);
    for (int i = 0, inputs = strip->predictor->unsigned_inputs; i < inputs; i++)
        context.unsigned_taps[i] = i < inputs - SIDE_INPUTS ? tap_at(strip, pass->unsigned_taps[i]) : strip->zeros;
    for (int c = 0; strip->channel && c <= strip->channel; c++)
        bind(strip, pass->pairs, PAIRS, c, &context.pairs[c]);
    begin_sorting(strip);
    for (int row = 0, done = 0; row < strip->down; row++) {
        sort_row(strip, row);
        int busy = strip->counts[BUSY], least = row + 1 < strip->down ? BATCH : 1;
        memset(strip->places + busy, 0, 3 * sizeof *strip->places); /* gather takes four at a time */
        for (; busy - done >= least; done += BATCH) predict_batch(strip, &context, done, min32(BATCH, busy - done));
    }
}
