/* One level of the 9/7 wavelet, by lifting in fixed point. Sums wrap at 32 bits.
 *
 * Rows stream through a small ring, so a level touches each sample once. A row in the ring holds its
 * even samples and then its odd ones. The three detail bands share the low band's shape; where a side
 * is odd, their last row or column is padding. */
#include "binding.h"

enum { FRACTION = 30, LIFTS = 4, RING = 8, ALIGNMENT = 16, LONGEST_SIDE = 1 << 28 };

/* The lifting constants of the 9/7 filter pair, in Q30. The first two are subtracted. */
static const uint32_t LIFT[LIFTS] = {1703098782, 56886969, 948018549, 476211856};

typedef struct {
    int height, width, first, last;       /* rows first to last of the plane are wanted */
    uint32_t gains[4];                    /* Q30, for the low band and the three detail bands */
    uint32_t *plane, *low, *bands, *ring; /* synthesis may have no bands, which then count as zero */
} Level;

/* (x * factor + half) >> FRACTION for a signed x. The bias makes it an unsigned product, which every
 * vector unit has. */
INLINE uint32_t times(uint32_t x, uint32_t factor) {
    uint64_t product = (uint64_t)(x ^ 0x80000000u) * factor + (1u << (FRACTION - 1));
    return (uint32_t)(product >> FRACTION) - (factor << (31 - FRACTION));
}

/* Adds times(a + b, factor) with a sign of 1 or −1. With a sign of 0, stores times(a, factor). */
static void update_portable(uint32_t *restrict to, const uint32_t *a, const uint32_t *b, int count, uint32_t factor,
                            int sign) {
    if (sign > 0)
        for (int i = 0; i < count; i++) to[i] += times(a[i] + b[i], factor);
    else if (sign < 0)
        for (int i = 0; i < count; i++) to[i] -= times(a[i] + b[i], factor);
    else
        for (int i = 0; i < count; i++) to[i] = times(a[i], factor);
}

#if VQ_X86
/* The factor is under 2^31. */
AVX2 INLINE __m256i times_avx2(__m256i x, __m256i factor) {
    __m256i half = _mm256_set1_epi64x(1 << (FRACTION - 1));
    __m256i even = _mm256_add_epi64(_mm256_mul_epi32(x, factor), half);
    __m256i odd = _mm256_add_epi64(_mm256_mul_epi32(_mm256_shuffle_epi32(x, 0xf5), factor), half);
    return _mm256_blend_epi32(_mm256_srli_epi64(even, FRACTION), _mm256_slli_epi64(odd, 32 - FRACTION), 0xaa);
}

AVX2 INLINE __m256i load(const uint32_t *from) { return _mm256_loadu_si256((const __m256i *)from); }

AVX2 INLINE __m256i updated(const uint32_t *old, const uint32_t *a, const uint32_t *b, __m256i factor, int sign) {
    __m256i term = times_avx2(sign ? _mm256_add_epi32(load(a), load(b)) : load(a), factor);
    return sign > 0 ? _mm256_add_epi32(load(old), term) : sign ? _mm256_sub_epi32(load(old), term) : term;
}

/* The last vector overlaps the one before it, so it is worked out first, from the old values. */
AVX2 static void update_avx2(uint32_t *to, const uint32_t *a, const uint32_t *b, int count, uint32_t factor,
                             int sign) {
    if (count < 8 || factor >> 31) {
        update_portable(to, a, b, count, factor, sign);
        return;
    }
    __m256i factors = _mm256_set1_epi32((int32_t)factor);
    ptrdiff_t end = count - 8;
    __m256i last = updated(to + end, a + end, b + end, factors, sign);
#pragma GCC unroll 2
    for (ptrdiff_t i = 0; i < end; i += 8)
        _mm256_storeu_si256((__m256i *)(to + i), updated(to + i, a + i, b + i, factors, sign));
    _mm256_storeu_si256((__m256i *)(to + end), last);
}
#else
#define update_avx2 update_portable
#endif

