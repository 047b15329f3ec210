/* The wavelet that wavelet.h declares.
 *
 * Rows stream through a small ring, so a level touches each sample once. A line of scratch holds its even samples
 * and then its odd ones. The lines are rows, or else the columns of a plane whose rows would not fill a vector. */
#include "wavelet.h"

enum { FRACTION = 30, ONE = 1 << FRACTION, LIFTS = 4, RING = 8, ALIGNMENT = LINE / sizeof(uint32_t) };

/* The lifting constants of the 9/7 filter pair, in Q30. The first two are subtracted. */
static const uint32_t LIFT[LIFTS] = {1703098782, 56886969, 948018549, 476211856};

/* Q30 gains of the bands in analysis, which make the transform close to orthonormal. They are listed by how many
 * sides have length 1: such a side is not lifted, so its gain is the whole of √2. */
static const uint32_t GAINS[3][BANDS] = {
    {1419046751, ONE, ONE, 812461960},
    {1745674567, 1320889387, 1320889387, ONE},
    {2u * ONE, ONE, ONE, ONE},
};

static void find_gains(Wavelet wavelet, bool undo, uint32_t gains[BANDS]) {
    for (int band = 0; band < BANDS; band++) {
        uint32_t gain = GAINS[(wavelet.height == 1) + (wavelet.width == 1)][band];
        gains[band] = undo ? (uint32_t)((((uint64_t)2 << 2 * FRACTION) / gain + 1) / 2) : gain;
    }
    if (!wavelet.doubles) gains[0] = undo ? gains[0] * 2 : gains[0] / 2;
}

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
#include <immintrin.h>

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
    if (gain == ONE) memcpy(to, from, (size_t)count * sizeof *to);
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

