/* The frame that layout.h declares. */
#include "layout.h"

#include "core/common/calls.h"

enum { THUMBNAIL_SIDE = 12, STRIP_COEFFICIENTS = 1 << 16, LEAST_STRIP_ROWS = 64 };

/* The first layer's scale is the coarsest that is still a thumbnail. A layer's framing would outweigh less. */
int vq_trellis_layer_count(VqGeometry geometry) {
    int count = 1;
    while (length_at(max32(geometry.height, geometry.width), count) >= THUMBNAIL_SIDE) count++;
    return count;
}

/* An even number shares out between threads. */
static int32_t count_strips(int32_t rows, int32_t columns) {
    int64_t by_size = ((int64_t)rows * columns + STRIP_COEFFICIENTS - 1) / STRIP_COEFFICIENTS;
    return max32((int32_t)(by_size < rows / LEAST_STRIP_ROWS ? by_size : rows / LEAST_STRIP_ROWS) & ~1, 1);
}

Layout layout_of(VqGeometry geometry) {
    Layout layout = {.geometry = geometry, .first_scale = vq_trellis_layer_count(geometry) - 1};
    for (int32_t height = geometry.height, width = geometry.width; height > 1 || width > 1;) {
        Level *level = &layout.levels[layout.level_count++];
        *level = (Level){.height = height, .width = width, .rows = half_up(height), .columns = half_up(width)};
        level->strips = count_strips(height = level->rows, width = level->columns);
    }
    for (int l = layout.level_count - 1; l >= 0; l--) {
        layout.levels[l].first_strip = layout.strip_count;
        layout.strip_count += (size_t)layout.levels[l].strips;
    }
    return layout;
}

static int32_t top_of(const Level *level, int32_t strip) {
    return strip < level->strips ? (int32_t)((int64_t)level->rows * strip / level->strips) & ~1 : level->rows;
}

Rows rows_of_strip(const Level *level, int32_t strip) {
    return (Rows){top_of(level, strip), top_of(level, strip + 1)};
}

static int32_t strip_holding(const Level *level, int32_t row) {
    int32_t strip = (int32_t)((int64_t)row * level->strips / level->rows);
    return strip + (top_of(level, strip + 1) <= row);
}

Rows strips_for(const Level *level, Rows rows) {
    return (Rows){strip_holding(level, rows.top), strip_holding(level, rows.end - 1) + 1};
}

/* The number of the strip after a layer's last. */
static size_t end_of_layer(const Layout *layout, int layer) {
    const Level *level = &layout->levels[layout->first_scale - layer];
    return level->first_strip + (size_t)level->strips;
}

static bool has_axes(const Colour *colour) { return colour->channels > 1 && !colour->eye; }

static bool read_preamble(Reader *reader, Preamble *preamble) {
    Colour *colour = &preamble->colour;
    preamble->step_code = read_byte(reader);
    preamble->step_code |= read_byte(reader) << 8;
    bool sound = preamble->step_code >= LEAST_STEP_CODE && preamble->step_code <= MOST_STEP_CODE, turns = false;
    for (int i = 0; has_axes(colour) && i < 4; i++) turns |= (colour->axes[i] = (int8_t)read_byte(reader)) != 0;
    for (int c = 0; c < colour->channels; c++) {
        uint64_t folded = read_varint(reader);
        sound &= folded <= 64 * (uint64_t)pixel_range(colour);
        preamble->pixel[c] = sound ? (int32_t)(folded >> 1) ^ -(int32_t)(folded & 1) : 0;
    }
    return sound && turns == has_axes(colour);
}

static bool write_preamble(VqBuffer *out, const Preamble *preamble) {
    const Colour *colour = &preamble->colour;
    uint16_t code = (uint16_t)preamble->step_code;
    bool written = write_bytes(out, &code, sizeof code) && write_bytes(out, colour->axes, has_axes(colour) ? 4 : 0);
    for (int c = 0; c < colour->channels; c++)
        written = written && write_varint(out, (uint64_t)(2 * abs(preamble->pixel[c]) - (preamble->pixel[c] < 0)));
    return written;
}

static VqBytes read_stream(Reader *reader) { return reader->rest.size ? read_counted(reader) : (VqBytes){0}; }

VqStatus read_layers(const Layout *layout, const VqBytes *layers, int count, Preamble *preamble, VqBytes *streams) {
    size_t strip = 0;
    for (int layer = 0; layer < count; layer++) {
        Reader reader = {.rest = layers[layer]};
        if (!layer && !read_preamble(&reader, preamble) && !reader.failed)
            return damaged("the first layer is damaged: its step or colours are out of range");
        for (size_t end = end_of_layer(layout, layer); strip < end; strip++)
            streams[strip] = strip + 1 < end ? read_stream(&reader) : read_rest(&reader);
        if (reader.failed)
            return damaged(layer ? "a layer is cut short or damaged" : "the first layer is cut short or damaged");
        if (reader.rest.size) return damaged("the first layer is damaged: it has bytes to spare");
    }
    return success();
}

/* Each stream but the last has its length before it. Empty streams at the end take no bytes. */
static bool write_streams(VqBuffer *out, const VqBuffer *streams, size_t count) {
    size_t kept = count;
    while (kept && !streams[kept - 1].size) kept--;
    bool written = true;
    for (size_t i = 0; written && i < kept; i++)
        written = (i + 1 < count ? write_counted : write_bytes)(out, streams[i].data, streams[i].size);
    return written;
}

bool write_layers(const Layout *layout, const Preamble *preamble, const VqBuffer *streams, VqBuffer *layers) {
    bool written = write_preamble(layers, preamble);
    size_t first = 0;
    for (int layer = 0; written && layer <= layout->first_scale; layer++) {
        size_t end = end_of_layer(layout, layer);
        written = write_streams(&layers[layer], streams + first, end - first);
        first = end;
    }
    return written;
}
