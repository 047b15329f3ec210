/* vq_trellis_decode. */
#include "reconstruct.h"

static VqStatus code(void *state, const StripPlace *place, int32_t strip, Arena *arena) {
    return decode_strip(place, ((const VqBytes *)state)[place->shape->first_strip + (size_t)strip], arena);
}

static bool options_fit(const VqTrellisDecodeOptions *options, VqGeometry geometry) {
    return options->scale >= 0 && options->scale <= MOST_LEVELS &&
           is_inside(options->region, length_at(geometry.width, options->scale),
                     length_at(geometry.height, options->scale));
}

VqStatus vq_trellis_decode(const VqTrellisModel *model, VqGeometry geometry, const VqBytes *layers, int count,
                           const VqTrellisDecodeOptions *options, void *samples, VqRunner *runner) {
    VqStatus status = check_picture(model, geometry);
    if (status.code) return status;
    if (count < 1 || count > vq_trellis_layer_count(geometry) || !options_fit(options, geometry) || !samples)
        return bad_argument("the layers, the scale or the region do not fit the picture");
    Layout layout = layout_of(geometry);
    Preamble preamble = {.colour = colour_of(model, geometry)};
    VqBytes *streams = calloc(layout.strip_count + 1, sizeof *streams);
    Arena *arenas = new_arenas(runner);
    status = streams && arenas ? read_layers(&layout, layers, count, &preamble, streams) : out_of_memory();
    if (!status.code)
        status = reconstruct(&(Reconstruction){model, &layout, &preamble, options->scale, options->region, samples,
                                               code, streams, arenas, runner, options->reference,
                                               .missing_levels = layout.first_scale + 1 - count});
    free_arenas(arenas, runner);
    free(streams);
    return status;
}
