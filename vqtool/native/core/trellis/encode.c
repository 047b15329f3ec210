/* vq_trellis_encode. */
#include <math.h>

#include "reconstruct.h"

/* In samples. Rounding the decoded picture removes what error this leaves. */
static const double FINEST_STEP = 0.2;

typedef struct {
    const Model *model;
    const VqTrellisEncodeOptions *options;
    VqRunner *runner;
    Layout layout;
    Preamble preamble;
    Analysis analysis;
    Arena *arenas;
    VqBuffer *streams; /* each strip's, by its number */
} Encoder;

/* The code nearest below the step. */
static int32_t step_code_for(double step, const Colour *colour) {
    double least = FINEST_STEP * sample_unit(colour->peak);
    step *= sample_unit(colour->eye ? UINT8_MAX : colour->peak);
    if (colour->eye)
        least /= 16; /* near black, a saturated colour's samples move many times as far as its planes */
    int exponent;
    double fraction = frexp(fmin(fmax(step, least), INT32_MAX), &exponent);
    return clamp32(((exponent - 1) << 10) + (int32_t)(fraction * 2048) - 1024, LEAST_STEP_CODE, MOST_STEP_CODE);
}

static VqStatus code(void *state, const StripPlace *place, int32_t strip, Arena *arena) {
    Encoder *encoder = state;
    int32_t *bands = take_bands(&encoder->analysis, place->level, strip, arena);
    VqBuffer *stream = &encoder->streams[place->shape->first_strip + (size_t)strip];
    VqStatus status =
        bands ? encode_strip(place, bands, encoder->options->observer, stream, arena) : out_of_memory();
    free(bands);
    return status;
}

static VqStatus encode(Encoder *encoder, VqBuffer *layers) {
    const Layout *layout = &encoder->layout;
    Preamble *preamble = &encoder->preamble;
    encoder->arenas = new_arenas(encoder->runner);
    encoder->streams = calloc(layout->strip_count + 1, sizeof *encoder->streams);
    if (!encoder->arenas || !encoder->streams) return out_of_memory();
    VqStatus status = analyse_picture(&encoder->analysis, encoder->arenas, encoder->runner);
    if (status.code) return status;
    for (int c = 0; c < layout->geometry.channels; c++)
        preamble->pixel[c] = (int32_t)rint(4.0 * encoder->analysis.pixel[c] / pixel_unit(&preamble->colour));

    VqRegion whole = {0, 0, layout->geometry.width, layout->geometry.height};
    status = reconstruct(&(Reconstruction){encoder->model, layout, preamble, 0, whole, encoder->options->decoded,
                                           code, encoder, encoder->arenas, encoder->runner,
                                           .reference = encoder->options->reference});
    if (status.code) return status;
    return write_layers(layout, preamble, encoder->streams, layers) ? success() : out_of_memory();
}

VqStatus vq_trellis_encode(const VqTrellisModel *model, VqGeometry geometry, const void *samples,
                           const VqTrellisEncodeOptions *options, VqBuffer *layers, VqRunner *runner) {
    VqStatus status = check_picture(model, geometry);
    if (status.code) return status;
    const int8_t *axes = options->axes;
    if (!samples || !(options->step >= 0) || (options->observer && threads_of(runner) > 1) ||
        (geometry.channels > 1 && !model->for_eye && !(axes[0] | axes[1] | axes[2] | axes[3])))
        return bad_argument("the step or the axes are out of range, or an observer has several threads");
    Encoder encoder = {model, options, runner, layout_of(geometry),
                       .preamble = {.colour = colour_of(model, geometry)}};
    memcpy(encoder.preamble.colour.axes, axes, sizeof options->axes);
    encoder.preamble.step_code = step_code_for(options->step, &encoder.preamble.colour);
    encoder.analysis = (Analysis){&encoder.layout, encoder.preamble.colour, .samples = samples};

    status = encode(&encoder, layers);

    for (int layer = 0; status.code && layer <= encoder.layout.first_scale; layer++) vq_buffer_free(&layers[layer]);
    for (size_t i = 0; encoder.streams && i < encoder.layout.strip_count; i++) vq_buffer_free(&encoder.streams[i]);
    analysis_free(&encoder.analysis);
    free_arenas(encoder.arenas, runner);
    free(encoder.streams);
    return status;
}
