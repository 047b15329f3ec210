/* What the encoder and the decoder agree on: the modes and the tiles. docs/format.md specifies the stream.
 *
 * A stream is a mode byte and that mode's fields. Three modes do the real work: smooth predicts each sample by
 * least squares fitted to its surroundings, linear by stored filters, which is faster, and matching copies whole
 * pixels from places that looked the same.
 * The rest are shortcuts (constant, the base as it is, raw) and wrappers (the levels in use, tiles, a reference). */
#ifndef VQ_EXACT_STREAM_H
#define VQ_EXACT_STREAM_H

#include "core/common/calls.h"

typedef enum {
    MODE_CONSTANT, MODE_BASE, MODE_RAW, MODE_MATCHING, MODE_SMOOTH, MODE_LEVELS, MODE_TILES, MODE_REFERENCE,
    MODE_LINEAR, MODES,
} Mode;

enum {
    MOST_CHANNELS = 4,
    MOST_TILE_PIXELS = 1 << 21,
    MOST_TILE_WIDTH = 1 << 13,
};

INLINE bool is_exact_geometry(VqGeometry geometry) {
    return geometry.width > 0 && geometry.height > 0 && geometry.channels > 0 && geometry.channels <= MOST_CHANNELS &&
           geometry.peak >= 0 && geometry.peak <= UINT16_MAX;
}

INLINE size_t count_samples(VqGeometry geometry) {
    return (size_t)geometry.width * (size_t)geometry.height * (size_t)geometry.channels;
}

INLINE VqRegion whole_of(VqGeometry geometry) { return (VqRegion){0, 0, geometry.width, geometry.height}; }

/* A raw picture has a plane for each bit of its peak. */
INLINE int count_planes(VqGeometry geometry) { return geometry.peak ? 32 - __builtin_clz((uint32_t)geometry.peak) : 0; }
INLINE size_t plane_bytes(VqGeometry geometry) { return (count_samples(geometry) + 7) / 8; }

typedef struct {
    VqGeometry picture;
    int32_t width, height; /* of a tile that no edge cuts */
    size_t across, count;
} Tiling;

INLINE int32_t count_parts(int32_t length, int32_t part) { return (length - 1) / part + 1; }
INLINE int32_t even_share(int32_t length, int32_t most) { return count_parts(length, count_parts(length, most)); }

INLINE Tiling tiling_of(VqGeometry picture) {
    int32_t width = even_share(picture.width, MOST_TILE_WIDTH);
    int32_t height = even_share(picture.height, MOST_TILE_PIXELS / width);
    size_t across = (size_t)count_parts(picture.width, width);
    return (Tiling){picture, width, height, across, across * (size_t)count_parts(picture.height, height)};
}

/* Tiles are numbered in reading order. */
INLINE VqRegion tile_at(const Tiling *tiling, size_t number) {
    int32_t x = (int32_t)(number % tiling->across) * tiling->width;
    int32_t y = (int32_t)(number / tiling->across) * tiling->height;
    return (VqRegion){x, y, min32(tiling->width, tiling->picture.width - x),
                      min32(tiling->height, tiling->picture.height - y)};
}

#endif
