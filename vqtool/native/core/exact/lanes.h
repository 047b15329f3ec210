/* Short vectors, so that the models are written once for every CPU.
 *
 * smooth.c and matching.c are each compiled twice: as they are, and with TUNED set, for AVX2. C's operators
 * work on these types either way. Only what has no operator is written here in both forms. */
#ifndef VQ_EXACT_LANES_H
#define VQ_EXACT_LANES_H

#include "core/common/base.h"

#ifdef TUNED
#include <immintrin.h>

/* Every CPU with BMI2 counts leading zeros too. */
#define TARGET __attribute__((target("avx2,bmi,bmi2,popcnt,lzcnt")))
#define VARIANT(name) name##_avx2
#else
#define TUNED 0
#define TARGET
#define VARIANT(name) name
#pragma GCC diagnostic ignored "-Wpsabi" /* no vector is passed between files */
#endif

#ifndef __has_feature
#define __has_feature(feature) 0
#endif

/* With a sanitiser's checks in every copy, inlining and unrolling would take minutes to compile. */
#if defined(__SANITIZE_ADDRESS__) || __has_feature(address_sanitizer)
#define KERNEL TARGET static __attribute__((noinline, unused))
#define UNROLLED
#else
#define KERNEL TARGET INLINE
#define UNROLLED _Pragma("GCC unroll 24")
#endif

#define ROLLED _Pragma("GCC unroll 1")
#define OUT_OF_LINE TARGET static __attribute__((noinline))
#define RARELY(condition) __builtin_expect(condition, false)

enum { LANES = 8 };

/* They may lie over any array of their elements. */
typedef int32_t Lanes __attribute__((vector_size(32), aligned(4), may_alias));
typedef int32_t Quad __attribute__((vector_size(16), aligned(4), may_alias));
typedef int64_t Longs __attribute__((vector_size(32), aligned(8), may_alias));

static const Lanes LAST_LANE = {0, 0, 0, 0, 0, 0, 0, -1};

KERNEL Lanes lanes_of(int32_t x) { return (Lanes){x, x, x, x, x, x, x, x}; }
KERNEL Quad quad_of(int32_t x) { return (Quad){x, x, x, x}; }

KERNEL Lanes lanes_at(const int32_t *values, const int32_t *at) {
    return (Lanes){values[at[0]], values[at[1]], values[at[2]], values[at[3]],
                   values[at[4]], values[at[5]], values[at[6]], values[at[7]]};
}

/* The odd lanes, in the even ones' places. */
KERNEL Lanes odd_lanes(Lanes x) {
    typedef uint64_t Pairs __attribute__((vector_size(32)));
    return (Lanes)((Pairs)x >> 32);
}

/* log_of, in each lane. */
KERNEL Lanes lanes_log(Lanes x) {
    typedef float Reals __attribute__((vector_size(32)));
    return ((Lanes)__builtin_convertvector(x, Reals) >> 15) - 127 * OCTAVE;
}

/* log_of for a lone number, which is quicker by counting zeros. */
KERNEL int32_t lone_log(int32_t x) {
    int zeros = __builtin_clz((uint32_t)x);
    return (int32_t)((uint32_t)x << zeros >> 23) - zeros * OCTAVE + 30 * OCTAVE;
}

#if TUNED

KERNEL Quad low_half(Lanes x) { return (Quad)_mm256_castsi256_si128((__m256i)x); }
KERNEL Quad high_half(Lanes x) { return (Quad)_mm256_extracti128_si256((__m256i)x, 1); }
KERNEL Lanes joined(Quad low, Quad high) { return (Lanes)_mm256_set_m128i((__m128i)high, (__m128i)low); }
KERNEL Lanes lanes_abs(Lanes x) { return (Lanes)_mm256_abs_epi32((__m256i)x); }
KERNEL Lanes lanes_min(Lanes a, Lanes b) { return (Lanes)_mm256_min_epi32((__m256i)a, (__m256i)b); }
KERNEL Lanes lanes_max(Lanes a, Lanes b) { return (Lanes)_mm256_max_epi32((__m256i)a, (__m256i)b); }
KERNEL Quad quad_abs(Quad x) { return (Quad)_mm_abs_epi32((__m128i)x); }
KERNEL Quad quad_min(Quad a, Quad b) { return (Quad)_mm_min_epi32((__m128i)a, (__m128i)b); }
KERNEL Quad quad_max(Quad a, Quad b) { return (Quad)_mm_max_epi32((__m128i)a, (__m128i)b); }

