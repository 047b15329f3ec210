/* The planes that the taps read: what is known around each coefficient, blurred to several widths. Each
 * is zero outside the strip and until it is first written.
 *
 * The loops run over whole vectors, margins and all, and mask what is not inside. So they have no tails, and take
 * many short rows at once. What one writes past its rows is zeros, which the next overwrites. */
#include "strip.h"

enum { DETAIL_BITS = 4 };

INLINE int whole_vectors(int count) { return (count + LANES - 1) & -LANES; }

/* The mask for a run of `rows` rows. */
INLINE const int16_t *mask_for(const Strip *strip, int rows) {
    return strip->inside + (strip->block_rows - rows) * strip->stride;
}

void begin_planes(Strip *strip) {
    memset(strip->zeros, 0, (size_t)strip->plane_size * sizeof *strip->zeros);
    for (int plane = 0; plane < ALL_PLANES; plane++) close_plane(strip, plane);
    memset(strip->inside, 0, (size_t)(strip->block_rows * strip->stride + 2 * LANES) * sizeof *strip->inside);
    for (int y = 0; y < strip->block_rows; y++)
        memset(strip->inside + y * strip->stride, -1, (size_t)strip->columns * sizeof *strip->inside);
}

/* Gives a plane its own memory, cleared. An empty subband's planes are never opened, and cost nothing. */
INLINE void open_plane(Strip *strip, int plane) {
    strip->planes[plane] = strip->zeros + (plane + 1) * strip->plane_size;
    memset(strip->planes[plane], 0, (size_t)strip->plane_size * sizeof *strip->zeros);
}

/* The same for a plane whose every row is about to be written. Returns the first. */
INLINE int16_t *open_rows(Strip *strip, int plane) {
    if (!is_open(strip, plane)) {
        int16_t *start = strip->planes[plane] = strip->zeros + (plane + 1) * strip->plane_size;
        ptrdiff_t end = strip->plane_start + strip->rows * strip->stride;
        memset(start, 0, (size_t)strip->plane_start * sizeof *start);
        memset(start + end, 0, (size_t)(strip->plane_size - end) * sizeof *start);
    }
    return plane_at(strip, plane);
}

INLINE int16_t average(int16_t a, int16_t b) { return (int16_t)(((uint16_t)a + (uint16_t)b + 1) >> 1); }
INLINE int16_t smoothed(int16_t before, int16_t middle, int16_t after) {
    return average(average(before, after), middle);
}

/* Weights 1, 2, 1 down the columns and then along the rows, with taps `gap` apart. `to` is not `from`. */
INLINE void blur(Strip *strip, int to, int from, int8_t gap) {
    const int16_t *above = tap_at(strip, (Tap){(int8_t)from, (int8_t)-gap, 0}),
                  *below = tap_at(strip, (Tap){(int8_t)from, gap, 0});
    const int16_t *middle = plane_at(strip, from);
    int16_t *plane = open_rows(strip, to);
    memset(strip->scratch, 0, LANES * sizeof *strip->scratch);
    for (int y = 0; y < strip->rows; y += strip->block_rows) {
        int rows = min32(strip->block_rows, strip->rows - y), count = whole_vectors(rows * strip->stride);
        ptrdiff_t at = y * strip->stride;
        int16_t *restrict line = strip->scratch + LANES, *restrict out = plane + at;
        const int16_t *mask = mask_for(strip, rows);
        for (ptrdiff_t x = 0; x < count; x++) line[x] = smoothed(above[at + x], middle[at + x], below[at + x]);
        for (ptrdiff_t x = 0; x < count; x++) out[x] = smoothed(line[x - gap], line[x], line[x + gap]) & mask[x];
    }
}

/* Row y of the low band, summed down its columns by 1, 2, 1; and 16 times itself less twice that. Edges repeat. */
INLINE void sum_down(const Strip *strip, int32_t y, uint32_t *restrict sums, uint32_t *restrict rests) {
    const StripData *data = strip->place.data;
    ptrdiff_t columns = strip->columns, above_rows = (ptrdiff_t)strip->channel * count_of(data->low_rows);
    const uint32_t *row = (const uint32_t *)data->low + (above_rows + y - data->low_rows.top) * columns;
    const uint32_t *above = y ? row - columns : row, *below = y + 1 < data->low_rows.end ? row + columns : row;
    for (ptrdiff_t x = 0, count = (columns + LANES / 2 - 1) & -(LANES / 2); x < count; x++) {
        sums[x] = above[x] + 2 * row[x] + below[x];
        rests[x] = (row[x] << DETAIL_BITS) - 2 * sums[x];
    }
    sums[-1] = sums[0], sums[columns] = sums[columns - 1];
}

