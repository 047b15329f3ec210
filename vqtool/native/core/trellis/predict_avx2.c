/* The prediction that predict.h describes, with a 32-bit lane for each coefficient, which holds two of its inputs.
 *
 * A pass's coefficients lie at every second place in the planes, so one load fetches a tap for eight of them,
 * and one shuffle keeps those that are busy. From there on, nothing has to be added across lanes. */
#include "predict.h"

#if VQ_X86
#include <immintrin.h>

enum { VECTOR = 8, VECTORS = BATCH / VECTOR, NO_PLACE = 1 << 30 };

/* Two inputs or outputs of a batch. */
typedef __m256i Duo[VECTORS];

/* Two taps. The second points one place early, so that it lands in the high half of each lane. */
typedef struct {
    const int16_t *first, *second;
} Source;

typedef struct {
    int signed_duos, duos; /* the unsigned ones follow, up to the one whose second input is a side input */
    Source inputs[WIDEST], pairs[CHANNELS][PAIRS / 2];
    const int16_t *values[CHANNELS]; /* of the earlier channels, in this subband */
    int gathered, done;              /* busy coefficients that have been staged, and predicted */
    _Alignas(LINE) int32_t staged[WIDEST][BATCH + VECTOR];
} Context;

/* Taps from `count` on read zeros. */
static void bind(const Strip *strip, const Tap *taps, int count, int duos, int channel, Source *sources) {
    const int16_t *zeros = strip->zeros + strip->plane_start;
    for (int i = 0; i < 2 * duos; i += 2)
        sources[i / 2] =
            (Source){i < count ? tap_at(strip, in_channel(strip, taps[i], channel)) : zeros,
                     (i + 1 < count ? tap_at(strip, in_channel(strip, taps[i + 1], channel)) : zeros) - 1};
}

AVX2 INLINE __m256i load(const void *from) { return _mm256_loadu_si256(from); }
AVX2 INLINE __m256i fetch(Source source, ptrdiff_t at) {
    return _mm256_blend_epi16(load(source.first + at), load(source.second + at), 0xaa);
}
AVX2 INLINE __m256i low_halves(__m256i x) { return _mm256_srai_epi32(_mm256_slli_epi32(x, 16), 16); }

AVX2 INLINE __m256i capped(__m256i x) {
    return _mm256_max_epi16(_mm256_min_epi16(x, _mm256_set1_epi16(PAIR_CAP)), _mm256_set1_epi16(-PAIR_CAP));
}

/* The whole part of a × b / c. A double holds the product exactly, and divides closely enough. */
AVX2 INLINE __m128i half_ratio(__m128i a, __m128i b, __m128i c) {
    return _mm256_cvttpd_epi32(
        _mm256_div_pd(_mm256_mul_pd(_mm256_cvtepi32_pd(a), _mm256_cvtepi32_pd(b)), _mm256_cvtepi32_pd(c)));
}

AVX2 INLINE __m256i ratio(__m256i a, __m256i b, __m256i c) {
    return _mm256_setr_m128i(
        half_ratio(_mm256_castsi256_si128(a), _mm256_castsi256_si128(b), _mm256_castsi256_si128(c)),
        half_ratio(_mm256_extracti128_si256(a, 1), _mm256_extracti128_si256(b, 1), _mm256_extracti128_si256(c, 1)));
}

/* For each earlier channel: its coefficient here, times the slope that fits this channel to it nearby. The first
 * channel's is in the high halves. */
AVX2 INLINE __m256i guesses(const Context *context, int channel, ptrdiff_t at) {
    __m256i cross[2] = {0}, power[2] = {_mm256_set1_epi32(PAIR_PRIOR), _mm256_set1_epi32(PAIR_PRIOR)}, both = {0};
#pragma GCC unroll 2
    for (int i = 0; i < PAIRS / 2; i++) {
        __m256i own = capped(fetch(context->pairs[channel][i], at));
        for (int earlier = 0; earlier < channel; earlier++) {
            __m256i other = capped(fetch(context->pairs[earlier][i], at));
            cross[earlier] = _mm256_add_epi32(cross[earlier], _mm256_madd_epi16(own, other));
            power[earlier] = _mm256_add_epi32(power[earlier], _mm256_madd_epi16(other, other));
        }
    }
    for (int earlier = 0; earlier < channel; earlier++) {
        __m256i guess = ratio(cross[earlier], low_halves(load(context->values[earlier] + at)), power[earlier]);
        guess =
            _mm256_max_epi32(_mm256_min_epi32(guess, _mm256_set1_epi32(INT16_MAX)), _mm256_set1_epi32(-INT16_MAX));
        both = earlier ? _mm256_blend_epi16(guess, both, 0xaa) : _mm256_slli_epi32(guess, 16);
    }
    return both;
}

