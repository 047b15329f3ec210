/* Samples to planes along a picture's own colour axes, and back.
 *
 * Any quaternion gives a matrix of exact fractions that is exactly orthonormal, so a decoder needs neither
 * trigonometry nor floating point. */
#include "colour.h"

enum { MATRIX_FRACTION = 38 };

typedef struct {
    void *samples;
    int32_t *planes;
    int64_t gap, pixels;
    int channels, peak;
    int32_t matrix[CHANNELS * CHANNELS]; /* channels × channels */
} Conversion;

/* Only the encoder does this. The matrix is in Q6 for bytes, whose sums then fit 32 bits, and else in Q14. */
INLINE void split_pixels(const Conversion *job, int channels, bool wide) {
    for (int64_t first = 0; first < job->pixels; first += CHUNK) {
        int count = job->pixels - first < CHUNK ? (int)(job->pixels - first) : CHUNK;
        uint32_t apart[CHANNELS][CHUNK];
        for (int i = 0; i < count; i++)
            for (int c = 0; c < channels; c++)
                apart[c][i] = (uint32_t)sample_at(job->samples, (first + i) * channels + c, wide);
        for (int axis = 0; axis < channels; axis++) {
            int32_t *restrict plane = job->planes + axis * job->gap + first;
            const int32_t *row = job->matrix + axis * channels;
            for (int i = 0; i < count; i++) {
                uint64_t sum = wide ? 1 << 13 : 1 << 5;
                for (int c = 0; c < channels; c++) sum += (uint64_t)((int64_t)row[c] * apart[c][i]);
                plane[i] = wide ? (int32_t)(sum >> 14) : (int32_t)sum >> 6;
            }
        }
    }
}

/* For deep samples. The matrix is in Q38, and the sums wrap at 64 bits. */
INLINE void join_words(const Conversion *job, int channels) {
    const int64_t pixels = job->pixels, gap = job->gap;
    const int32_t peak = job->peak;
    for (int64_t first = 0; first < pixels; first += CHUNK) {
        int count = pixels - first < CHUNK ? (int)(pixels - first) : CHUNK;
        uint16_t apart[CHANNELS][CHUNK], *restrict words = (uint16_t *)job->samples + first * channels;
        const int32_t *planes = job->planes + first;
        for (int c = 0; c < channels; c++) {
            const int32_t *row = job->matrix + c * channels;
            for (int i = 0; i < count; i++) {
                uint64_t sum = (uint64_t)1 << (MATRIX_FRACTION - 1);
                for (int axis = 0; axis < channels; axis++)
                    sum += (uint64_t)((int64_t)row[axis] * planes[axis * gap + i]);
                apart[c][i] = (uint16_t)clamp32((int32_t)(sum >> 32) >> (MATRIX_FRACTION - 32), 0, peak);
            }
        }
        for (int i = 0; i < count; i++)
            for (int c = 0; c < channels; c++) words[i * channels + c] = apart[c][i];
    }
}

/* For bytes. The matrix is in Q30 and a plane keeps 16 bits, so a product's high half is in 16ths of a sample. */
INLINE void join_bytes(const Conversion *job, int channels) {
    const int64_t pixels = job->pixels;
    const int16_t peak = (int16_t)job->peak;
    for (int64_t first = 0; first < pixels; first += CHUNK) {
        int count = pixels - first < CHUNK ? (int)(pixels - first) : CHUNK;
        int16_t values[CHANNELS][CHUNK];
        uint8_t apart[CHANNELS][CHUNK], *restrict bytes = (uint8_t *)job->samples + first * channels;
        for (int axis = 0; axis < channels; axis++) {
            const int32_t *plane = job->planes + axis * job->gap + first;
            for (int i = 0; i < count; i++)
                values[axis][i] = (int16_t)clamp32(plane[i] >> 10, INT16_MIN, INT16_MAX);
        }
        for (int c = 0; c < channels; c++) {
            const int32_t *row = job->matrix + c * channels;
            for (int i = 0; i < count; i++) {
                int16_t sum = (int16_t)(8 + channels / 2);
                for (int axis = 0; axis < channels; axis++)
                    sum = (int16_t)(sum + (int16_t)((int16_t)row[axis] * values[axis][i] >> 16));
                sum >>= 4;
                sum = sum < peak ? sum : peak;
                apart[c][i] = (uint8_t)(sum > 0 ? sum : 0);
            }
        }
        for (int i = 0; i < count; i++)
            for (int c = 0; c < channels; c++) bytes[i * channels + c] = apart[c][i];
    }
}

/* Constant arguments give each layout a loop of its own. */
INLINE void convert(const Conversion *job, bool splits) {
    bool wide = job->peak > UINT8_MAX, colour = job->channels > 1;
    if (splits && wide) colour ? split_pixels(job, 3, true) : split_pixels(job, 1, true);
    else if (splits) colour ? split_pixels(job, 3, false) : split_pixels(job, 1, false);
    else if (wide) colour ? join_words(job, 3) : join_words(job, 1);
    else colour ? join_bytes(job, 3) : join_bytes(job, 1);
}

static void convert_portable(const Conversion *job, bool splits) { convert(job, splits); }
AVX2 static void convert_avx2(const Conversion *job, bool splits) { convert(job, splits); }

/* Halves round up. */
static int32_t rounded_ratio(int64_t numerator, int64_t denominator) {
    int64_t twice = 2 * numerator + denominator;
    return (int32_t)(twice / (2 * denominator) - (twice % (2 * denominator) < 0));
}

static void run(const Colour *colour, Span span, bool splits) {
    Conversion job = {span.samples, span.planes, span.gap, span.pixels, colour->channels, colour->peak, {0}};
    int64_t w = 1, x = 0, y = 0, z = 0, unit = sample_unit(job.peak), deep = job.peak > UINT8_MAX ? 8 : 0;
    if (job.channels > 1) w = colour->axes[0], x = colour->axes[1], y = colour->axes[2], z = colour->axes[3];
    const int64_t norm = w * w + x * x + y * y + z * z,
                  rotation[CHANNELS][CHANNELS] = {
                      {w * w + x * x - y * y - z * z, 2 * (x * y - w * z), 2 * (x * z + w * y)},
                      {2 * (x * y + w * z), w * w - x * x + y * y - z * z, 2 * (y * z - w * x)},
                      {2 * (x * z - w * y), 2 * (y * z + w * x), w * w - x * x - y * y + z * z},
                  };
    for (int row = 0; row < job.channels; row++)
        for (int column = 0; column < job.channels; column++)
            job.matrix[row * job.channels + column] =
                splits ? rounded_ratio(rotation[row][column] * (unit << (6 + deep)), norm)
                       : rounded_ratio(rotation[column][row] * ((int64_t)1 << (30 + deep)), norm * unit);
    (vq_avx2 ? convert_avx2 : convert_portable)(&job, splits);
}

void axes_split(const Colour *colour, Span span) { run(colour, span, true); }
void axes_join(const Colour *colour, Span span) { run(colour, span, false); }
