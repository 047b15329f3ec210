/* For bindings whose kernels take `Pixels`. */
#ifndef VQ_PICTURES_H
#define VQ_PICTURES_H

#include "binding.h"

#include "kernels/pixels.h"

static inline int64_t pixel_count(const Pixels *pixels) {
    return (int64_t)pixels->geometry.width * pixels->geometry.height;
}

/* From a tuple of the samples, their shape and their peak. Does nothing after a failure. */
static inline Pixels read_pixels(Buffers *buffers, PyObject *picture) {
    PyObject *samples;
    Pixels pixels = {0};
    VqGeometry *geometry = &pixels.geometry;
    buffers->failed = buffers->failed || !PyArg_Parse(picture, "(O(iii)i)", &samples, &geometry->height,
                                                      &geometry->width, &geometry->channels, &geometry->peak);
    if (buffers->failed) return pixels;
    vq_require(buffers, geometry->channels == 1 || geometry->channels == 3, "the samples must be grey or RGB");
    vq_require(buffers, pixel_count(&pixels) <= MOST_PIXELS, "there are too many pixels");
    pixels.samples = vq_read_samples(buffers, samples, *geometry, pixel_count(&pixels), "samples");
    return pixels;
}

#endif