/* Stages the next busy coefficient, and those that lie within a vector of it. */
AVX2 INLINE void gather(const Strip *strip, Context *context) {
    ptrdiff_t at = strip->places[context->gathered];
    __m256i lanes = _mm256_srli_epi32(
        _mm256_sub_epi32(load(strip->places + context->gathered), _mm256_set1_epi32((int32_t)at)), 1);
    int count = __builtin_popcount(
        (unsigned)_mm256_movemask_ps((__m256)_mm256_cmpgt_epi32(_mm256_set1_epi32(VECTOR), lanes)));
    int32_t *to = context->staged[0] + (context->gathered - context->done);
    context->gathered += count;
#pragma GCC unroll 4
    for (ptrdiff_t i = 0, duos = context->duos; i < duos; i++)
        _mm256_storeu_si256((__m256i *)(to + i * (BATCH + VECTOR)),
                            _mm256_permutevar8x32_epi32(fetch(context->inputs[i], at), lanes));
    if (!strip->channel) return;
    ptrdiff_t last = context->signed_duos - 1;
    __m256i duo = fetch(context->inputs[last], at) |
                  (strip->channel == 1 ? guesses(context, 1, at) : guesses(context, 2, at));
    _mm256_storeu_si256((__m256i *)(to + last * (BATCH + VECTOR)), _mm256_permutevar8x32_epi32(duo, lanes));
}

/* Scales the staged inputs from `first` on so that each coefficient's total becomes 2^14, and adds the side inputs.
 */
AVX2 INLINE void normalise(const Strip *strip, const Context *context, int first, int vectors, Duo *signed_inputs,
                           Duo *unsigned_inputs, int32_t *totals) {
    Duo sums, wholes, fractions;
    for (int v = 0; v < vectors; v++) sums[v] = _mm256_set1_epi32(LEAST_TOTAL);
    for (int i = 0; i < context->duos; i++)
        for (int v = 0; v < vectors; v++) {
            __m256i sizes = _mm256_abs_epi16(load(context->staged[i] + first + v * VECTOR));
            sums[v] = _mm256_add_epi32(sums[v], _mm256_madd_epi16(sizes, _mm256_set1_epi16(1)));
        }
    for (int v = 0; v < vectors; v++) {
        _mm256_store_si256((__m256i *)totals + v, sums[v]);
        __m256i gains = ratio(_mm256_set1_epi32(GAIN_ONE), _mm256_set1_epi32(1), sums[v]);
        __m256i whole = _mm256_srli_epi32(gains, 15), fraction = gains & _mm256_set1_epi32(INT16_MAX);
        wholes[v] = whole | _mm256_slli_epi32(whole, 16), fractions[v] = fraction | _mm256_slli_epi32(fraction, 16);
    }
    for (int i = 0; i < context->duos; i++) {
        __m256i *to = i < context->signed_duos ? signed_inputs[i] : unsigned_inputs[i - context->signed_duos];
        for (int v = 0; v < vectors; v++) {
            __m256i x = load(context->staged[i] + first + v * VECTOR);
            to[v] = _mm256_add_epi16(_mm256_mullo_epi16(x, wholes[v]), _mm256_mulhrs_epi16(x, fractions[v]));
        }
    }
    _Alignas(LINE) uint32_t sizes[BATCH];
    for (int n = 0; n < vectors * VECTOR; n++) sizes[n] = (uint32_t)size_input(totals[n]) << 16;
    Duo *side = unsigned_inputs + (context->duos - context->signed_duos - 1);
    for (int v = 0; v < vectors; v++) {
        side[0][v] |= load(sizes + v * VECTOR);
        side[1][v] =
            _mm256_blend_epi16(_mm256_set1_epi16(level_input(strip)), _mm256_set1_epi16(step_input(strip)), 0xaa);
    }
}

/* Left to itself, GCC adds into another register and copies every sum back on every turn. */
AVX2 INLINE void accumulate(__m256i *sum, __m256i term) { __asm__("vpaddd %1, %0, %0" : "+x"(*sum) : "x"(term)); }

/* It would also load an input afresh for each output, and loads would then set the pace. */
AVX2 INLINE __m256i in_register(__m256i x) {
    __asm__("" : "+x"(x));
    return x;
}

AVX2 INLINE __m256i broadcast(const int16_t *two) {
    int32_t both;
    memcpy(&both, two, sizeof both);
    return _mm256_set1_epi32(both);
}