INLINE void scale(uint32_t *to, const uint32_t *from, int count, uint32_t gain) {
    if (gain == 1u << FRACTION) memcpy(to, from, (size_t)count * sizeof *to);
    else (vq_avx2 ? update_avx2 : update_portable)(to, from, from, count, gain, 0);
}

INLINE void lift(uint32_t *to, const uint32_t *a, const uint32_t *b, int count, int step, bool undo) {
    int sign = (step < 2) != undo ? -1 : 1;
    if (count == 1) *to += (uint32_t)sign * times(*a + *b, LIFT[step]);
    else (vq_avx2 ? update_avx2 : update_portable)(to, a, b, count, LIFT[step], sign);
}

/* A `bare` line has only zeros at its odd places, so the first step of synthesis would change nothing. */
INLINE void lift_along(uint32_t *row, int width, bool undo, bool bare) {
    int evens = (width + 1) / 2, odds = width / 2;
    uint32_t *even = row, *odd = row + evens;
    for (int i = bare; odds && i < LIFTS; i++) {
        int step = undo ? LIFTS - 1 - i : i;
        if (step % 2 == 0) {
            lift(odd, even, even + 1, evens - 1, step, undo);
            if (evens == odds) lift(odd + odds - 1, even + odds - 1, even + odds - 1, 1, step, undo);
        } else {
            lift(even, odd, odd, 1, step, undo);
            lift(even + 1, odd, odd + 1, odds - 1, step, undo);
            if (evens > odds) lift(even + odds, odd + odds - 1, odd + odds - 1, 1, step, undo);
        }
    }
}

