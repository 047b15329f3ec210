/* The planes that the taps read: what is known around each coefficient, blurred to several widths. Each
 * is zero outside the strip and until it is first written. */
#include "strip.h"

enum { ACTIVITY_CAP = 255, DETAIL_BITS = 4 };

INLINE uint16_t average(uint16_t a, uint16_t b) { return (uint16_t)((a + b + 1) >> 1); }

INLINE void average_rows(int16_t *restrict to, const int16_t *a, const int16_t *b, int count) {
    for (int x = 0; x < count; x++) to[x] = (int16_t)average((uint16_t)a[x], (uint16_t)b[x]);
}

/* Weights 1, 2, 1 at -gap, 0 and +gap. */
INLINE void smooth_row(int16_t *restrict to, const int16_t *from, int gap, int count) {
    const uint16_t *middle = (const uint16_t *)from, *before = middle - gap, *after = middle + gap;
    for (int x = 0; x < count; x++) to[x] = (int16_t)average(average(before[x], after[x]), middle[x]);
}

/* Down the columns and then along the rows, with taps `gap` apart. `to` is not `from`. */
INLINE void blur(const Strip *strip, int to, int from, int gap) {
    int16_t *line = strip->scratch + LANES;
    memset(strip->scratch, 0, (size_t)(LANES + strip->stride) * sizeof *line);
    for (int y = 0; y < strip->rows; y++) {
        smooth_row(line, plane_at(strip, from) + y * strip->stride, gap * strip->stride, strip->columns);
        smooth_row(plane_at(strip, to) + y * strip->stride, line, gap, strip->columns);
    }
}

/* Gives a plane its own memory, cleared. An empty subband's planes are never opened, and cost nothing. */
INLINE void open_plane(Strip *strip, int plane) {
    strip->planes[plane] = strip->zeros + (plane + 1) * strip->plane_size;
    memset(strip->planes[plane], 0, (size_t)strip->plane_size * sizeof *strip->zeros);
}

/* The same for a plane whose every row is about to be written, so that only its margins need be clear. */
INLINE void open_margins(Strip *strip, int plane) {
    if (strip->planes[plane] != strip->zeros) return;
    int16_t *start = strip->planes[plane] = strip->zeros + (plane + 1) * strip->plane_size,
            *row = plane_at(strip, plane);
    memset(start, 0, (size_t)(row - start) * sizeof *row);
    for (int y = 0; y < strip->rows; y++, row += strip->stride)
        memset(row + strip->columns, 0, (size_t)(strip->stride - strip->columns) * sizeof *row);
    memset(row, 0, (size_t)(start + strip->plane_size - row) * sizeof *row);
}

void close_plane(Strip *strip, int plane) { strip->planes[plane] = strip->zeros; }

INLINE int all_rows(const Strip *strip) { return (strip->height + 1) / 2; }

/* The low band less its own blur, in values. Its edges repeat, and it sees past the strip. */
INLINE void find_detail(const Strip *strip) {
    int columns = strip->columns, last = all_rows(strip) - 1;
    const uint32_t *low = (const uint32_t *)strip->low + (ptrdiff_t)strip->channel * (last + 1) * columns;
    uint32_t *restrict sums = (uint32_t *)strip->scratch + LANES;
    /* Both sides are cut down until the step has 7 bits, so that a 32-bit product can divide. */
    int coarse = max32(bit_length((uint32_t)strip->step) - 7, 0);
    int32_t reciprocal = (int32_t)(((int64_t)STEP << (16 + coarse)) / strip->step);
    int32_t limit = (int32_t)((int64_t)INT16_MAX * 65536 / reciprocal);
    for (int y = 0; y < strip->rows; y++) {
        int at = strip->top + y;
        const uint32_t *row = low + (ptrdiff_t)at * columns;
        const uint32_t *above = at ? row - columns : row, *below = at < last ? row + columns : row;
        for (int x = 0; x < columns; x++) sums[x] = above[x] + 2 * row[x] + below[x];
        sums[-1] = sums[0], sums[columns] = sums[columns - 1];
        int16_t *restrict detail = plane_at(strip, plane_of(strip->channel, DETAIL)) + y * strip->stride;
        int16_t *restrict size = plane_at(strip, PARENT) + y * strip->stride;
        for (int x = 0; x < columns; x++) {
            uint32_t difference = (row[x] << DETAIL_BITS) - sums[x - 1] - 2 * sums[x] - sums[x + 1];
            /* One bit less, since the low band has half the gain of the detail bands. */
            int32_t scaled = clamp32((int32_t)difference >> (DETAIL_BITS - 1 + coarse), -limit, limit);
            int16_t value = (int16_t)((scaled * reciprocal + 32768) >> 16);
            detail[x] = value, size[x] = (int16_t)abs(value);
        }
    }
}

INLINE const int16_t *parent_row(const Strip *strip, int subband, int y) {
    ptrdiff_t rows = (all_rows(strip) + 1) / 2, columns = (strip->columns + 1) / 2;
    return strip->parents + ((strip->channel * SUBBANDS + subband) * rows + (strip->top + y) / 2) * columns;
}

