/* Interleaved samples to planes along chosen colour axes, and back. */
#include "binding.h"

enum { MOST_CHANNELS = 3, MATRIX_FRACTION = 38, CHUNK = 256 };

typedef struct {
    void *samples;
    int32_t *planes;
    const int32_t *matrix; /* channels × channels */
    int64_t pixels;
    int channels, peak;
} Conversion;

INLINE int32_t sample_at(const void *samples, int64_t at, bool wide) {
    return wide ? ((const uint16_t *)samples)[at] : ((const uint8_t *)samples)[at];
}

/* Only the encoder does this. The matrix is in Q6 for bytes, whose sums then fit 32 bits, and else in Q14. */
INLINE void split_pixels(const Conversion *job, int channels, bool wide) {
    for (int64_t first = 0; first < job->pixels; first += CHUNK) {
        int count = job->pixels - first < CHUNK ? (int)(job->pixels - first) : CHUNK;
        uint32_t apart[MOST_CHANNELS][CHUNK];
        for (int i = 0; i < count; i++)
            for (int c = 0; c < channels; c++)
                apart[c][i] = (uint32_t)sample_at(job->samples, (first + i) * channels + c, wide);
        for (int axis = 0; axis < channels; axis++) {
            int32_t *restrict plane = job->planes + axis * job->pixels + first;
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
    const int64_t pixels = job->pixels;
    const int32_t peak = job->peak;
    for (int64_t first = 0; first < pixels; first += CHUNK) {
        int count = pixels - first < CHUNK ? (int)(pixels - first) : CHUNK;
        uint16_t apart[MOST_CHANNELS][CHUNK], *restrict words = (uint16_t *)job->samples + first * channels;
        const int32_t *planes = job->planes + first;
        for (int c = 0; c < channels; c++) {
            const int32_t *row = job->matrix + c * channels;
            for (int i = 0; i < count; i++) {
                uint64_t sum = (uint64_t)1 << (MATRIX_FRACTION - 1);
                for (int axis = 0; axis < channels; axis++)
                    sum += (uint64_t)((int64_t)row[axis] * planes[axis * pixels + i]);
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
        int16_t values[MOST_CHANNELS][CHUNK];
        uint8_t apart[MOST_CHANNELS][CHUNK], *restrict bytes = (uint8_t *)job->samples + first * channels;
        for (int axis = 0; axis < channels; axis++) {
            const int32_t *plane = job->planes + axis * pixels + first;
            for (int i = 0; i < count; i++) values[axis][i] = (int16_t)clamp32(plane[i] >> 10, INT16_MIN, INT16_MAX);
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

static PyObject *run(PyObject *args, bool splits) {
    PyObject *samples, *planes, *matrix;
    Conversion job;
    if (!PyArg_ParseTuple(args, "OOOi", &samples, &planes, &matrix, &job.peak)) return NULL;
    Buffers buffers = {0};
    job.matrix = vq_read(&buffers, matrix, I32, ANY_COUNT, "matrix");
    job.channels = vq_count(&buffers) == 1 ? 1 : MOST_CHANNELS;
    vq_require(&buffers, vq_count(&buffers) == job.channels * job.channels, "the matrix must be 1×1 or 3×3");
    vq_require(&buffers, job.peak > 0 && job.peak <= UINT16_MAX, "the peak is out of range");
    Element element = job.peak > UINT8_MAX ? U16 : U8;
    job.samples = splits ? (void *)vq_read(&buffers, samples, element, ANY_COUNT, "samples")
                         : vq_write(&buffers, samples, element, ANY_COUNT, "samples");
    job.pixels = vq_count(&buffers) / job.channels;
    job.planes = splits ? vq_write(&buffers, planes, I32, job.pixels * job.channels, "planes")
                        : (void *)vq_read(&buffers, planes, I32, job.pixels * job.channels, "planes");
    if (!buffers.failed) {
        Py_BEGIN_ALLOW_THREADS
        (vq_avx2 ? convert_avx2 : convert_portable)(&job, splits);
        Py_END_ALLOW_THREADS
    }
    return vq_release(&buffers);
}

static PyObject *split(PyObject *Py_UNUSED(module), PyObject *args) { return run(args, true); }
static PyObject *join(PyObject *Py_UNUSED(module), PyObject *args) { return run(args, false); }

PyMethodDef axes_methods[] = {{"split", split, METH_VARARGS, NULL}, {"join", join, METH_VARARGS, NULL}, {0}};
