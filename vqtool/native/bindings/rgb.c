/* The inverse colour transform of transforms/colour.py, and the table that turns its values into samples. */
#include "binding.h"

enum { FRACTION_BITS = 14, HALF = 1 << (FRACTION_BITS - 1), ROOT_3_OVER_2 = 20066, ONE_OVER_ROOT_2 = 11585 };
enum { LARGEST_TABLE = 1 << 14, RUN = 256 };

typedef struct {
    const int16_t *luma, *orange, *purple;
    const void *table;
    int16_t middle; /* of the table, where a value of 0 is */
    void *pixels;
} Conversion;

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

static PyObject *from_luma_chroma(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *luma, *orange, *purple, *table, *pixels;
    int wide;
    if (!PyArg_ParseTuple(args, "OOOOpO", &luma, &orange, &purple, &table, &wide, &pixels)) return NULL;
    Buffers buffers = {0};
    Conversion job = {.luma = vq_read(&buffers, luma, I16, ANY_COUNT, "luma")};
    int64_t count = vq_count(&buffers);
    job.orange = vq_read(&buffers, orange, I16, count, "orange");
    job.purple = vq_read(&buffers, purple, I16, count, "purple");
    job.pixels = vq_write(&buffers, pixels, wide ? U16 : U8, 3 * count, "pixels");
    job.table = vq_read(&buffers, table, wide ? U16 : U8, ANY_COUNT, "table");
    int64_t entries = vq_count(&buffers);
    if (vq_require(&buffers, 2 <= entries && entries <= LARGEST_TABLE, "the table's size is out of range")) {
        job.middle = (int16_t)(entries / 2);
        Py_BEGIN_ALLOW_THREADS
        if (wide) convert(job, count, true);
        else convert(job, count, false);
        Py_END_ALLOW_THREADS
    }
    return vq_release(&buffers);
}

PyMethodDef rgb_methods[] = {{"from_luma_chroma", from_luma_chroma, METH_VARARGS, NULL}, {0}};
