/* predict_lanes.h, for WebAssembly. */
#include "predict.h"

#if VQ_WASM
#include <wasm_simd128.h>

#define TARGET
#define UNROLLED _Pragma("GCC unroll 1") /* unrolled, the sums are reordered and spilled */

enum { VECTOR = 4 };
typedef v128_t Vector;

INLINE Vector load(const void *from) { return wasm_v128_load(from); }
INLINE void store(void *to, Vector x) { wasm_v128_store(to, x); }
INLINE Vector splat(int32_t x) { return wasm_i32x4_splat(x); }
INLINE Vector halves(Vector a, Vector b) { return wasm_i16x8_shuffle(a, b, 0, 9, 2, 11, 4, 13, 6, 15); }
INLINE Vector dot(Vector a, Vector b) { return wasm_i32x4_dot_i16x8(a, b); }
INLINE Vector half_min(Vector a, Vector b) { return wasm_i16x8_min(a, b); }
INLINE Vector half_max(Vector a, Vector b) { return wasm_i16x8_max(a, b); }
INLINE Vector half_abs(Vector x) { return wasm_i16x8_abs(x); }
INLINE int count_under(Vector x, int32_t limit) { return __builtin_popcount(wasm_i32x4_bitmask(x < limit)); }
INLINE void accumulate(Vector *sum, Vector term) { *sum = wasm_i32x4_add(*sum, term); }
INLINE Vector in_register(Vector x) { return x; }

INLINE Vector packed(Vector a, Vector b) {
    Vector both = wasm_i16x8_narrow_i32x4(a, b);
    return wasm_i16x8_shuffle(both, both, 0, 4, 1, 5, 2, 6, 3, 7);
}

/* There is a shuffle of bytes only, so each lane's number becomes those of its four bytes. */
INLINE Vector picked(Vector x, Vector lanes) {
    return wasm_i8x16_swizzle(x, wasm_i32x4_add(wasm_i32x4_mul(lanes, splat(0x04040404)), splat(0x03020100)));
}

/* Of the first two lanes. A double holds the product exactly, and divides closely enough. */
INLINE Vector half_ratio(Vector a, Vector b, Vector c) {
    Vector product = wasm_f64x2_mul(wasm_f64x2_convert_low_i32x4(a), wasm_f64x2_convert_low_i32x4(b));
    return wasm_i32x4_trunc_sat_f64x2_zero(wasm_f64x2_div(product, wasm_f64x2_convert_low_i32x4(c)));
}

INLINE Vector upper(Vector x) { return wasm_i64x2_shuffle(x, x, 1, 1); }

INLINE Vector ratio(Vector a, Vector b, Vector c) {
    return wasm_i64x2_shuffle(half_ratio(a, b, c), half_ratio(upper(a), upper(b), upper(c)), 0, 2);
}

INLINE Vector scaled(Vector x, Vector whole, Vector fraction) {
    return wasm_i16x8_add(wasm_i16x8_mul(x, whole), wasm_i16x8_q15mulr_sat(x, fraction));
}

#include "predict_lanes.h"

void predict_simd128(Strip *strip) { predict_in_lanes(strip); }

#else
void predict_simd128(Strip *strip) { predict_portable(strip); }
#endif
