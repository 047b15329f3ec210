/* Samples to planes in which equal errors look about equal, and back. It is JPEG XL's XYB in outline.
 *
 * The codebook's curve gives each sample's light. Three mixtures of that are the responses L, M and S of the
 * eye's cones, and each is compressed by a cube root. The planes are (L + M) / 2, (L − M) / 2, and S less the
 * first. Grey has the first alone. Splitting is in floating point, which only the encoder needs. */
#include "colour.h"

enum {
    DARK = 63637, /* light that is added before the cube root, which keeps its slope finite at black */
    LARGEST_RESPONSE = 2 * FULL_SCALE - 1,
    MIX_FRACTION = 16,
    KNOT_FRACTION = 14, /* of light, below a knot of the curve */
};

/* The light of R, G and B is M, plus these shares of L − M and of S − M. So grey stays exactly grey. */
static const int32_t SHARES[CHANNELS][2] = {{722965, -10789}, {-213264, -10789}, {-239786, 127528}};

void invert_curve(const uint16_t *curve, int peak, float *light) {
    for (int sample = 0, knot = 0; sample <= peak; sample++) {
        double level = (double)sample * CURVE_TOP / peak;
        while (curve[knot + 1] < level) knot++;
        light[sample] =
            (float)((knot + (level - curve[knot]) / (curve[knot + 1] - curve[knot])) / (CURVE_KNOTS - 1));
    }
}

/* Newton's method on the reciprocal, from a guess made of the exponent. Unlike the C library's, it vectorises and
 * is the same everywhere. */
INLINE float cube_root(float x) {
    int32_t bits;
    memcpy(&bits, &x, sizeof bits);
    bits = 0x54a2fa8c - (int32_t)((float)bits * (1 / 3.0f));
    float inverse;
    memcpy(&inverse, &bits, sizeof inverse);
    for (int i = 0; i < 3; i++) inverse += inverse * (1 - x * inverse * inverse * inverse) * (1 / 3.0f);
    return x * inverse * inverse;
}

INLINE int32_t response_to(float light) {
    return (int32_t)(cube_root(light + (float)DARK / FULL_SCALE) * FULL_SCALE);
}

INLINE void split(const Colour *colour, Span span, int channels, bool wide) {
    /* The inverse of SHARES: L − M and S − M from R − G and B − G. */
    const float one = 1 << MIX_FRACTION, long_by_red = one / (float)(SHARES[0][0] - SHARES[1][0]);
    const float short_by_blue = one / (float)(SHARES[2][1] - SHARES[1][1]);
    const float blue_by_long = (float)(SHARES[2][0] - SHARES[1][0]) / one;
    for (ptrdiff_t first = 0; first < span.pixels; first += CHUNK) {
        int count = span.pixels - first < CHUNK ? (int)(span.pixels - first) : CHUNK;
        float light[CHANNELS][CHUNK];
        for (int i = 0; i < count; i++)
            for (int c = 0; c < channels; c++)
                light[c][i] =
                    colour->light[min32(sample_at(span.samples, (first + i) * channels + c, wide), colour->peak)];
        int32_t *restrict y = span.planes + first;
        if (channels == 1) {
            for (int i = 0; i < count; i++) y[i] = response_to(light[0][i]);
            continue;
        }
        int32_t *restrict x = y + span.gap, *restrict b = x + span.gap;
        for (int i = 0; i < count; i++) {
            float to_long = (light[0][i] - light[1][i]) * long_by_red;
            float to_short = (light[2][i] - light[1][i] - blue_by_long * to_long) * short_by_blue;
            float middle = light[1][i] - (float)SHARES[1][0] / one * to_long - (float)SHARES[1][1] / one * to_short;
            int32_t l = response_to(middle + to_long), m = response_to(middle), s = response_to(middle + to_short);
            y[i] = (l + m) >> 1, x[i] = (l - m) >> 1, b[i] = s - y[i];
        }
    }
}

/* The light that gives a response, which is the sum of two planes' values. It is under 2^27. */
INLINE int32_t cubed(uint32_t sum) {
    uint32_t response = (uint32_t)clamp32((int32_t)sum, 0, LARGEST_RESPONSE);
    uint32_t square = (uint32_t)((uint64_t)response * response >> 24);
    return (int32_t)((uint64_t)square * response >> 24) - DARK;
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
    for (int i = 0; i < count; i++) memcpy(&knots[i], colour->curve + (values[i] >> KNOT_FRACTION), sizeof *knots);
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
