/* The prediction that predict.h describes, with a 32-bit lane for each coefficient, which holds two of its inputs.
 *
 * A pass's coefficients lie at every second place in the planes, so one load fetches a tap for a vector of them,
 * and one shuffle keeps those that are busy. From there on, nothing has to be added across lanes.
 *
 * predict_avx2.c and predict_simd128.c include this after their `Vector`, of VECTOR signed lanes, and after these
 * operations, in which a half is 16 bits of a lane:
 *
 *     load, store, splat            of any alignment; the same in each lane
 *     halves(a, b)                  the low halves of a, and the high halves of b
 *     packed(a, b)                  the lanes of a in the low halves and those of b in the high, saturated
 *     picked(x, lanes)              the lane of x that each of `lanes` names, or anything for one past the last
 *     count_under(x, limit)         of its lanes
 *     ratio(a, b, c)                the whole part of a × b / c
 *     dot(a, b)                     the sum of the products of the halves
 *     half_min, half_max, half_abs  in each half
 *     scaled(x, whole, fraction)    x × whole + x × fraction / 2^15, rounded, in each half
 *     accumulate                    adds to a sum, which wraps
 *     in_register, UNROLLED         what keeps the sums of `dense` in registers */

enum { VECTORS = 4, GROUP = VECTORS * VECTOR, NO_PLACE = 1 << 30 };
_Static_assert((int)GROUP <= BATCH, "a group's answers must fit");

/* For sums that wrap, and shifts that drop bits. */
typedef uint32_t Bits __attribute__((vector_size(sizeof(Vector))));

/* Two inputs or outputs of a group. */
typedef Vector Duo[VECTORS];

/* Two taps. The second points one place early, so that it lands in the high half of each lane. */
typedef struct {
    const int16_t *first, *second;
} Source;

typedef struct {
    int signed_duos, duos; /* the unsigned ones follow, up to the one whose second input is a side input */
    Source inputs[WIDEST], pairs[CHANNELS][PAIRS / 2];
    const int16_t *values[CHANNELS]; /* of the earlier channels, in this subband */
    int gathered, done;              /* busy coefficients that have been staged, and predicted */
    _Alignas(LINE) int32_t staged[WIDEST][GROUP + VECTOR];
} Context;

/* Taps from `count` on read zeros. */
static void bind(const Strip *strip, const Tap *taps, int count, int duos, int channel, Source *sources) {
    const int16_t *zeros = strip->zeros + strip->plane_start;
    for (int i = 0; i < 2 * duos; i += 2)
        sources[i / 2] =
            (Source){i < count ? tap_at(strip, in_channel(strip, taps[i], channel)) : zeros,
                     (i + 1 < count ? tap_at(strip, in_channel(strip, taps[i + 1], channel)) : zeros) - 1};
}

TARGET INLINE Vector fetch(Source source, ptrdiff_t at) {
    return halves(load(source.first + at), load(source.second + at));
}
TARGET INLINE Vector to_high_halves(Vector x) { return (Vector)((Bits)x << 16); }
TARGET INLINE Vector low_halves(Vector x) { return to_high_halves(x) >> 16; }
TARGET INLINE Vector in_both_halves(int16_t x) { return splat((int32_t)((uint16_t)x * 0x10001u)); }

TARGET INLINE Vector capped(Vector x) {
    return half_max(half_min(x, in_both_halves(PAIR_CAP)), in_both_halves(-PAIR_CAP));
}

/* For each earlier channel: its coefficient here, times the slope that fits this channel to it nearby. The first
 * channel's is in the high halves. */
TARGET INLINE Vector guesses(const Context *context, int channel, ptrdiff_t at) {
    Vector cross[2] = {0}, power[2] = {splat(PAIR_PRIOR), splat(PAIR_PRIOR)}, guess[2] = {0};
#pragma GCC unroll 2
    for (int i = 0; i < PAIRS / 2; i++) {
        Vector own = capped(fetch(context->pairs[channel][i], at));
        for (int earlier = 0; earlier < channel; earlier++) {
            Vector other = capped(fetch(context->pairs[earlier][i], at));
            cross[earlier] += dot(own, other), power[earlier] += dot(other, other);
        }
    }
    for (int earlier = 0; earlier < channel; earlier++)
        guess[earlier] = ratio(cross[earlier], low_halves(load(context->values[earlier] + at)), power[earlier]);
    return half_max(packed(guess[1], guess[0]), in_both_halves(-INT16_MAX));
}

