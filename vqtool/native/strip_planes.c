/* The planes that the taps read: what is known around each coefficient, blurred to several widths. Each
 * is zero outside the strip and until it is first written. */
#include "strip.h"

enum { ACTIVITY_CAP = 255, DETAIL_BITS = 4, TAPS_AT_ONCE = 4 };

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
    int16_t *line = strip->scratch + REACH;
    memset(strip->scratch, 0, (size_t)strip->stride * sizeof *line);
    for (int y = 0; y < strip->rows; y++) {
        smooth_row(line, plane_at(strip, from) + y * strip->stride, gap * strip->stride, strip->columns);
        smooth_row(plane_at(strip, to) + y * strip->stride, line, gap, strip->columns);
    }
}

INLINE int all_rows(const Strip *strip) { return (strip->height + 1) / 2; }

/* The low band less its own blur, in values. Its edges repeat, and it sees past the strip. */
INLINE void find_detail(const Strip *strip) {
    int columns = strip->columns, last = all_rows(strip) - 1;
    const uint32_t *low = (const uint32_t *)strip->low + (ptrdiff_t)strip->channel * (last + 1) * columns;
    uint32_t *restrict sums = (uint32_t *)strip->scratch + 1;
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
        int16_t *restrict size = plane_at(strip, WIDE) + y * strip->stride;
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
    for (int x = 0; x < count / 2; x++) to[2 * x] = to[2 * x + 1] = from[x] & INT16_MAX;
    if (count % 2) to[count - 1] = from[count / 2] & INT16_MAX;
}

/* WIDE and PARENT are rewritten for every subband, so they serve as scratch here. */
INLINE void begin_channel_body(Strip *strip) {
    find_detail(strip);
    blur(strip, TEXTURE, WIDE, 1);
    memset(strip->planes + WIDE * strip->plane_size, 0, (size_t)strip->plane_size * sizeof *strip->planes);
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
    if (strip->subband) {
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
}

INLINE void end_subband_body(Strip *strip) {
    int magnitude = plane_of(strip->channel, MAGNITUDE + strip->subband);
    blur(strip, plane_of(strip->channel, NEAR + strip->subband), magnitude, 1);
    if (!strip->magnitudes) return;
    ptrdiff_t first_row = (ptrdiff_t)(strip->channel * SUBBANDS + strip->subband) * all_rows(strip) + strip->top;
    for (int y = 0; y < strip->rows; y++)
        memcpy(strip->magnitudes + (first_row + y) * strip->columns, plane_at(strip, magnitude) + y * strip->stride,
               (size_t)strip->columns * sizeof *strip->magnitudes);
}

/* For every column, though the lattice has only every second one: whole vectors are faster than picking. */
INLINE void weigh_row(const Strip *strip, int place, uint16_t *restrict activity) {
    const Pass *pass = strip->pass;
    int count = (2 * strip->across + LANES - 1) & -LANES;
    if (!pass->watched) memset(activity, 0, (size_t)count * sizeof *activity);
    for (int i = 0; i < pass->watched; i += TAPS_AT_ONCE) {
        const int16_t *from[TAPS_AT_ONCE];
        uint16_t weights[TAPS_AT_ONCE], kept = i ? UINT16_MAX : 0;
        for (int t = 0; t < TAPS_AT_ONCE; t++) /* past the last tap, the weights are zero */
            from[t] = tap_at(strip, pass->activity[i + t].tap) + place, weights[t] = pass->activity[i + t].weight;
        for (int x = 0; x < count; x++) {
            uint16_t sum = activity[x] & kept;
            for (int t = 0; t < TAPS_AT_ONCE; t++) {
                int16_t capped = from[t][x] < ACTIVITY_CAP ? from[t][x] : ACTIVITY_CAP;
                sum = (uint16_t)(sum + capped * weights[t]);
            }
            activity[x] = sum;
        }
    }
}

INLINE void sort_body(Strip *strip) {
    const uint16_t *limits = strip->model->quiet_limits, low = limits[0], middle = limits[1], high = limits[2];
    uint16_t *restrict activity = (uint16_t *)strip->scratch;
    int32_t *restrict places = strip->places, *restrict outlets = strip->outlets;
    int busy = 0, across = strip->across;
    memset(strip->counts, 0, sizeof strip->counts);
    for (int row = 0; row < strip->down; row++) {
        int y = strip->y + 2 * row, place = y * strip->stride + strip->x, outlet = y * strip->columns + strip->x;
        weigh_row(strip, place, activity);
        uint8_t *restrict kinds = strip->kinds + (ptrdiff_t)row * across;
        int32_t above_low = 0, above_middle = 0, above_high = 0;
        for (int i = 0; i < across; i++) {
            int a = activity[2 * i] > low, b = activity[2 * i] > middle, c = activity[2 * i] > high;
            kinds[i] = (uint8_t)(a + b + c);
            above_low += a, above_middle += b, above_high += c;
        }
        int32_t counts[] = {across - above_low, above_low - above_middle, above_middle - above_high, above_high};
        for (int kind = 0; kind <= BUSY; kind++) strip->counts[kind] += strip->row_counts[row][kind] = counts[kind];
        for (int i = 0; busy < strip->counts[BUSY]; i++) {
            places[busy] = place + 2 * i, outlets[busy] = outlet + 2 * i;
            busy += kinds[i] == BUSY;
        }
    }
}

AVX2 static void begin_channel_avx2(Strip *strip) { begin_channel_body(strip); }
AVX2 static void begin_subband_avx2(Strip *strip) { begin_subband_body(strip); }
AVX2 static void end_subband_avx2(Strip *strip) { end_subband_body(strip); }
AVX2 static void sort_avx2(Strip *strip) { sort_body(strip); }

void begin_channel(Strip *strip) { vq_avx2 ? begin_channel_avx2(strip) : begin_channel_body(strip); }
void begin_subband(Strip *strip) { vq_avx2 ? begin_subband_avx2(strip) : begin_subband_body(strip); }
void end_subband(Strip *strip) { vq_avx2 ? end_subband_avx2(strip) : end_subband_body(strip); }
void sort_by_activity(Strip *strip) { vq_avx2 ? sort_avx2(strip) : sort_body(strip); }
