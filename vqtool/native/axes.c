/* Interleaved samples to planes along chosen colour axes, and back. */
#include "kernels.h"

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

/* The matrix is in Q38, and the sums wrap at 64 bits. */
INLINE void join_pixels(const Conversion *job, int channels, bool wide, int64_t done) {
    const int64_t pixels = job->pixels;
    const int32_t peak = job->peak;
    for (int64_t first = done; first < pixels; first += CHUNK) {
        int count = pixels - first < CHUNK ? (int)(pixels - first) : CHUNK;
        uint16_t apart[MOST_CHANNELS][CHUNK];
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
        uint16_t *restrict words = (uint16_t *)job->samples + (wide ? first * channels : 0);
        uint8_t *restrict bytes = (uint8_t *)job->samples + first * channels;
        for (int i = 0; i < count; i++)
            for (int c = 0; c < channels; c++) {
                if (wide) words[i * channels + c] = apart[c][i];
                else bytes[i * channels + c] = (uint8_t)apart[c][i];
            }
    }
}

#if VQ_X86
/* One channel of eight pixels, not yet clamped. `even` and `odd` hold the planes' values in their low halves. */
AVX2 INLINE __m256i joined(const int32_t *row, const __m256i *even, const __m256i *odd) {
    __m256i low = _mm256_set1_epi64x((int64_t)1 << (MATRIX_FRACTION - 1)), high = low;
    for (int axis = 0; axis < MOST_CHANNELS; axis++) {
        low = _mm256_add_epi64(low, _mm256_mul_epi32(even[axis], _mm256_set1_epi32(row[axis])));
        high = _mm256_add_epi64(high, _mm256_mul_epi32(odd[axis], _mm256_set1_epi32(row[axis])));
    }
    return _mm256_srai_epi32(_mm256_blend_epi32(_mm256_shuffle_epi32(low, 0xf5), high, 0xaa), MATRIX_FRACTION - 32);
}

/* Colour in bytes, which is most pictures. Returns how many pixels are done: the last few are left. */
AVX2 static int64_t join_bytes_avx2(const Conversion *job) {
    const __m256i interleave =
        _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 4, 8, 1, 5, 9, 2, 6, 10, 3, 7, 11, -1, -1, -1, -1));
    const __m256i peak = _mm256_set1_epi8((char)job->peak);
    const int32_t *planes = job->planes;
    int32_t matrix[MOST_CHANNELS][MOST_CHANNELS];
    memcpy(matrix, job->matrix, sizeof matrix);
    uint8_t *bytes = job->samples;
    int64_t first = 0;
    for (int64_t pixels = job->pixels; first + 10 <= pixels; first += 8, bytes += 24) {
        __m256i even[MOST_CHANNELS], odd[MOST_CHANNELS];
        for (int axis = 0; axis < MOST_CHANNELS; axis++) {
            even[axis] = _mm256_loadu_si256((const __m256i *)(planes + axis * pixels + first));
            odd[axis] = _mm256_shuffle_epi32(even[axis], 0xf5);
        }
        __m256i blue = joined(matrix[2], even, odd);
        __m256i packed =
            _mm256_packus_epi16(_mm256_packs_epi32(joined(matrix[0], even, odd), joined(matrix[1], even, odd)),
                                _mm256_packs_epi32(blue, blue));
        packed = _mm256_shuffle_epi8(_mm256_min_epu8(packed, peak), interleave);
        _mm_storeu_si128((__m128i *)bytes, _mm256_castsi256_si128(packed));
        _mm_storeu_si128((__m128i *)(bytes + 12), _mm256_extracti128_si256(packed, 1));
    }
    return first;
}
#else
#define join_bytes_avx2(job) 0
#endif

/* Constant arguments give each layout a loop of its own. */
INLINE void convert(const Conversion *job, bool splits) {
    bool wide = job->peak > UINT8_MAX, colour = job->channels > 1;
    if (splits && wide) colour ? split_pixels(job, 3, true) : split_pixels(job, 1, true);
    else if (splits) colour ? split_pixels(job, 3, false) : split_pixels(job, 1, false);
    else if (wide) colour ? join_pixels(job, 3, true, 0) : join_pixels(job, 1, true, 0);
    else colour ? join_pixels(job, 3, false, vq_avx2 ? join_bytes_avx2(job) : 0) : join_pixels(job, 1, false, 0);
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
        Py_BEGIN_ALLOW_THREADS(vq_avx2 ? convert_avx2 : convert_portable)
        (&job, splits);
        Py_END_ALLOW_THREADS
    }
    return vq_release(&buffers);
}

static PyObject *split(PyObject *Py_UNUSED(module), PyObject *args) { return run(args, true); }
static PyObject *join(PyObject *Py_UNUSED(module), PyObject *args) { return run(args, false); }

PyMethodDef axes_methods[] = {{"split", split, METH_VARARGS, NULL}, {"join", join, METH_VARARGS, NULL}, {0}};
