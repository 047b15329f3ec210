/* The network that network.h describes. */
#include "network.h"

enum { TOGETHER = 4 }; /* rows or outputs that share one pass over their operands */

typedef int16_t Row[WIDEST];
typedef void DenseKernel(const Dense *dense, Row *in, Row *out, int count, int16_t least);
typedef void MixKernel(Batch *batch, Row *outputs, int width, int count);

/* Packing two vectors of sums interleaves their halves, so the weights are dealt out to match. */
INLINE int output_at(int lane) { return (lane & ~12) | (lane & 4) << 1 | (lane & 8) >> 1; }

void dense_init(Dense *dense, int inputs, int outputs, const int16_t *weights, const int16_t *bias,
                int16_t *packed) {
    *dense = (Dense){.inputs = inputs, .outputs = outputs, .weights = weights, .packed = packed};
    for (int o = 0; o < outputs; o++)
        dense->bias[o] = (bias ? bias[o] * (1 << WEIGHT_FRACTION) : 0) + (1 << (WEIGHT_FRACTION - 1));
    for (int first = 0; first < outputs; first += LANES)
        for (int i = 0; i < inputs; i += 2)
            for (int lane = 0; lane < LANES; lane++, packed += 2)
                memcpy(packed, weights + output_at(first + lane) * inputs + i, 2 * sizeof *packed);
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

static void dense_portable(const Dense *dense, Row *in, Row *out, int count, int16_t least) {
    switch (dense->inputs) {
    case 16: dense_rows(dense, in, out, count, least, 16); break;
    case 32: dense_rows(dense, in, out, count, least, 32); break;
    case 48: dense_rows(dense, in, out, count, least, 48); break;
    case 64: dense_rows(dense, in, out, count, least, 64); break;
    default: dense_rows(dense, in, out, count, least, dense->inputs & -LANES);
    }
}

static void mix_portable(Batch *batch, Row *outputs, int width, int count) {
    for (int n = 0; n < count; n++) {
        const int16_t *gates = outputs[n], *responses = batch->responses[n];
        uint32_t mean = 0;
        for (int k = 0; k < (width & -LANES); k++) mean += (uint32_t)(gates[k] * responses[k]);
        for (int k = width - 2; k < width; k++) mean -= (uint32_t)(gates[k] * responses[k]);
        batch->means[n] = (int32_t)mean;
    }
}

INLINE void run(const Network *network, Batch *batch, int count, DenseKernel *dense, MixKernel *mix) {
    dense(&network->filters, batch->first, batch->responses, count, -INT16_MAX);
    for (ptrdiff_t first = 0; first < network->filters.outputs; first += LANES)
        for (int n = 0; n < count; n++) {
            const int16_t *restrict from = batch->responses[n] + first;
            int16_t *restrict to = batch->second[n] + first;
#pragma GCC unroll 1
            for (int k = 0; k < LANES; k++) to[k] = (int16_t)abs(from[k]);
        }

    Row *in = batch->second, *out = batch->first;
    for (int i = 0; i < network->depth; i++) {
        dense(&network->layers[i], in, out, count, i + 1 < network->depth ? 0 : -INT16_MAX);
        Row *done = out;
        out = in, in = done;
    }

    int width = network->layers[network->depth - 1].outputs;
    mix(batch, in, width, count);
    for (int n = 0; n < count; n++) batch->shapes[n] = in[n][width - 2], batch->scales[n] = in[n][width - 1];
}

#if VQ_X86
/* Left to itself, GCC adds into another register and copies every sum back on every turn. */
AVX2 INLINE void accumulate(__m256i *sum, __m256i term) { __asm__("vpaddd %1, %0, %0" : "+x"(*sum) : "x"(term)); }

/* Rounds `count` up to TOGETHER: a batch has room, and the extra rows are never used. */
AVX2 static void dense_avx2(const Dense *dense, Row *in, Row *out, int count, int16_t least) {
    for (int first = 0; first < dense->outputs; first += LANES) {
        const __m128i *bias = (const __m128i *)(dense->bias + first);
        __m256i low_bias = _mm256_loadu2_m128i(bias + 2, bias), high_bias = _mm256_loadu2_m128i(bias + 3, bias + 1);
        for (int n = 0; n < count; n += TOGETHER) {
            const __m256i *weights = (const __m256i *)(dense->packed + first * dense->inputs);
            __m256i low[TOGETHER], high[TOGETHER];
            for (int r = 0; r < TOGETHER; r++) low[r] = low_bias, high[r] = high_bias;
#pragma GCC unroll 8
            for (int i = 0; i < (dense->inputs & -LANES); i += 2, weights += 2) {
                __m256i low_weights = _mm256_loadu_si256(weights), high_weights = _mm256_loadu_si256(weights + 1);
                for (int r = 0; r < TOGETHER; r++) {
                    int32_t both;
                    memcpy(&both, &in[n + r][i], sizeof both);
                    __m256i pair = _mm256_set1_epi32(both);
                    accumulate(&low[r], _mm256_madd_epi16(pair, low_weights));
                    accumulate(&high[r], _mm256_madd_epi16(pair, high_weights));
                }
            }
            for (int r = 0; r < TOGETHER; r++) {
                __m256i sums = _mm256_packs_epi32(_mm256_srai_epi32(low[r], WEIGHT_FRACTION),
                                                  _mm256_srai_epi32(high[r], WEIGHT_FRACTION));
                _mm256_storeu_si256((__m256i *)&out[n + r][first],
                                    _mm256_max_epi16(sums, _mm256_set1_epi16(least)));
            }
        }
    }
}

AVX2 static void mix_avx2(Batch *batch, Row *outputs, int width, int count) {
    for (int n = 0; n < count; n += TOGETHER) {
        __m256i sums[TOGETHER] = {0};
        for (int first = 0; first < width; first += LANES) {
            __m256i gates_only = _mm256_setr_epi32(-1, -1, -1, -1, -1, -1, -1, -(first + LANES < width));
            for (int r = 0; r < TOGETHER; r++) {
                __m256i products =
                    _mm256_madd_epi16(_mm256_loadu_si256((const __m256i *)&outputs[n + r][first]),
                                      _mm256_loadu_si256((const __m256i *)&batch->responses[n + r][first]));
                sums[r] = _mm256_add_epi32(sums[r], _mm256_and_si256(products, gates_only));
            }
        }
        _mm_storeu_si128((__m128i *)(batch->means + n), add_across(sums));
    }
}
#else
#define dense_avx2 dense_portable
#define mix_avx2 mix_portable
#endif

static void run_portable(const Network *network, Batch *batch, int count) {
    run(network, batch, count, dense_portable, mix_portable);
}
AVX2 static void run_avx2(const Network *network, Batch *batch, int count) {
    run(network, batch, count, dense_avx2, mix_avx2);
}

void network_run(const Network *network, Batch *batch, int count) {
    (vq_avx2 ? run_avx2 : run_portable)(network, batch, count);
}
