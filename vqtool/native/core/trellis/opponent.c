/* Samples to planes in which equal errors look about equal, and back. It is JPEG XL's XYB in outline.
 *
 * The codebook's curve gives each sample's light. Three mixtures of that are the responses L, M and S of the
 * eye's cones, and each is compressed by a cube root. The planes are (L + M) / 2, (L − M) / 2, and S less the
 * first. Grey has the first alone. Both directions are in integers, since a decoder splits a reference. */
#include "colour.h"

enum {
    DARK = 63637, /* light that is added before the cube root, which keeps its slope finite at black */
    LARGEST_RESPONSE = 2 * FULL_SCALE - 1,
    MIX_FRACTION = 16,
    KNOT_FRACTION = 14,     /* of light, below a knot of the curve */
    RESPONSE_FRACTION = 11, /* and below a knot of the responses */
};

/* The light of R, G and B is M, plus these shares of L − M and of S − M. So grey stays exactly grey. */
static const int32_t SHARES[CHANNELS][2] = {{722965, -10789}, {-213264, -10789}, {-239786, 127528}};

/* The inverse, in Q24: the light of L, M and S is G, plus these shares of R − G and of B − G. */
static const int32_t MIXTURES[CHANNELS][2] = {{5033166, 1308656}, {3858761, 1308656}, {4083951, 9257871}};

/* The light that gives a response, which is the sum of two planes' values. It is under 2^27. */
INLINE int32_t cubed(uint32_t sum) {
    uint32_t response = (uint32_t)clamp32((int32_t)sum, 0, LARGEST_RESPONSE);
    uint32_t square = (uint32_t)((uint64_t)response * response >> 24);
    return (int32_t)((uint64_t)square * response >> 24) - DARK;
}

/* Each is the least whose cube reaches its light. */
void find_responses(int32_t responses[RESPONSE_KNOTS]) {
    uint32_t short_of = 0;
    for (int32_t knot = 0; knot < RESPONSE_KNOTS; knot++) {
        for (uint32_t stride = knot ? 1 << 14 : FULL_SCALE; stride; stride /= 2)
            if (cubed(short_of + stride) < knot << RESPONSE_FRACTION) short_of += stride;
        responses[knot] = (int32_t)short_of + 1;
    }
}

void invert_curve(const uint16_t *curve, int peak, int32_t *light) {
    for (int32_t sample = 0, knot = 0; sample <= peak; sample++) {
        int32_t level = (int32_t)(((int64_t)sample * CURVE_TOP << KNOT_FRACTION) / peak);
        while (curve[knot + 1] << KNOT_FRACTION < level) knot++;
        light[sample] =
            (knot << KNOT_FRACTION) + (level - (curve[knot] << KNOT_FRACTION)) / (curve[knot + 1] - curve[knot]);
    }
}

/* From light, straight between the knots. */
INLINE void to_responses(const Colour *colour, int32_t *restrict values, int count) {
    int32_t knots[CHUNK][2];
    for (int i = 0; i < count; i++)
        memcpy(knots[i], colour->eye->responses + (values[i] >> RESPONSE_FRACTION), sizeof *knots);
    for (int i = 0; i < count; i++) {
        int32_t past = values[i] & ((1 << RESPONSE_FRACTION) - 1);
        values[i] = knots[i][0] + ((knots[i][1] - knots[i][0]) * past >> RESPONSE_FRACTION);
    }
}

/* From R, G and B to L, M and S. No share is negative, so the light stays in its range. */
INLINE void mix(int32_t (*restrict light)[CHUNK], int count) {
    for (int i = 0; i < count; i++) {
        uint32_t red = (uint32_t)light[0][i], green = (uint32_t)light[1][i], blue = (uint32_t)light[2][i];
        for (int c = 0; c < CHANNELS; c++) {
            uint32_t of_red = (uint32_t)MIXTURES[c][0], of_blue = (uint32_t)MIXTURES[c][1];
            uint64_t sum = (uint64_t)red * of_red + (uint64_t)blue * of_blue +
                           (uint64_t)green * (FULL_SCALE - of_red - of_blue);
            light[c][i] = (int32_t)(sum >> 24);
        }
    }
}