/* The whole products of the even lanes. */
KERNEL Longs even_products(Lanes a, Lanes b) { return (Longs)_mm256_mul_epi32((__m256i)a, (__m256i)b); }

KERNEL int64_t longs_sum(Longs x) {
    __m128i pair = _mm_add_epi64((__m128i)low_half((Lanes)x), (__m128i)high_half((Lanes)x));
    return _mm_cvtsi128_si64(_mm_add_epi64(pair, _mm_unpackhi_epi64(pair, pair)));
}

/* A bit for each element that equals `value`, the first lowest. */
KERNEL uint32_t longs_equal(Longs x, int64_t value) {
    return (uint32_t)_mm256_movemask_pd((__m256d)_mm256_cmpeq_epi64((__m256i)x, _mm256_set1_epi64x(value)));
}

/* The four 16-bit parts of a word, the lowest first. */
KERNEL Quad quad_from_word(uint64_t word) { return (Quad)_mm_cvtepu16_epi32(_mm_cvtsi64_si128((int64_t)word)); }

#else

/* Shifts stand in for comparisons, which compilers do not split into narrower vectors. No difference overflows. */
KERNEL Quad low_half(Lanes x) { return (Quad){x[0], x[1], x[2], x[3]}; }
KERNEL Quad high_half(Lanes x) { return (Quad){x[4], x[5], x[6], x[7]}; }
KERNEL Lanes joined(Quad a, Quad b) { return (Lanes){a[0], a[1], a[2], a[3], b[0], b[1], b[2], b[3]}; }
KERNEL Lanes lanes_abs(Lanes x) { return (x ^ x >> 31) - (x >> 31); }
KERNEL Lanes lanes_min(Lanes a, Lanes b) { return b + ((a - b) & (a - b) >> 31); }
KERNEL Lanes lanes_max(Lanes a, Lanes b) { return a - ((a - b) & (a - b) >> 31); }
KERNEL Quad quad_abs(Quad x) { return (x ^ x >> 31) - (x >> 31); }
KERNEL Quad quad_min(Quad a, Quad b) { return b + ((a - b) & (a - b) >> 31); }
KERNEL Quad quad_max(Quad a, Quad b) { return a - ((a - b) & (a - b) >> 31); }

KERNEL Longs even_products(Lanes a, Lanes b) {
    return (Longs){(int64_t)a[0] * b[0], (int64_t)a[2] * b[2], (int64_t)a[4] * b[4], (int64_t)a[6] * b[6]};
}

KERNEL int64_t longs_sum(Longs x) { return x[0] + x[1] + x[2] + x[3]; }

KERNEL uint32_t longs_equal(Longs x, int64_t value) {
    return (uint32_t)((x[0] == value) | (x[1] == value) << 1 | (x[2] == value) << 2 | (x[3] == value) << 3);
}

KERNEL Quad quad_from_word(uint64_t word) {
    return (Quad){(uint16_t)word, (uint16_t)(word >> 16), (uint16_t)(word >> 32), (uint16_t)(word >> 48)};
}

#endif

KERNEL Lanes lanes_clamp(Lanes x, int32_t most) { return lanes_min(lanes_max(x, lanes_of(-most)), lanes_of(most)); }
KERNEL Quad quad_clamp(Quad x, int32_t most) { return quad_min(quad_max(x, quad_of(-most)), quad_of(most)); }

KERNEL int32_t quad_sum(Quad x) {
    x += (Quad){x[2], x[3], x[0], x[1]};
    return (x + (Quad){x[1], x[0], x[3], x[2]})[0];
}

/* The sum of `a` in the first two lanes, and that of `b` in the others. */
KERNEL Quad two_sums(Quad a, Quad b) {
    Quad x = (Quad){a[0], a[1], b[0], b[1]} + (Quad){a[2], a[3], b[2], b[3]};
    return x + (Quad){x[1], x[0], x[3], x[2]};
}

KERNEL int32_t lanes_sum(Lanes x) { return quad_sum(low_half(x) + high_half(x)); }

KERNEL int32_t lanes_largest(Lanes x) {
    Quad most = quad_max(low_half(x), high_half(x));
    most = quad_max(most, (Quad){most[2], most[3], most[0], most[1]});
    return quad_max(most, (Quad){most[1], most[0], most[3], most[2]})[0];
}

#endif
