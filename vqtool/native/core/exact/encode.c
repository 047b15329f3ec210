/* Codes a picture tile by tile, and joins the tiles' streams. */
#include <stdatomic.h>

#include "choice.h"

typedef struct {
    Tiling tiling;
    const void *samples;
    const VqExactEncoding *options;
    VqRunner *runner;
    size_t most_bytes;
    VqBuffer *streams;         /* one for each tile */
    atomic_size_t spent_bytes; /* the least that the whole will take, by the tiles done so far */
    atomic_bool gave_up;
} Encoder;

static bool refers(const VqBuffer *stream) { return stream->data[0] == MODE_REFERENCE; }

static bool is_shortcut(const VqBuffer *stream) {
    uint8_t mode = stream->data[refers(stream)];
    return mode == MODE_CONSTANT || mode == MODE_BASE;
}

static VqStatus encode_tile(void *state, size_t number, int worker) {
    (void)worker;
    Encoder *encoder = state;
    if (encoder->gave_up) return success();
    VqGeometry picture = encoder->tiling.picture;
    VqRegion place = tile_at(&encoder->tiling, number);
    const void *reference = encoder->options->base ? NULL : encoder->options->reference;
    Subject tile = {.source = exact_source(encoder->samples, picture, whole_of(picture), place),
                    .base = exact_source(encoder->options->base, picture, whole_of(picture), place),
                    .reference = exact_source(reference, picture, whole_of(picture), place),
                    .bound = min32(encoder->options->max_error, picture.peak),
                    .runner = encoder->runner};
    /* A trial's buffer is as large as the raw tile, so only a copy is kept. */
    VqBuffer stream = {0};
    VqStatus status = exact_encode_tile(&tile, encoder->options, &stream);
    if (stream.size && !is_shortcut(&stream)) encoder->spent_bytes += stream.size;
    if (!stream.size || encoder->spent_bytes > encoder->most_bytes) encoder->gave_up = true;
    if (!status.code && !write_bytes(&encoder->streams[number], stream.data, stream.size)) status = out_of_memory();
    vq_buffer_free(&stream);
    return status;
}

/* Whether the first tile's stream can stand for the whole picture. */
static bool first_covers_all(const VqBuffer *streams, size_t count) {
    for (size_t i = 1; i < count; i++)
        if (streams[i].size != streams->size || memcmp(streams[i].data, streams->data, streams->size)) return false;
    return count == 1 || is_shortcut(streams);
}

static bool join(VqBuffer *streams, size_t count, VqBuffer *stream) {
    if (first_covers_all(streams, count)) {
        *stream = streams[0];
        streams[0] = (VqBuffer){0};
        return true;
    }
    bool any_refers = false;
    for (size_t i = 0; i < count; i++) any_refers |= refers(&streams[i]);
    bool written = (!any_refers || write_byte(stream, MODE_REFERENCE)) && write_byte(stream, MODE_TILES);
    for (size_t i = 0; written && i < count; i++) {
        written = write_counted(stream, streams[i].data, streams[i].size);
        vq_buffer_free(&streams[i]);
    }
    if (!written) vq_buffer_free(stream);
    return written;
}

static VqStatus check_arguments(VqGeometry geometry, const VqExactEncoding *options) {
    if (!is_exact_geometry(geometry)) return bad_argument("the picture's shape or peak is out of range");
    if (options->max_error < 0) return bad_argument("the bound is negative");
    if (options->effort < 0 || options->effort > MOST_EFFORT) return bad_argument("there is no such effort");
    const VqExactModel *model = options->model;
    if (model && (unsigned)model->method > VQ_EXACT_LINEAR) return bad_argument("there is no such model");
    return success();
}

VqStatus vq_exact_encode(const void *samples, VqGeometry geometry, const VqExactEncoding *options, VqBuffer *stream,
                         VqRunner *runner) {
    VqStatus status = check_arguments(geometry, options);
    if (status.code) return status;
    Tiling tiling = tiling_of(geometry);
    size_t most_bytes = options->most_bytes ? options->most_bytes : SIZE_MAX;
    Encoder encoder = {tiling, samples, options, runner, most_bytes, calloc(tiling.count, sizeof(VqBuffer)), 0, false};
    if (!encoder.streams) return out_of_memory();
    status = run_job(runner, &(VqJob){tiling.count, &encoder, encode_tile, NULL});
    bool has_all = !status.code && !encoder.gave_up;
    if (has_all && !join(encoder.streams, tiling.count, stream)) status = out_of_memory();
    if (stream->size > most_bytes) vq_buffer_free(stream);
    for (size_t i = 0; i < tiling.count; i++) vq_buffer_free(&encoder.streams[i]);
    free(encoder.streams);
    return status;
}