/* Stages the next busy coefficient, and those that lie within a vector of it. */
TARGET INLINE void gather(const Strip *strip, Context *context) {
    ptrdiff_t at = strip->places[context->gathered];
    Vector lanes = (Vector)(((Bits)load(strip->places + context->gathered) - (uint32_t)at) >> 1);
    int count = count_under(lanes, VECTOR);
    int32_t *to = context->staged[0] + (context->gathered - context->done);
    context->gathered += count;
#pragma GCC unroll 4
    for (ptrdiff_t i = 0, duos = context->duos; i < duos; i++)
        store(to + i * (GROUP + VECTOR), picked(fetch(context->inputs[i], at), lanes));
    if (!strip->channel) return;
    ptrdiff_t last = context->signed_duos - 1;
    Vector duo = fetch(context->inputs[last], at) |
                  (strip->channel == 1 ? guesses(context, 1, at) : guesses(context, 2, at));
    store(to + last * (GROUP + VECTOR), picked(duo, lanes));
}

/* Scales the staged inputs from `first` on so that each coefficient's total becomes 2^14, and adds the side inputs.
 */
TARGET INLINE void normalise(const Strip *strip, const Context *context, int first, int vectors, Duo *signed_inputs,
                           Duo *unsigned_inputs, int32_t *totals) {
    Duo sums, wholes, fractions;
    for (int v = 0; v < vectors; v++) sums[v] = splat(LEAST_TOTAL);
    for (int i = 0; i < context->duos; i++)
        for (int v = 0; v < vectors; v++)
            sums[v] += dot(half_abs(load(context->staged[i] + first + v * VECTOR)), in_both_halves(1));
    for (int v = 0; v < vectors; v++) {
        store(totals + v * VECTOR, sums[v]);
        Vector gains = ratio(splat(GAIN_ONE), splat(1), sums[v]), whole = gains >> 15, fraction = gains & INT16_MAX;
        wholes[v] = whole | to_high_halves(whole), fractions[v] = fraction | to_high_halves(fraction);
    }
    for (int i = 0; i < context->duos; i++) {
        Vector *to = i < context->signed_duos ? signed_inputs[i] : unsigned_inputs[i - context->signed_duos];
        for (int v = 0; v < vectors; v++)
            to[v] = scaled(load(context->staged[i] + first + v * VECTOR), wholes[v], fractions[v]);
    }
    _Alignas(LINE) uint32_t sizes[GROUP];
    for (int n = 0; n < vectors * VECTOR; n++) sizes[n] = (uint32_t)size_input(totals[n]) << 16;
    Duo *side = unsigned_inputs + (context->duos - context->signed_duos - 1);
    for (int v = 0; v < vectors; v++) {
        side[0][v] |= load(sizes + v * VECTOR);
        side[1][v] = halves(in_both_halves(level_input(strip)), in_both_halves(step_input(strip)));
    }
}

TARGET INLINE Vector broadcast(const int16_t *two) {
    int32_t both;
    memcpy(&both, two, sizeof both);
    return splat(both);
}

/* Eight sums are in flight: of two outputs for four vectors, or of eight outputs for one. */
TARGET INLINE void dense(const Dense *layer, Duo *in, Duo *out, int16_t least, int vectors) {
    const int together = 2 * VECTORS / vectors;
    const ptrdiff_t inputs = layer->inputs;
    for (ptrdiff_t first = 0, outputs = layer->outputs; first < outputs; first += together) {
        const int16_t *weights = layer->weights + first * inputs;
        Vector sums[2 * VECTORS];
        for (int s = 0; s < 2 * VECTORS; s++) sums[s] = splat(layer->bias[first + s / vectors]);
        for (Duo *from = in; from < in + inputs / 2; from += LANES / 2, weights += LANES)
            UNROLLED
            for (int i = 0; i < LANES / 2; i++) {
                Duo duo;
                for (int v = 0; v < vectors; v++) duo[v] = in_register(from[i][v]);
                for (int s = 0; s < 2 * VECTORS; s++)
                    accumulate(&sums[s], dot(duo[s % vectors], broadcast(weights + s / vectors * inputs + 2 * i)));
            }
        for (int o = 0; o < together; o += 2)
            for (int v = 0; v < vectors; v++) {
                Vector both = packed(sums[o * vectors + v] >> WEIGHT_FRACTION,
                                     sums[(o + 1) * vectors + v] >> WEIGHT_FRACTION);
                out[(first + o) / 2][v] = half_max(both, in_both_halves(least));
            }
    }
}

typedef void DenseKernel(const Dense *layer, Duo *in, Duo *out, int16_t least);
TARGET __attribute__((noinline)) static void dense_group(const Dense *layer, Duo *in, Duo *out, int16_t least) {
    dense(layer, in, out, least, VECTORS);
}
TARGET __attribute__((noinline)) static void dense_vector(const Dense *layer, Duo *in, Duo *out, int16_t least) {
    dense(layer, in, out, least, 1);
}