/* Eight sums are in flight: of two outputs for four vectors, or of eight outputs for one. */
AVX2 INLINE void dense(const Dense *layer, Duo *in, Duo *out, int16_t least, int vectors) {
    const __m256i interleave =
        _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15));
    const int together = 2 * VECTORS / vectors;
    const ptrdiff_t inputs = layer->inputs;
    for (ptrdiff_t first = 0, outputs = layer->outputs; first < outputs; first += together) {
        const int16_t *weights = layer->weights + first * inputs;
        __m256i sums[2 * VECTORS];
        for (int s = 0; s < 2 * VECTORS; s++) sums[s] = _mm256_set1_epi32(layer->bias[first + s / vectors]);
        for (Duo *from = in; from < in + inputs / 2; from += LANES / 2, weights += LANES)
#pragma GCC unroll 8
            for (int i = 0; i < LANES / 2; i++) {
                Duo duo;
                for (int v = 0; v < vectors; v++) duo[v] = in_register(from[i][v]);
                for (int s = 0; s < 2 * VECTORS; s++)
                    accumulate(&sums[s], _mm256_madd_epi16(duo[s % vectors],
                                                           broadcast(weights + s / vectors * inputs + 2 * i)));
            }
        for (int o = 0; o < together; o += 2)
            for (int v = 0; v < vectors; v++) {
                __m256i both = _mm256_packs_epi32(_mm256_srai_epi32(sums[o * vectors + v], WEIGHT_FRACTION),
                                                  _mm256_srai_epi32(sums[(o + 1) * vectors + v], WEIGHT_FRACTION));
                out[(first + o) / 2][v] =
                    _mm256_max_epi16(_mm256_shuffle_epi8(both, interleave), _mm256_set1_epi16(least));
            }
    }
}

typedef void DenseKernel(const Dense *layer, Duo *in, Duo *out, int16_t least);
AVX2 __attribute__((noinline)) static void dense_batch(const Dense *layer, Duo *in, Duo *out, int16_t least) {
    dense(layer, in, out, least, VECTORS);
}
AVX2 __attribute__((noinline)) static void dense_vector(const Dense *layer, Duo *in, Duo *out, int16_t least) {
    dense(layer, in, out, least, 1);
}

/* From the signed inputs in `first` and the unsigned ones in `second`, both of which it overwrites. */
AVX2 INLINE void run_network(const Network *network, Duo *first, Duo *second, int vectors, Answers *answers) {
    DenseKernel *run_dense = vectors == 1 ? dense_vector : dense_batch;
    Duo responses[WIDEST / 2], *in = second, *out = first, means = {0};
    run_dense(&network->filters, first, responses, -INT16_MAX);
    for (int k = 0; k < network->filters.outputs / 2; k++)
        for (int v = 0; v < vectors; v++) second[k][v] = _mm256_abs_epi16(responses[k][v]);
    for (int i = 0; i < network->depth; i++) {
        run_dense(&network->layers[i], in, out, i + 1 < network->depth ? 0 : -INT16_MAX);
        Duo *done = out;
        out = in, in = done;
    }
    int last = network->layers[network->depth - 1].outputs / 2 - 1;
    for (int k = 0; k < last; k++)
        for (int v = 0; v < vectors; v++)
            means[v] = _mm256_add_epi32(means[v], _mm256_madd_epi16(in[k][v], responses[k][v]));
    for (int v = 0; v < vectors; v++) {
        _mm256_store_si256((__m256i *)answers->means + v, means[v]);
        _mm256_store_si256((__m256i *)answers->shapes + v, low_halves(in[last][v]));
        _mm256_store_si256((__m256i *)answers->scales + v, _mm256_srai_epi32(in[last][v], 16));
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
AVX2 INLINE void predict(const Strip *strip, const Context *context, int first, int vectors) {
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

AVX2 __attribute__((noinline)) static void predict_batch(const Strip *strip, Context *context) {
    predict(strip, context, 0, VECTORS);
    context->done += BATCH;
    for (int i = 0; i < context->duos; i++) memcpy(context->staged[i], context->staged[i] + BATCH, sizeof(__m256i));
}

AVX2 __attribute__((noinline)) static void predict_rest(const Strip *strip, const Context *context) {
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

AVX2 void predict_avx2(Strip *strip) {
    Context context;
    set_up(strip, &context);
    begin_sorting(strip);
    for (int row = 0; row < strip->down; row++) {
        sort_row(strip, row);
        int busy = strip->counts[BUSY], least = row + 1 < strip->down ? VECTOR : 1;
        if (least == 1) _mm256_storeu_si256((__m256i *)(strip->places + busy), _mm256_set1_epi32(NO_PLACE));
        while (busy - context.gathered >= least) {
            gather(strip, &context);
            if (context.gathered - context.done >= BATCH) predict_batch(strip, &context);
        }
    }
    predict_rest(strip, &context);
}

#else
void predict_avx2(Strip *strip) { predict_portable(strip); }
#endif
