/* The decoders of the core, as core.js calls them: with numbers for arguments, and a VqCode for a result.
 * core/vq.h has the contracts. Every picture is decoded whole, on the calling thread. */
#include <stdlib.h>

#include "core/vq.h"

#define EXPORT(name) __attribute__((export_name(#name))) name

static const char *last_cause;
static char last_culprit[VQ_NAME_BYTES];

static VqCode noted(VqStatus status) {
    last_cause = status.cause;
    return status.code;
}

/* Of the last call that failed. */
const char *EXPORT(cause)(void) { return last_cause; }
const char *EXPORT(culprit)(void) { return last_culprit; }

void *EXPORT(allocate)(size_t size) { return malloc(size ? size : 1); }
void EXPORT(release)(void *block) { free(block); }

size_t EXPORT(table_bytes)(void) { return sizeof(VqTable); }

void EXPORT(describe_table)(VqTable *table, const char *name, VqElement element, int dimensions,
                            const uint32_t *shape, const void *data) {
    *table = (VqTable){.name = name, .element = element, .dimensions = dimensions, .data = data};
    for (int i = 0; i < dimensions; i++) table->shape[i] = shape[i];
}

VqCode EXPORT(trellis_load)(const VqTable *tables, size_t count, int version, VqTrellisModel **model) {
    return noted(vq_trellis_load(tables, count, version, model, last_culprit));
}

void EXPORT(trellis_free)(VqTrellisModel *model) { vq_trellis_free(model); }

int EXPORT(trellis_layer_count)(const VqGeometry *geometry) { return vq_trellis_layer_count(*geometry); }

VqCode EXPORT(trellis_decode)(const VqTrellisModel *model, const VqGeometry *geometry, const VqBytes *layers,
                              int count, int scale, int width, int height, const void *reference,
                              void *samples) {
    VqTrellisDecodeOptions options = {.scale = scale, .region = {0, 0, width, height}, .reference = reference};
    return noted(vq_trellis_decode(model, *geometry, layers, count, &options, samples, NULL));
}

VqCode EXPORT(exact_decode)(const VqBytes *stream, const VqGeometry *geometry, const void *base,
                            const void *reference, void *samples) {
    VqExactDecoding options = {.base = base, .reference = reference};
    return noted(vq_exact_decode(*stream, *geometry, &options, samples, NULL));
}

VqCode EXPORT(palette_paint)(const VqGeometry *geometry, const void *indices, const void *colours, int count,
                             void *samples) {
    return noted(vq_palette_paint(*geometry, indices, colours, count, samples));
}
