/* What rgb.h declares. */
#include "rgb.h"

enum { FRACTION_BITS = 14, HALF = 1 << (FRACTION_BITS - 1), ROOT_3_OVER_2 = 20066, ONE_OVER_ROOT_2 = 11585 };
enum { RUN = 256 };

/* Between the planes and the table nothing passes 16 bits, so even SSE2 does eight at a time. */
INLINE int16_t clamp16(int16_t x, int16_t middle) {
    int16_t least = (int16_t)-middle, most = (int16_t)(middle - 1);
    return x < least ? least : x > most ? most : x;
}

INLINE void transform_run(Conversion job, int64_t start, int count, int16_t values[restrict 3][RUN]) {
    for (int i = 0; i < count; i++) {
        int16_t luma = clamp16(job.luma[start + i], job.middle);
        int16_t warmth = (clamp16(job.orange[start + i], job.middle) * ROOT_3_OVER_2 + HALF) >> FRACTION_BITS;
        int16_t tint = (clamp16(job.purple[start + i], job.middle) * ONE_OVER_ROOT_2 + HALF) >> FRACTION_BITS;
        values[0][i] = clamp16((int16_t)(luma + tint + warmth), job.middle);
        values[1][i] = clamp16((int16_t)(luma - 2 * tint), job.middle);
        values[2][i] = clamp16((int16_t)(luma + tint - warmth), job.middle);
    }
}

INLINE void convert(Conversion job, int64_t count, bool wide) {
    int16_t values[3][RUN];
    for (int64_t start = 0; start < count; start += RUN) {
        int run = count - start < RUN ? (int)(count - start) : RUN;
        transform_run(job, start, run, values);
        for (int64_t i = 0; i < run; i++)
            for (int channel = 0; channel < 3; channel++) {
                int64_t place = 3 * (start + i) + channel, entry = job.middle + (int64_t)values[channel][i];
                if (wide) ((uint16_t *)job.pixels)[place] = ((const uint16_t *)job.table)[entry];
                else ((uint8_t *)job.pixels)[place] = ((const uint8_t *)job.table)[entry];
            }
    }
}

void rgb_from_luma_chroma(Conversion job, int64_t count, bool wide) {
    if (wide) convert(job, count, true);
    else convert(job, count, false);
}
