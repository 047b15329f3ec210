/* predict_lanes.h, for AVX2. */
#include "predict.h"

#if VQ_X86
#include <immintrin.h>

#define TARGET AVX2
#define UNROLLED _Pragma("GCC unroll 8")

enum { VECTOR = 8 };
typedef int32_t Vector __attribute__((vector_size(32), may_alias));

#define BINARY(name, intrinsic) \
    AVX2 INLINE Vector name(Vector a, Vector b) { return (Vector)intrinsic((__m256i)a, (__m256i)b); }
BINARY(picked, _mm256_permutevar8x32_epi32)
BINARY(dot, _mm256_madd_epi16)
BINARY(half_min, _mm256_min_epi16)
BINARY(half_max, _mm256_max_epi16)

AVX2 INLINE Vector load(const void *from) { return (Vector)_mm256_loadu_si256(from); }
AVX2 INLINE void store(void *to, Vector x) { _mm256_storeu_si256(to, (__m256i)x); }
AVX2 INLINE Vector splat(int32_t x) { return (Vector)_mm256_set1_epi32(x); }
AVX2 INLINE Vector halves(Vector a, Vector b) { return (Vector)_mm256_blend_epi16((__m256i)a, (__m256i)b, 0xaa); }
AVX2 INLINE Vector half_abs(Vector x) { return (Vector)_mm256_abs_epi16((__m256i)x); }

AVX2 INLINE Vector packed(Vector a, Vector b) {
    __m128i order = _mm_setr_epi8(0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15);
    return (Vector)_mm256_shuffle_epi8(_mm256_packs_epi32((__m256i)a, (__m256i)b),
                                       _mm256_broadcastsi128_si256(order));
}

AVX2 INLINE int count_under(Vector x, int32_t limit) {
    return __builtin_popcount((unsigned)_mm256_movemask_ps((__m256)(x < limit)));
}

/* A double holds the product exactly, and divides closely enough. */
AVX2 INLINE __m128i half_ratio(__m128i a, __m128i b, __m128i c) {
    return _mm256_cvttpd_epi32(
        _mm256_div_pd(_mm256_mul_pd(_mm256_cvtepi32_pd(a), _mm256_cvtepi32_pd(b)), _mm256_cvtepi32_pd(c)));
}

AVX2 INLINE __m128i lower(Vector x) { return _mm256_castsi256_si128((__m256i)x); }
AVX2 INLINE __m128i upper(Vector x) { return _mm256_extracti128_si256((__m256i)x, 1); }

AVX2 INLINE Vector ratio(Vector a, Vector b, Vector c) {
    return (Vector)_mm256_setr_m128i(half_ratio(lower(a), lower(b), lower(c)),
                                     half_ratio(upper(a), upper(b), upper(c)));
}

AVX2 INLINE Vector scaled(Vector x, Vector whole, Vector fraction) {
    return (Vector)_mm256_add_epi16(_mm256_mullo_epi16((__m256i)x, (__m256i)whole),
                                    _mm256_mulhrs_epi16((__m256i)x, (__m256i)fraction));
}

/* Left to itself, GCC adds into another register and copies every sum back on every turn. */
AVX2 INLINE void accumulate(Vector *sum, Vector term) { __asm__("vpaddd %1, %0, %0" : "+x"(*sum) : "x"(term)); }

/* It would also load an input afresh for each output, and loads would then set the pace. */
AVX2 INLINE Vector in_register(Vector x) {
    __asm__("" : "+x"(x));
    return x;
}

#include "predict_lanes.h"

AVX2 void predict_avx2(Strip *strip) { predict_in_lanes(strip); }

#else
void predict_avx2(Strip *strip) { predict_portable(strip); }
#endif