/* The low band less its own blur, in values of HL. It sees past the strip. */
INLINE void find_detail(const Strip *strip, int16_t *plane) {
    uint32_t *sums = (uint32_t *)strip->scratch + LANES,
             *rests = sums + whole_vectors(strip->block_rows * strip->stride) + LANES;
    /* Both sides are cut down until the step has 7 bits, so that a 32-bit product can divide. */
    int32_t step = step_for(strip, 0), coarse = max32(bit_length((uint32_t)step) - 7, 0);
    int32_t reciprocal = (int32_t)(((int64_t)STEP << (16 + coarse)) / step);
    int32_t limit = (int32_t)((int64_t)INT16_MAX * 65536 / reciprocal);
    for (int first = 0; first < strip->rows; first += strip->block_rows) {
        int rows = min32(strip->block_rows, strip->rows - first);
        for (int y = 0; y < rows; y++)
            sum_down(strip, strip->top + first + y, sums + y * strip->stride, rests + y * strip->stride);
        const int16_t *mask = mask_for(strip, rows);
        int16_t *restrict detail = plane + first * strip->stride;
        for (ptrdiff_t x = 0, count = whole_vectors(rows * strip->stride); x < count; x++) {
            uint32_t difference = rests[x] - sums[x - 1] - sums[x + 1];
            /* One bit less, since the low band has half the gain of the detail bands. */
            int32_t scaled = clamp32((int32_t)difference >> (DETAIL_BITS - 1 + coarse), -limit, limit);
            detail[x] = (int16_t)((scaled * reciprocal + 32768) >> 16) & mask[x];
        }
    }
}

/* One row of the low band of the picture's first channel, in 15 bits, with its edges repeated. */
INLINE void load_lightness(const Strip *strip, int32_t y, int16_t *restrict line) {
    const StripData *data = strip->place.data;
    const int32_t *low = data->low + (ptrdiff_t)strip->place.shown * count_of(data->low_rows) * strip->columns;
    const int32_t *row =
        low + (ptrdiff_t)(clamp32(y, 0, data->low_rows.end - 1) - data->low_rows.top) * strip->columns;
    for (ptrdiff_t x = 0; x < whole_vectors(strip->stride); x++)
        line[x] = (int16_t)clamp32(row[x] >> CONTRAST_FRACTION, 0, INT16_MAX);
    line[-1] = line[0], line[strip->columns] = line[strip->columns - 1];
}

INLINE int16_t distance(int16_t a, int16_t b) { return (int16_t)abs((int16_t)(a - b)); }
INLINE int16_t mean_around(const int16_t *at) { return smoothed(at[-1], at[0], at[1]); }

INLINE int16_t deviation_around(const int16_t *at, int16_t mean) {
    return smoothed(distance(at[-1], mean), distance(at[0], mean), distance(at[1], mean));
}

/* The logarithm of how far the lightness strays from its mean within 3×3, from 0 where it is flat; and blurred. */
INLINE void find_contrast_body(Strip *strip) {
    ptrdiff_t count = whole_vectors(strip->stride);
    int16_t *above = strip->scratch + LANES, *middle = above + count + LANES, *below = middle + count + LANES;
    int16_t *plane = open_rows(strip, CONTRAST);
    const int16_t *mask = mask_for(strip, 1);
    int32_t floor = strip->model->eye.contrast_range[0], ceiling = strip->model->eye.contrast_range[1];
    load_lightness(strip, strip->top - 1, above), load_lightness(strip, strip->top, middle);
    for (int32_t y = strip->top; y < strip->top + strip->rows; y++, plane += strip->stride) {
        load_lightness(strip, y + 1, below);
        int16_t *restrict out = plane, *oldest = above;
        for (ptrdiff_t x = 0; x < count; x++) {
            int16_t mean = smoothed(mean_around(above + x), mean_around(middle + x), mean_around(below + x));
            out[x] = smoothed(deviation_around(above + x, mean), deviation_around(middle + x, mean),
                              deviation_around(below + x, mean));
        }
        for (ptrdiff_t x = 0; x < count; x++)
            out[x] = (int16_t)(log_of(min32((uint16_t)out[x], ceiling) + floor) - log_of(floor)) & mask[x];
        above = middle, middle = below, below = oldest;
    }
    blur(strip, PARENT, CONTRAST, 1);
    blur(strip, CONTRAST, PARENT, 1);
}

/* A row of the coarser level's magnitudes, and how far on the next one lies. */
typedef struct {
    const int16_t *values;
    ptrdiff_t stride;
} ParentRow;

INLINE ParentRow parent_row(const Strip *strip, const StripData *parent, int subband, int32_t row) {
    ptrdiff_t number = strip->channel * SUBBANDS + subband, stride = stride_of(half_up(strip->columns));
    if (!(parent->filled >> number & 1)) return (ParentRow){strip->zeros, 0};
    return (ParentRow){parent->magnitudes + (number * count_of(parent->rows) + row - parent->rows.top) * stride,
                       stride};
}

