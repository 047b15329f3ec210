/* Writing a tile's stream, as writer.h declares it. */
#include "writer.h"

#include "pass.h"

bool exact_write_constant(VqGeometry geometry, Colour colour, VqBuffer *stream) {
    bool written = write_byte(stream, MODE_CONSTANT);
    for (int channel = 0; channel < geometry.channels; channel++)
        written &= write_varint(stream, (uint64_t)sample_of(colour, coded_channel(channel, geometry.channels)));
    return written;
}

static void fill_planes(const Source *source, Colour *row, uint8_t *planes) {
    VqGeometry geometry = source->geometry;
    size_t at = 0;
    for (int32_t y = 0; y < geometry.height; y++) {
        exact_read_row(source, y, row);
        for (int32_t x = 0; x < geometry.width; x++)
            for (int channel = 0; channel < geometry.channels; channel++, at++) {
                int32_t sample = sample_of(row[x], coded_channel(channel, geometry.channels));
                for (int bit = 0; bit < count_planes(geometry); bit++)
                    planes[bit * plane_bytes(geometry) + at / 8] |= (uint8_t)((sample >> bit & 1) << (7 - at % 8));
            }
    }
}

bool exact_write_raw(const Source *source, VqBuffer *stream) {
    size_t size = raw_bytes(source->geometry);
    Colour *row = allocate_row(source->geometry);
    bool has_memory = row && buffer_reserve(stream, size);
    if (has_memory) {
        uint8_t *bytes = memset(stream->data + stream->size, 0, size);
        bytes[0] = MODE_RAW;
        fill_planes(source, row, bytes + 1);
        stream->size += size;
    }
    free(row);
    return has_memory;
}

static bool write_opening(const Subject *subject, VqExactModel model, VqBuffer *stream) {
    if (subject->reference.samples && !write_byte(stream, MODE_REFERENCE)) return false;
    if (!write_bytes(stream, subject->prefix.data, subject->prefix.size)) return false;
    if (model.method == VQ_EXACT_MATCHING) return write_byte(stream, MODE_MATCHING);
    if (model.method == VQ_EXACT_LINEAR) return write_byte(stream, MODE_LINEAR);
    return write_byte(stream, MODE_SMOOTH) && write_byte(stream, model.settings) &&
           write_varint(stream, (uint64_t)subject->bound);
}

VqStatus exact_write_modelled(const Subject *subject, VqExactModel model, size_t room_bytes, VqBuffer *stream) {
    VqStatus status = buffer_reserve(stream, room_bytes) && write_opening(subject, model, stream) ? success()
                                                                                                  : out_of_memory();
    int64_t size = -1;
    if (!status.code && stream->size < room_bytes) {
        Pass pass = {.geometry = subject->source.geometry,
                     .model = model,
                     .bound = subject->bound,
                     .base = &subject->base,
                     .reference = &subject->reference,
                     .source = &subject->source,
                     .coder = range_encoder(stream->data + stream->size, (int64_t)(room_bytes - stream->size)),
                     .runner = subject->runner};
        status = exact_run_pass(&pass, &size);
    }
    if (size < 0) vq_buffer_free(stream);
    else stream->size += (size_t)size;
    return status;
}