INLINE size_t pitch_of(const Level *level) {
    return ((size_t)level->width + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
}

INLINE uint32_t *ring_row(const Level *level, int y) { return level->ring + (size_t)(y % RING) * pitch_of(level); }

/* With row y in the ring, takes each of the four rows above it one step further. */
INLINE void lift_down(const Level *level, int y, bool undo) {
    int count = level->bands ? level->width : (level->width + 1) / 2;
    for (int i = !level->bands; level->height > 1 && i < LIFTS; i++) {
        int row = y - 1 - i;
        if (row < 0 || row >= level->height) continue;
        int above = row ? row - 1 : 1, below = row + 1 < level->height ? row + 1 : row - 1;
        lift(ring_row(level, row), ring_row(level, above), ring_row(level, below), count, undo ? LIFTS - 1 - i : i,
             undo);
    }
}

/* Where the even (half 0) or odd (half 1) samples of row y go, among bands of `rows` rows. */
INLINE uint32_t *band_row(const Level *level, int y, int half, int rows) {
    size_t columns = (size_t)(level->width + 1) / 2;
    int band = y % 2 * 2 + half;
    uint32_t *start = band ? level->bands + (size_t)(band - 1) * (size_t)rows * columns : level->low;
    return start + (size_t)(y / 2) * columns;
}

INLINE void analyse_level(const Level *level) {
    int width = level->width, evens = (width + 1) / 2, rows = (level->last - level->first + 1) / 2;
    for (int y = 0; y < level->last + LIFTS + 1; y++) {
        if (y < level->height) {
            const uint32_t *restrict from = level->plane + (size_t)y * (size_t)width;
            uint32_t *restrict row = ring_row(level, y);
            for (int x = 0; x < width / 2; x++) row[x] = from[2 * x], row[evens + x] = from[2 * x + 1];
            if (width % 2) row[evens - 1] = from[width - 1];
            lift_along(row, width, false, false);
        }
        if (y % 2 == 0) lift_down(level, y, false);
        int done = y - LIFTS;
        if (done < level->first || done >= level->last) continue;
        const uint32_t *row = ring_row(level, done), *gains = level->gains + done % 2 * 2;
        scale(band_row(level, done - level->first, 0, rows), row, evens, gains[0]);
        scale(band_row(level, done - level->first, 1, rows), row + evens, width / 2, gains[1]);
    }
}

INLINE void synthesise_level(const Level *level) {
    int width = level->width, evens = (width + 1) / 2, rows = (level->height + 1) / 2;
    uint32_t *restrict line = level->ring + RING * pitch_of(level);
    for (int y = 0; y < level->last + LIFTS; y++) {
        if (y < level->height && !level->bands) {
            if (y % 2) memset(ring_row(level, y), 0, (size_t)evens * sizeof *line);
            else scale(ring_row(level, y), band_row(level, y, 0, rows), evens, level->gains[0]);
        } else if (y < level->height) {
            const uint32_t *gains = level->gains + y % 2 * 2;
            scale(ring_row(level, y), band_row(level, y, 0, rows), evens, gains[0]);
            scale(ring_row(level, y) + evens, band_row(level, y, 1, rows), width / 2, gains[1]);
        }
        if (y % 2) lift_down(level, y, true);
        int done = y - LIFTS;
        if (done < level->first) continue;
        memcpy(line, ring_row(level, done), (size_t)width * sizeof *line);
        lift_along(line, width, true, !level->bands);
        uint32_t *restrict to = level->plane + (size_t)(done - level->first) * (size_t)width;
        for (int x = 0; x < width / 2; x++) to[2 * x] = line[x], to[2 * x + 1] = line[evens + x];
        if (width % 2) to[width - 1] = line[evens - 1];
    }
}

static void analyse_portable(const Level *level) { analyse_level(level); }
static void synthesise_portable(const Level *level) { synthesise_level(level); }
AVX2 static void analyse_avx2(const Level *level) { analyse_level(level); }
AVX2 static void synthesise_avx2(const Level *level) { synthesise_level(level); }

static uint32_t *borrow(Buffers *buffers, PyObject *object, bool writes, int64_t count, const char *name) {
    return writes ? vq_write(buffers, object, I32, count, name)
                  : (void *)vq_read(buffers, object, I32, count, name);
}

static PyObject *transform(PyObject *args, bool forward) {
    PyObject *plane, *low, *bands;
    Level level;
    if (!PyArg_ParseTuple(args, "OOO(ii)(ii)(IIII)", &plane, &low, &bands, &level.height, &level.width,
                          &level.first, &level.last, &level.gains[0], &level.gains[1], &level.gains[2],
                          &level.gains[3]))
        return NULL;
    Buffers buffers = {0};
    if (!vq_require(&buffers,
                    level.width > 0 && level.width <= LONGEST_SIDE && level.height <= LONGEST_SIDE &&
                        level.first >= 0 && level.first % 2 == 0 && level.first < level.last &&
                        level.last <= level.height,
                    "the rows must start at an even one and lie within the plane"))
        return NULL;
    int64_t wanted = level.last - level.first;
    int64_t band_size = ((forward ? wanted : level.height) + 1) / 2 * ((level.width + 1) / 2);
    level.plane = borrow(&buffers, plane, !forward, (forward ? level.height : wanted) * level.width, "plane");
    level.low = borrow(&buffers, low, forward, band_size, "low");
    level.bands = !forward && bands == Py_None ? NULL : borrow(&buffers, bands, forward, 3 * band_size, "bands");
    uint32_t *memory = vq_allocate(&buffers, (RING + 1) * pitch_of(&level) + ALIGNMENT, sizeof *memory);
    if (!buffers.failed) {
        level.ring = memory + (-(uintptr_t)memory / sizeof *memory & (ALIGNMENT - 1));
        Py_BEGIN_ALLOW_THREADS
        if (forward) (vq_avx2 ? analyse_avx2 : analyse_portable)(&level);
        else (vq_avx2 ? synthesise_avx2 : synthesise_portable)(&level);
        Py_END_ALLOW_THREADS
    }
    free(memory);
    return vq_release(&buffers);
}

static PyObject *analyse(PyObject *Py_UNUSED(module), PyObject *args) { return transform(args, true); }
static PyObject *synthesise(PyObject *Py_UNUSED(module), PyObject *args) { return transform(args, false); }

PyMethodDef wavelet_methods[] = {
    {"analyse", analyse, METH_VARARGS, NULL},
    {"synthesise", synthesise, METH_VARARGS, NULL},
    {0},
};