/* Two values of a plane. A parent is as wide as two of its children. */
typedef uint32_t __attribute__((may_alias)) Pair;

INLINE void widen(const int16_t *first, const int16_t *second, const int16_t *third, bool of_all, const Pair *mask,
                  ptrdiff_t count, Pair *restrict to) {
    for (ptrdiff_t x = 0; x < count; x++) {
        uint32_t one = (uint16_t)(of_all ? average(average(first[x], second[x]), third[x]) : first[x]);
        to[x] = (one | one << 16) & mask[x];
    }
}

/* Sets PARENT to the coarser level's magnitudes in the subband in hand, or else to their mean over all three. */
INLINE void find_parents(Strip *strip, bool of_all) {
    const Pair *mask = (const Pair *)mask_for(strip, 1);
    int16_t *plane = open_rows(strip, PARENT);
    const ptrdiff_t stride = strip->stride, count = whole_vectors((int)stride / 2);
    int32_t y = strip->top, end = y + strip->rows;
    if (!strip->place.parents) memset(plane, 0, (size_t)(strip->rows * stride) * sizeof *plane);
    for (const StripData *parent = strip->place.parents; parent && y < end; parent++) {
        if (y / 2 >= parent->rows.end) continue;
        ParentRow rows[SUBBANDS];
        for (int s = 0; s < SUBBANDS; s++) rows[s] = parent_row(strip, parent, of_all ? s : strip->subband, y / 2);
        for (int32_t last = min32(end, 2 * parent->rows.end); y < last; y++, plane += stride) {
            widen(rows[0].values, rows[1].values, rows[2].values, of_all, mask, count, (Pair *)plane);
            for (int s = 0; s < SUBBANDS; s++) rows[s].values += y % 2 * rows[s].stride;
        }
    }
}

/* PARENT is rewritten for every subband, so it serves as scratch. */
INLINE void begin_channel_body(Strip *strip) {
    int16_t *detail = open_rows(strip, plane_of(strip->channel, DETAIL));
    find_detail(strip, detail);
    if (has_gains(strip)) weigh(strip, DIVIDE_DETAIL);
    int16_t *restrict sizes = open_rows(strip, PARENT);
    for (ptrdiff_t i = 0; i < whole_vectors(strip->rows * strip->stride); i++) sizes[i] = (int16_t)abs(detail[i]);
    blur(strip, TEXTURE, PARENT, 1);
    find_parents(strip, true);
    blur(strip, FAMILY, PARENT, 2);
}

INLINE void begin_subband_body(Strip *strip) {
    close_plane(strip, WIDE);
    if (strip->subband) {
        const int16_t *first = plane_at(strip, plane_of(strip->channel, NEAR));
        const int16_t *latest = plane_at(strip, plane_of(strip->channel, NEAR + strip->subband - 1));
        int16_t *restrict both = plane_at(strip, PARENT);
        for (ptrdiff_t i = 0; i < whole_vectors(strip->rows * strip->stride); i++)
            both[i] = average(first[i], latest[i]);
        blur(strip, WIDE, PARENT, 2);
    }
    find_parents(strip, false);
    blur(strip, PARENT_NEAR, PARENT, 2);
    open_plane(strip, plane_of(strip->channel, VALUE + strip->subband));
    open_plane(strip, plane_of(strip->channel, MAGNITUDE + strip->subband));
}

INLINE void end_subband_body(Strip *strip) {
    int magnitude = plane_of(strip->channel, MAGNITUDE + strip->subband);
    if (subband_number(strip) + 1 < strip->channels * SUBBANDS) /* or nothing is left to read it */
        blur(strip, plane_of(strip->channel, NEAR + strip->subband), magnitude, 1);
    size_t size = (size_t)(strip->rows * strip->stride);
    int16_t *kept = strip->place.data->magnitudes;
    if (kept) memcpy(kept + (size_t)subband_number(strip) * size, plane_at(strip, magnitude), size * sizeof *kept);
}

AVX2 static void find_contrast_avx2(Strip *strip) { find_contrast_body(strip); }
AVX2 static void begin_channel_avx2(Strip *strip) { begin_channel_body(strip); }
AVX2 static void begin_subband_avx2(Strip *strip) { begin_subband_body(strip); }
AVX2 static void end_subband_avx2(Strip *strip) { end_subband_body(strip); }

void find_contrast(Strip *strip) { vq_avx2 ? find_contrast_avx2(strip) : find_contrast_body(strip); }
void begin_channel(Strip *strip) { vq_avx2 ? begin_channel_avx2(strip) : begin_channel_body(strip); }
void begin_subband(Strip *strip) { vq_avx2 ? begin_subband_avx2(strip) : begin_subband_body(strip); }
void end_subband(Strip *strip) { vq_avx2 ? end_subband_avx2(strip) : end_subband_body(strip); }