INLINE void widen_row(int16_t *restrict to, const int16_t *from, int count) {
    typedef uint32_t __attribute__((may_alias)) Pair;
    for (int x = 0; x < count / 2; x++) {
        uint32_t one = (uint16_t)from[x] & INT16_MAX;
        ((Pair *)to)[x] = one | one << 16;
    }
    if (count % 2) to[count - 1] = from[count / 2] & INT16_MAX;
}

/* PARENT is rewritten for every subband, so it serves as scratch. */
INLINE void begin_channel_body(Strip *strip) {
    for (int plane = 0; plane < WIDE; plane++)
        if (plane != FAMILY || strip->parents) open_margins(strip, plane);
    open_margins(strip, plane_of(strip->channel, DETAIL));
    find_detail(strip);
    blur(strip, TEXTURE, PARENT, 1);
    if (!strip->parents) return;
    int half = (strip->columns + 1) / 2;
    int16_t *two = strip->scratch, *three = two + half;
    for (int y = 0; y < strip->rows; y++) {
        average_rows(two, parent_row(strip, 0, y), parent_row(strip, 1, y), half);
        average_rows(three, two, parent_row(strip, 2, y), half);
        widen_row(plane_at(strip, PARENT) + y * strip->stride, three, strip->columns);
    }
    blur(strip, FAMILY, PARENT, 2);
}

INLINE void begin_subband_body(Strip *strip) {
    if (!strip->subband) {
        close_plane(strip, WIDE);
    } else {
        open_margins(strip, WIDE);
        const int16_t *first = plane_at(strip, plane_of(strip->channel, NEAR));
        const int16_t *latest = plane_at(strip, plane_of(strip->channel, NEAR + strip->subband - 1));
        average_rows(plane_at(strip, PARENT), first, latest, strip->rows * strip->stride);
        blur(strip, WIDE, PARENT, 2);
    }
    for (int y = 0; y < strip->rows; y++) {
        int16_t *row = plane_at(strip, PARENT) + y * strip->stride;
        if (strip->parents) widen_row(row, parent_row(strip, strip->subband, y), strip->columns);
        else memset(row, 0, (size_t)strip->columns * sizeof *row);
    }
    blur(strip, PARENT_NEAR, PARENT, 2);
    open_plane(strip, plane_of(strip->channel, VALUE + strip->subband));
    open_plane(strip, plane_of(strip->channel, MAGNITUDE + strip->subband));
}

INLINE void end_subband_body(Strip *strip) {
    int magnitude = plane_of(strip->channel, MAGNITUDE + strip->subband);
    if (strip->channel + 1 < strip->channels || strip->subband + 1 < SUBBANDS) { /* or nothing is left to read it */
        open_margins(strip, plane_of(strip->channel, NEAR + strip->subband));
        blur(strip, plane_of(strip->channel, NEAR + strip->subband), magnitude, 1);
    }
    if (!strip->magnitudes) return;
    ptrdiff_t first_row = (ptrdiff_t)(strip->channel * SUBBANDS + strip->subband) * all_rows(strip) + strip->top;
    for (int y = 0; y < strip->rows; y++)
        memcpy(strip->magnitudes + (first_row + y) * strip->columns, plane_at(strip, magnitude) + y * strip->stride,
               (size_t)strip->columns * sizeof *strip->magnitudes);
}

INLINE const uint16_t *limits_of(const Strip *strip) {
    return strip->model->quiet_limits[strip->tier][strip->channel];
}

/* Sorting one row of the lattice, whose first point is at `place` and `outlet`, fills in its kinds, counts
 * those above each limit, and appends the busy ones to the lists, which hold `busy` so far.
 *
 * The sums are for every column, though the lattice has only every second one: that is faster than picking. */
__attribute__((noinline)) static void add_tap(uint16_t *restrict sums, const int16_t *from, uint16_t weight,
                                              int count) {
    for (int x = 0; x < (count & -LANES); x++) {
        int16_t capped = from[x] < ACTIVITY_CAP ? from[x] : ACTIVITY_CAP;
        sums[x] = (uint16_t)(sums[x] + capped * weight);
    }
}

static void sort_row_portable(Strip *strip, uint8_t *restrict kinds, int32_t *above, int place, int outlet,
                              int busy) {
    const Pass *pass = strip->pass;
    const uint16_t *limits = limits_of(strip), low = limits[0], middle = limits[1], high = limits[2];
    uint16_t *restrict activity = (uint16_t *)strip->scratch;
    int across = strip->across, columns = 2 * across + LANES - 1, past_low = 0, past_middle = 0, past_high = 0;
    memset(activity, 0, (size_t)columns * sizeof *activity);
    for (int i = 0; i < pass->watched; i++)
        add_tap(activity, strip->watched[i] + place, pass->activity[i].weight, columns);
    for (int i = 0; i < across; i++) {
        int a = activity[2 * i] > low, b = activity[2 * i] > middle, c = activity[2 * i] > high;
        kinds[i] = (uint8_t)(a + b + c);
        past_low += a, past_middle += b, past_high += c;
    }
    above[0] = past_low, above[1] = past_middle, above[2] = past_high;
    int32_t *restrict places = strip->places + busy, *restrict outlets = strip->outlets + busy;
    for (int i = 0, found = 0; found < past_high; i++) {
        places[found] = place + 2 * i, outlets[found] = outlet + 2 * i;
        found += kinds[i] == BUSY;
    }
}