/* From the signed inputs in `first` and the unsigned ones in `second`, both of which it overwrites. */
TARGET INLINE void run_network(const Network *network, Duo *first, Duo *second, int vectors, Answers *answers) {
    DenseKernel *run_dense = vectors == 1 ? dense_vector : dense_group;
    Duo responses[WIDEST / 2], *in = second, *out = first, means = {0};
    run_dense(&network->filters, first, responses, -INT16_MAX);
    for (int k = 0; k < network->filters.outputs / 2; k++)
        for (int v = 0; v < vectors; v++) second[k][v] = half_abs(responses[k][v]);
    for (int i = 0; i < network->depth; i++) {
        run_dense(&network->layers[i], in, out, i + 1 < network->depth ? 0 : -INT16_MAX);
        Duo *done = out;
        out = in, in = done;
    }
    int last = network->layers[network->depth - 1].outputs / 2 - 1;
    for (int k = 0; k < last; k++)
        for (int v = 0; v < vectors; v++) accumulate(&means[v], dot(in[k][v], responses[k][v]));
    for (int v = 0; v < vectors; v++) {
        store(answers->means + v * VECTOR, means[v]);
        store(answers->shapes + v * VECTOR, low_halves(in[last][v]));
        store(answers->scales + v * VECTOR, in[last][v] >> 16);
    }
}

static void tell_lanes(const Strip *strip, Duo *signed_inputs, Duo *unsigned_inputs, const int32_t *totals,
                       int count) {
    int signed_duos = strip->predictor->signed_inputs / 2,
        duos = signed_duos + strip->predictor->unsigned_inputs / 2;
    for (int n = 0; n < count; n++) {
        int16_t inputs[2 * WIDEST];
        for (int i = 0; i < duos; i++) {
            const char *lanes =
                (const char *)(i < signed_duos ? signed_inputs[i] : unsigned_inputs[i - signed_duos]);
            memcpy(inputs + 2 * i, lanes + n * sizeof(int32_t), sizeof(int32_t));
        }
        tell_inputs(strip, inputs, totals[n]);
    }
}

/* Predicts whole vectors of what is staged, from `first` on. The lanes past the last coefficient hold other
 * inputs, and their answers land in the lists' spare room. */
TARGET INLINE void predict(const Strip *strip, const Context *context, int first, int vectors) {
    Duo signed_inputs[WIDEST / 2], second[WIDEST / 2],
        *unsigned_inputs = second + strip->pass->network.filters.outputs / 2;
    Answers answers;
    normalise(strip, context, first, vectors, signed_inputs, unsigned_inputs, answers.totals);
    if (observer_of(strip))
        tell_lanes(strip, signed_inputs, unsigned_inputs, answers.totals,
                   min32(vectors * VECTOR, context->gathered - context->done - first));
    run_network(&strip->pass->network, signed_inputs, second, vectors, &answers);
    keep_answers(strip, &answers, context->done + first, vectors * VECTOR);
}

TARGET __attribute__((noinline)) static void predict_group(const Strip *strip, Context *context) {
    predict(strip, context, 0, VECTORS);
    context->done += GROUP;
    for (int i = 0; i < context->duos; i++) memcpy(context->staged[i], context->staged[i] + GROUP, sizeof(Vector));
}

TARGET __attribute__((noinline)) static void predict_rest(const Strip *strip, const Context *context) {
    for (int first = 0; first < context->gathered - context->done; first += VECTOR)
        predict(strip, context, first, 1);
}

static void set_up(const Strip *strip, Context *context) {
    const Pass *pass = strip->pass;
    int channel = strip->channel, signed_inputs = strip->predictor->signed_inputs;
    int unsigned_taps = strip->predictor->unsigned_inputs - SIDE_INPUTS, unsigned_duos = half_up(unsigned_taps);
    context->signed_duos = signed_inputs / 2, context->duos = context->signed_duos + unsigned_duos;
    context->gathered = context->done = 0;
    bind(strip, pass->signed_taps, signed_inputs - channel, context->signed_duos, channel, context->inputs);
    bind(strip, pass->unsigned_taps, unsigned_taps, unsigned_duos, channel, context->inputs + context->signed_duos);
    for (int c = 0; channel && c <= channel; c++) {
        bind(strip, pass->pairs, PAIRS, PAIRS / 2, c, context->pairs[c]);
        context->values[c] = plane_at(strip, plane_of(c, VALUE + strip->subband));
    }
}

TARGET INLINE void predict_in_lanes(Strip *strip) {
    Context context;
    set_up(strip, &context);
    begin_sorting(strip);
    for (int row = 0; row < strip->down; row++) {
        sort_row(strip, row);
        int busy = strip->counts[BUSY], least = row + 1 < strip->down ? VECTOR : 1;
        if (least == 1) store(strip->places + busy, splat(NO_PLACE));
        while (busy - context.gathered >= least) {
            gather(strip, &context);
            if (context.gathered - context.done >= GROUP) predict_group(strip, &context);
        }
    }
    predict_rest(strip, &context);
}
