/* What all of vqtool's C shares: the choice of CPU, and small integer arithmetic. */
#ifndef VQ_BASE_H
#define VQ_BASE_H

#include <stdlib.h>
#include <string.h>

#include "core/vq.h"

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "vqtool needs a little-endian CPU"
#endif

/* A body marked INLINE is compiled afresh into each caller, so one loop can serve as the portable
 * kernel and, called from an AVX2 function, as the tuned one. */
#define INLINE static inline __attribute__((always_inline))

/* Building with -DVQ_X86=0 gives what another architecture would compile. */
#ifndef VQ_X86
#if defined(__x86_64__)
#define VQ_X86 1
#else
#define VQ_X86 0
#endif
#endif

#if VQ_X86
#define AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))
#else
#define AVX2
#endif

/* WebAssembly cannot choose at run time, so a build with its SIMD always uses that. */
#ifdef __wasm_simd128__
#define VQ_WASM 1
#else
#define VQ_WASM 0
#endif

/* Whether the AVX2 kernels run. On another architecture it is a constant, so they are left out of the build. */
#if VQ_X86
extern bool vq_avx2;
#else
static const bool vq_avx2 = false;
#endif

enum { LINE = 64 }; /* bytes in a cache line. A vector that straddles two takes twice as long to load */

INLINE int32_t min32(int32_t a, int32_t b) { return a < b ? a : b; }
INLINE int32_t max32(int32_t a, int32_t b) { return a > b ? a : b; }
INLINE int32_t clamp32(int32_t x, int32_t low, int32_t high) { return min32(max32(x, low), high); }

enum { OCTAVE = 256 }; /* logarithms are to base 2, in 256ths */

/* The logarithm of x from 1 to 2^24, straight between powers of two. A float holds such an x exactly
 * and its bits are the answer, which vectorises as counting leading zeros does not. */
INLINE int32_t log_of(int32_t x) {
    float real = (float)x;
    int32_t bits;
    memcpy(&bits, &real, sizeof bits);
    return (bits >> 15) - 127 * OCTAVE;
}

#endif