#if VQ_X86
AVX2 INLINE __m256i weighted(const int16_t *from, __m256i weight) {
    return _mm256_mullo_epi16(
        _mm256_min_epi16(_mm256_loadu_si256((const __m256i *)from), _mm256_set1_epi16(ACTIVITY_CAP)), weight);
}

/* Each bit of `mask` is a busy point, counted from the one at `place` and `outlet`. */
AVX2 INLINE void list_busy(Strip *strip, int busy, uint32_t mask, int place, int outlet) {
    for (int half = 0; half < 2; half++, mask >>= 8, place += 16, outlet += 16) {
        __m256i columns =
            _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)strip->model->set_bits[mask & 255]));
        _mm256_storeu_si256((__m256i *)(strip->places + busy), _mm256_add_epi32(columns, _mm256_set1_epi32(place)));
        _mm256_storeu_si256((__m256i *)(strip->outlets + busy),
                            _mm256_add_epi32(columns, _mm256_set1_epi32(outlet)));
        busy += __builtin_popcount(mask & 255);
    }
}

AVX2 static void sort_row_avx2(Strip *strip, uint8_t *kinds, int32_t *above, int place, int outlet, int busy) {
    const Pass *pass = strip->pass;
    const uint16_t *limits = limits_of(strip);
    int past[QUIET_KINDS] = {0};
    for (int first = 0, across = strip->across; first < across; first += LANES) {
        __m256i left = _mm256_setzero_si256(), right = left, evens = _mm256_set1_epi32(UINT16_MAX);
        for (int i = 0; i < pass->watched; i++) {
            const int16_t *from = strip->watched[i] + place + 2 * first;
            __m256i weight = _mm256_set1_epi16((int16_t)pass->activity[i].weight);
            left = _mm256_add_epi16(left, weighted(from, weight)),
            right = _mm256_add_epi16(right, weighted(from + LANES, weight));
        }
        __m256i activity = _mm256_permute4x64_epi64(_mm256_packus_epi32(left & evens, right & evens), 0xd8);
        __m128i kind = _mm_set1_epi8(BUSY);
        uint32_t mask = 0;
        for (int k = 0; k < QUIET_KINDS; k++) {
            __m256i limit = _mm256_set1_epi16((int16_t)limits[k]);
            __m256i words = _mm256_cmpeq_epi16(_mm256_min_epu16(activity, limit), activity);
            __m128i within = _mm_packs_epi16(_mm256_castsi256_si128(words), _mm256_extracti128_si256(words, 1));
            kind = _mm_add_epi8(kind, within);
            mask = _bzhi_u32(~(uint32_t)_mm_movemask_epi8(within), (uint32_t)min32(across - first, LANES));
            past[k] += __builtin_popcount(mask);
        }
        _mm_storeu_si128((__m128i *)(kinds + first), kind);
        list_busy(strip, busy, mask, place + 2 * first, outlet + 2 * first);
        busy += __builtin_popcount(mask);
    }
    memcpy(above, past, sizeof past);
}
#else
#define sort_row_avx2 sort_row_portable
#endif

void sort_row(Strip *strip, int row) {
    int32_t y = strip->y + 2 * row, above[QUIET_KINDS];
    (vq_avx2 ? sort_row_avx2 : sort_row_portable)(strip, strip->kinds + (ptrdiff_t)row * strip->across, above,
                                                  y * strip->stride + strip->x, y * strip->columns + strip->x,
                                                  strip->counts[BUSY]);
    int32_t counts[] = {strip->across - above[0], above[0] - above[1], above[1] - above[2], above[2]};
    for (int kind = 0; kind <= BUSY; kind++) strip->counts[kind] += strip->row_counts[row][kind] = counts[kind];
}

AVX2 static void begin_channel_avx2(Strip *strip) { begin_channel_body(strip); }
AVX2 static void begin_subband_avx2(Strip *strip) { begin_subband_body(strip); }
AVX2 static void end_subband_avx2(Strip *strip) { end_subband_body(strip); }

void begin_channel(Strip *strip) { vq_avx2 ? begin_channel_avx2(strip) : begin_channel_body(strip); }
void begin_subband(Strip *strip) { vq_avx2 ? begin_subband_avx2(strip) : begin_subband_body(strip); }
void end_subband(Strip *strip) { vq_avx2 ? end_subband_avx2(strip) : end_subband_body(strip); }