INLINE void split(const Colour *colour, Span span, int channels, bool wide) {
    for (ptrdiff_t first = 0; first < span.pixels; first += CHUNK) {
        int count = span.pixels - first < CHUNK ? (int)(span.pixels - first) : CHUNK;
        int32_t values[CHANNELS][CHUNK];
        for (int i = 0; i < count; i++)
            for (int c = 0; c < channels; c++)
                values[c][i] =
                    colour->light[min32(sample_at(span.samples, (first + i) * channels + c, wide), colour->peak)];
        if (channels > 1) mix(values, count);
        for (int c = 0; c < channels; c++) to_responses(colour, values[c], count);
        int32_t *restrict y = span.planes + first;
        if (channels == 1) {
            memcpy(y, values[0], (size_t)count * sizeof *y);
            continue;
        }
        int32_t *restrict x = y + span.gap, *restrict b = x + span.gap;
        for (int i = 0; i < count; i++) {
            int32_t l = values[0][i], m = values[1][i], s = values[2][i];
            y[i] = (l + m) >> 1, x[i] = (l - m) >> 1, b[i] = s - y[i];
        }
    }
}

INLINE void find_light(const uint32_t *planes, ptrdiff_t gap, int count, int channels,
                       int32_t (*restrict light)[CHUNK]) {
    for (int i = 0; i < count && channels == 1; i++) light[0][i] = cubed(planes[i]);
    for (int i = 0; i < count && channels > 1; i++) {
        uint32_t y = planes[i], x = planes[gap + i], b = planes[2 * gap + i];
        int32_t middle = cubed(y - x), to_long = cubed(y + x) - middle, to_short = cubed(y + b) - middle;
        for (int c = 0; c < CHANNELS; c++) {
            int64_t shares = (int64_t)SHARES[c][0] * to_long + (int64_t)SHARES[c][1] * to_short;
            light[c][i] = middle + (int32_t)((uint64_t)shares >> MIX_FRACTION);
        }
    }
}

/* Through the curve, straight between its knots. Both knots are fetched as one word. */
INLINE void to_samples(const Colour *colour, int32_t *restrict values, int count) {
    uint32_t knots[CHUNK], peak = (uint32_t)colour->peak;
    for (int i = 0; i < count; i++) values[i] = clamp32(values[i], 0, FULL_SCALE - 1);
    for (int i = 0; i < count; i++)
        memcpy(&knots[i], colour->eye->curve + (values[i] >> KNOT_FRACTION), sizeof *knots);
    for (int i = 0; i < count; i++) {
        uint32_t below = knots[i] & UINT16_MAX, rise = (knots[i] >> 16) - below;
        uint32_t level = (below << KNOT_FRACTION) + rise * ((uint32_t)values[i] & ((1 << KNOT_FRACTION) - 1));
        values[i] = (int32_t)(((uint64_t)level * peak + (1 << 28)) >> 29); /* CURVE_TOP << KNOT_FRACTION is 2^29 */
    }
}

INLINE void join(const Colour *colour, Span span, int channels, bool wide) {
    for (ptrdiff_t first = 0; first < span.pixels; first += CHUNK) {
        int count = span.pixels - first < CHUNK ? (int)(span.pixels - first) : CHUNK;
        int32_t values[CHANNELS][CHUNK];
        find_light((const uint32_t *)span.planes + first, span.gap, count, channels, values);
        for (int c = 0; c < channels; c++) to_samples(colour, values[c], count);
        for (ptrdiff_t i = 0; i < count; i++)
            for (int c = 0; c < channels; c++) {
                if (wide) ((uint16_t *)span.samples)[(first + i) * channels + c] = (uint16_t)values[c][i];
                else ((uint8_t *)span.samples)[(first + i) * channels + c] = (uint8_t)values[c][i];
            }
    }
}

/* Constant arguments give each layout a loop of its own. */
INLINE void convert(const Colour *colour, Span span, bool splits) {
    bool wide = colour->peak > UINT8_MAX;
    if (splits) colour->channels > 1 ? split(colour, span, CHANNELS, wide) : split(colour, span, 1, wide);
    else if (wide) colour->channels > 1 ? join(colour, span, CHANNELS, true) : join(colour, span, 1, true);
    else colour->channels > 1 ? join(colour, span, CHANNELS, false) : join(colour, span, 1, false);
}

static void convert_portable(const Colour *colour, Span span, bool splits) { convert(colour, span, splits); }
AVX2 static void convert_avx2(const Colour *colour, Span span, bool splits) { convert(colour, span, splits); }

void opponent_split(const Colour *colour, Span span) {
    (vq_avx2 ? convert_avx2 : convert_portable)(colour, span, true);
}
void opponent_join(const Colour *colour, Span span) {
    (vq_avx2 ? convert_avx2 : convert_portable)(colour, span, false);
}