INLINE size_t pitch_of(int32_t length) { return ((size_t)length + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT; }

/* Where sample i of a line lies once the even ones are put first. */
INLINE int32_t place_of(int32_t i, int32_t length) { return i % 2 * half_up(length) + i / 2; }

size_t wavelet_scratch(Wavelet wavelet, int32_t rows) {
    if (wavelet.width >= NARROW) return (RING + 1) * pitch_of(wavelet.width);
    return (size_t)(wavelet.width + 1) * pitch_of(rows + 4 * HALO + 2);
}

/* Lines `first` up to `end`, which mirror at both ends. A ring has only RING of them at a time. */
typedef struct {
    uint32_t *memory;
    size_t pitch;
    int32_t first, end, mask;
} Lines;

INLINE uint32_t *line_at(const Lines *lines, int32_t i) {
    return lines->memory + (size_t)(i & lines->mask) * lines->pitch;
}

INLINE void lift_line(const Lines *lines, int32_t i, int count, int step, bool undo) {
    int32_t before = i > lines->first ? i - 1 : i + 1, after = i + 1 < lines->end ? i + 1 : i - 1;
    lift(line_at(lines, i), line_at(lines, before), line_at(lines, after), count, step, undo);
}

/* With row y in the ring, takes each of the four rows above it one step further. */
INLINE void lift_down(const Lines *ring, int32_t y, int count, bool undo, bool bare) {
    for (int i = bare; ring->end - ring->first > 1 && i < LIFTS; i++)
        if (y - 1 - i >= ring->first && y - 1 - i < ring->end)
            lift_line(ring, y - 1 - i, count, undo ? LIFTS - 1 - i : i, undo);
}

/* All four steps between the columns of a narrow plane. */
INLINE void lift_between(const Lines *columns, int count, bool undo) {
    for (int i = 0; columns->end > 1 && i < LIFTS; i++) {
        int step = undo ? LIFTS - 1 - i : i;
        for (int x = 1 - step % 2; x < columns->end; x += 2) lift_line(columns, x, count, step, undo);
    }
}

INLINE uint32_t *band_row(const BandRows *rows, int band, int32_t y, int32_t width) {
    return rows->bands[band] ? (uint32_t *)rows->bands[band] + (size_t)(y - rows->rows.top) * (size_t)half_up(width)
                             : NULL;
}

INLINE void analyse_wide(Wavelet wavelet, const uint32_t *window, const BandRows *out, uint32_t *scratch) {
    int32_t width = wavelet.width, evens = half_up(width), end = min32(2 * out->rows.end, wavelet.height);
    Rows rows = plane_rows_for(out->rows, wavelet.height);
    Lines ring = {scratch, pitch_of(width), rows.top, rows.end, RING - 1};
    uint32_t gains[BANDS];
    find_gains(wavelet, false, gains);
    for (int32_t y = rows.top; y < end + LIFTS; y++) {
        if (y < rows.end) {
            const uint32_t *restrict from = window + (size_t)(y - rows.top) * (size_t)width;
            uint32_t *restrict row = line_at(&ring, y);
            for (int x = 0; x < width / 2; x++) row[x] = from[2 * x], row[evens + x] = from[2 * x + 1];
            if (width % 2) row[evens - 1] = from[width - 1];
            lift_along(row, width, false, false);
        }
        if (y % 2 == 0) lift_down(&ring, y, width, false, false);
        int32_t done = y - LIFTS, band = done % 2 * 2;
        if (done < 2 * out->rows.top) continue;
        scale(band_row(out, band, done / 2, width), line_at(&ring, done), evens, gains[band]);
        scale(band_row(out, band + 1, done / 2, width), line_at(&ring, done) + evens, width / 2, gains[band + 1]);
    }
}

INLINE void analyse_narrow(Wavelet wavelet, const uint32_t *window, const BandRows *out, uint32_t *scratch) {
    Rows rows = plane_rows_for(out->rows, wavelet.height);
    int32_t width = wavelet.width, height = count_of(rows), above = out->rows.top - rows.top / 2;
    Lines columns = {scratch, pitch_of(height), 0, width, -1};
    uint32_t gains[BANDS], *spare = line_at(&columns, width);
    find_gains(wavelet, false, gains);
    for (int32_t x = 0; x < width; x++)
        for (int32_t y = 0; y < height; y++)
            line_at(&columns, x)[place_of(y, height)] = window[(size_t)y * (size_t)width + (size_t)x];
    lift_between(&columns, height, false);
    for (int32_t x = 0; x < width; x++) {
        lift_along(line_at(&columns, x), height, false, false);
        for (int odd = 0; odd < 2; odd++) {
            int32_t band = 2 * odd + x % 2, count = min32(count_of(out->rows), (height + 1 - odd) / 2 - above);
            scale(spare, line_at(&columns, x) + place_of(odd, height) + above, count, gains[band]);
            uint32_t *to = (uint32_t *)out->bands[band] + x / 2;
            for (ptrdiff_t y = 0; y < count; y++) to[y * half_up(width)] = spare[y];
        }
    }
}

static void clear_padding(Wavelet wavelet, const BandRows *out) {
    int32_t columns = half_up(wavelet.width);
    for (int band = 1; wavelet.width % 2 && band < BANDS; band += 2)
        for (int32_t y = out->rows.top; y < out->rows.end; y++)
            band_row(out, band, y, wavelet.width)[columns - 1] = 0;
    for (int band = 2; out->rows.end > wavelet.height / 2 && band < BANDS; band++)
        memset(band_row(out, band, out->rows.end - 1, wavelet.width), 0, (size_t)columns * sizeof(int32_t));
}

INLINE void analyse(Wavelet wavelet, const uint32_t *window, const BandRows *out, uint32_t *scratch) {
    if (wavelet.width < NARROW) analyse_narrow(wavelet, window, out, scratch);
    else analyse_wide(wavelet, window, out, scratch);
}

AVX2 static void analyse_avx2(Wavelet wavelet, const uint32_t *window, const BandRows *out, uint32_t *scratch) {
    analyse(wavelet, window, out, scratch);
}

void wavelet_analyse(Wavelet wavelet, const int32_t *window, const BandRows *out, uint32_t *scratch) {
    if (vq_avx2) analyse_avx2(wavelet, (const uint32_t *)window, out, scratch);
    else analyse(wavelet, (const uint32_t *)window, out, scratch);
    clear_padding(wavelet, out);
}

Synthesis synthesis_begin(Wavelet wavelet, const BandRows *sources, int count, int32_t first_row,
                          uint32_t *scratch) {
    int32_t top = 2 * max32(first_row / 2 - HALO, 0);
    bool bare = true;
    for (int i = 0; i < count; i++) bare &= !sources[i].bands[1] && !sources[i].bands[2] && !sources[i].bands[3];
    return (Synthesis){wavelet, sources, scratch, top, top, first_row, bare};
}

INLINE void load_half(uint32_t *to, const uint32_t *from, int count, uint32_t gain) {
    if (from) scale(to, from, count, gain);
    else memset(to, 0, (size_t)count * sizeof *to);
}

INLINE void synthesise_wide(Synthesis *synthesis, int32_t count, uint32_t *plane) {
    int32_t width = synthesis->wavelet.width, evens = half_up(width), first = synthesis->made;
    Lines ring = {synthesis->scratch, pitch_of(width), synthesis->top, synthesis->wavelet.height, RING - 1};
    uint32_t gains[BANDS], *restrict line = synthesis->scratch + RING * ring.pitch;
    bool bare = synthesis->bare;
    find_gains(synthesis->wavelet, true, gains);
    for (int32_t y = synthesis->loaded; y < first + count + LIFTS; synthesis->loaded = ++y) {
        if (y < ring.end) {
            while (y / 2 >= synthesis->sources->rows.end) synthesis->sources++;
            int band = y % 2 * 2;
            uint32_t *row = line_at(&ring, y);
            load_half(row, band_row(synthesis->sources, band, y / 2, width), evens, gains[band]);
            if (!bare)
                load_half(row + evens, band_row(synthesis->sources, band + 1, y / 2, width), width / 2,
                          gains[band + 1]);
        }
        if (y % 2) lift_down(&ring, y, bare ? evens : width, true, bare);
        int32_t done = y - LIFTS;
        if (done < first) continue;
        memcpy(line, line_at(&ring, done), (size_t)(bare ? evens : width) * sizeof *line);
        if (bare) memset(line + evens, 0, (size_t)(width / 2) * sizeof *line);
        lift_along(line, width, true, bare);
        uint32_t *restrict to = plane + (size_t)(done - first) * (size_t)width;
        for (int x = 0; x < width / 2; x++) to[2 * x] = line[x], to[2 * x + 1] = line[evens + x];
        if (width % 2) to[width - 1] = line[evens - 1];
    }
}

INLINE void read_column(const BandRows *source, int band, Rows rows, int32_t x, int32_t width, uint32_t *to) {
    for (int32_t y = rows.top; y < rows.end; source++)
        for (int32_t end = min32(source->rows.end, rows.end); y < end; y++)
            *to++ = source->bands[band] ? band_row(source, band, y, width)[x] : 0;
}

INLINE void synthesise_narrow(Synthesis *synthesis, int32_t count, uint32_t *plane) {
    Wavelet wavelet = synthesis->wavelet;
    Rows rows = band_rows_for((Rows){synthesis->made, synthesis->made + count}, wavelet.height);
    int32_t width = wavelet.width, height = count_of(rows) + min32(rows.end, wavelet.height / 2) - rows.top;
    Lines columns = {synthesis->scratch, pitch_of(height), 0, width, -1};
    uint32_t gains[BANDS], *spare = line_at(&columns, width);
    find_gains(wavelet, true, gains);
    for (int32_t x = 0; x < width; x++) {
        for (int odd = 0; odd < 2; odd++) {
            int32_t band = 2 * odd + x % 2, length = (height + 1 - odd) / 2;
            read_column(synthesis->sources, band, (Rows){rows.top, rows.top + length}, x / 2, width, spare);
            scale(line_at(&columns, x) + place_of(odd, height), spare, length, gains[band]);
        }
        lift_along(line_at(&columns, x), height, true, false);
    }
    lift_between(&columns, height, true);
    for (int32_t x = 0, above = synthesis->made - 2 * rows.top; x < width; x++)
        for (int32_t y = 0; y < count; y++)
            plane[(size_t)y * (size_t)width + (size_t)x] = line_at(&columns, x)[place_of(above + y, height)];
}

INLINE void synthesise(Synthesis *synthesis, int32_t count, uint32_t *plane) {
    if (synthesis->wavelet.width < NARROW) synthesise_narrow(synthesis, count, plane);
    else synthesise_wide(synthesis, count, plane);
    synthesis->made += count;
}

AVX2 static void synthesise_avx2(Synthesis *synthesis, int32_t count, uint32_t *plane) {
    synthesise(synthesis, count, plane);
}

void synthesise_rows(Synthesis *synthesis, int32_t count, int32_t *plane) {
    if (vq_avx2) synthesise_avx2(synthesis, count, (uint32_t *)plane);
    else synthesise(synthesis, count, (uint32_t *)plane);
}
