/* What every job shares: the choice of CPU, and checked access to Python's buffers. */
#ifndef VQ_KERNELS_H
#define VQ_KERNELS_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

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
#include <immintrin.h>
#else
#define AVX2
#endif

/* Whether the AVX2 kernels run. Never true on another architecture. */
extern bool vq_avx2;

typedef enum { U8, I8, U16, I16, U32, I32, U64, I64, F32, F64 } Element;

enum { MOST_BUFFERS = 24, ANY_COUNT = -1 };

/* The buffers that one call holds. Start from {0}, borrow each, test `failed` once, and release. */
typedef struct {
    Py_buffer views[MOST_BUFFERS];
    int held;
    bool failed;
} Buffers;

/* The elements of a C-contiguous, aligned buffer of exactly `count` of them, or of ANY_COUNT.
 * Otherwise sets `failed` and a ValueError that gives `name`. Does nothing after a failure. */
const void *vq_read(Buffers *buffers, PyObject *object, Element element, int64_t count, const char *name);
void *vq_write(Buffers *buffers, PyObject *object, Element element, int64_t count, const char *name);

/* The number of elements in the buffer borrowed last; 0 after a failure. */
int64_t vq_count(const Buffers *buffers);

/* Unless `holds`, sets `failed` and a ValueError. Returns whether all is still well. */
bool vq_require(Buffers *buffers, bool holds, const char *message);

/* Gives the buffers back. Returns None, or NULL after a failure. */
PyObject *vq_release(Buffers *buffers);

/* Gives the buffers back. Returns `value`, or NULL after a failure. */
PyObject *vq_release_with(Buffers *buffers, int64_t value);

/* Zeroed memory for free(), or NULL with `failed` and a MemoryError set. Needs the GIL. */
void *vq_allocate(Buffers *buffers, size_t count, size_t size);

/* The same from the start of a cache line, since a vector that straddles two takes twice as long to load.
 * It touches every page at once, so it is for small blocks. */
enum { LINE = 64 };
void *vq_allocate_lines(Buffers *buffers, size_t bytes);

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
