/* vq_palette_paint. */
#include "core/common/calls.h"

enum { NARROW_COUNT = UINT8_MAX + 1, RUN = 8 };

INLINE size_t index_at(const uint8_t *indices, bool is_wide, size_t at) {
    return is_wide ? ((const uint16_t *)indices)[at] : indices[at];
}

/* A constant `size`, of a pixel in bytes, turns each copy into a move or two. Most runs repeat the one before. */
INLINE bool paint(const uint8_t *indices, bool is_wide, size_t pixels, const uint8_t *colours, size_t count, size_t size,
                  uint8_t *samples) {
    size_t run_bytes = is_wide ? 2 * RUN : RUN;
    for (size_t at = 0; at < pixels; at += RUN) {
        const uint8_t *run = indices + at / RUN * run_bytes;
        if (at && pixels - at >= RUN && !memcmp(run, run - run_bytes, run_bytes)) {
            memcpy(samples + at * size, samples + (at - RUN) * size, RUN * size);
            continue;
        }
        for (size_t i = at; i < at + RUN && i < pixels; i++) {
            size_t index = index_at(indices, is_wide, i);
            if (index >= count) return false;
            memcpy(samples + i * size, colours + index * size, size);
        }
    }
    return true;
}

INLINE bool paint_by_size(const void *indices, bool is_wide, size_t pixels, const void *colours, size_t count,
                          size_t size, void *samples) {
    if (size == 1) return paint(indices, is_wide, pixels, colours, count, 1, samples);
    if (size == 3) return paint(indices, is_wide, pixels, colours, count, 3, samples);
    return paint(indices, is_wide, pixels, colours, count, size, samples);
}

VqStatus vq_palette_paint(VqGeometry geometry, const void *indices, const void *colours, int32_t count, void *samples) {
    if (!is_geometry(geometry) || count < 1 || count > UINT16_MAX + 1)
        return bad_argument("the geometry or the number of colours is out of range");
    size_t pixels = (size_t)geometry.width * (size_t)geometry.height;
    size_t size = sample_bytes(geometry) * (size_t)geometry.channels;
    bool sound = count > NARROW_COUNT ? paint_by_size(indices, true, pixels, colours, (size_t)count, size, samples)
                                      : paint_by_size(indices, false, pixels, colours, (size_t)count, size, samples);
    return sound ? success() : damaged("an index names no colour");
}
