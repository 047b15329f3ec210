/* Codes one sample of continuous tone: predicts its mean, then its scale, codes it, and learns.
 *
 * Everything here is in FINE units. A sample's guide is what is known of it beforehand: its base and, for red and
 * blue, how far green left its own. Its excess is the sample less its guide, and its error the sample less its
 * predicted mean. A Quad holds one of these for each channel of a pixel.
 *
 * A tint is the excess of red or blue. In a picture that was once YCbCr, as a camera's frames were, only some pairs
 * of tints occur. So a predictor may count how often each has come up beside the other. */
#ifndef VQ_EXACT_SAMPLE_H
#define VQ_EXACT_SAMPLE_H

#include "fit.h"
#include "index.h"
#include "neighbours.h"
#include "rows.h"

enum {
    FEWEST_TERMS = 8, /* for speed: with so few, there are no taps on the errors and no mixing */
    SCALE_CLASSES = 4,
    UNIT_CUE_WEIGHT = 1 << 16,
    MOST_CUE_WEIGHT = 4 * UNIT_CUE_WEIGHT,
    MOST_CUE = 8 * OCTAVE,
    KNOWN_TAPS = 10,
    TINT_STARTS = 1 << 16,
    TINT_STRIDE = 509,
};

static const int KNOWN_NEIGHBOURS[KNOWN_TAPS] = {0, 2, 3, 25, 26, 4, 5, 6, 27, 28};

/* The inputs that a channel picks its taps from. The first are a neighbour's excess less its nearer one's, by
 * the neighbour's number. Those of the known picture, which is the base or the reference, are alike. */
enum {
    EXCESS_INPUTS,
    ERROR_INPUTS = EXCESS_INPUTS + CAUSAL,
    KNOWN_INPUTS = ERROR_INPUTS + 2,
    DRIFT_INPUT = KNOWN_INPUTS + KNOWN_TAPS, /* how far the pixels around are above the reference */
    ERROR_HERE_INPUT,
    NO_INPUT,
    INPUTS,
};

/* The pixel that is being coded. */
typedef struct {
    int32_t inputs[INPUTS][MOST_CHANNELS];
    int32_t base[MOST_CHANNELS];
    int32_t west[MOST_CHANNELS], likely[MOST_CHANNELS];   /* excesses: the second is the reference's, or north's */
    int32_t around[MOST_CHANNELS];                        /* the average error nearby */
    int32_t change[MOST_CHANNELS], detail[MOST_CHANNELS]; /* cues from the reference; without one, as `around` */
    int32_t excess[MOST_CHANNELS], error[MOST_CHANNELS];  /* of the channels coded so far */
    int32_t x, y;
} Pixel;

typedef struct {
    Fit fit;
    int32_t taps[MOST_TERMS]; /* where each lies among the pixel's inputs */
    Lanes cue_weights;
    int32_t *haze; /* for each column, and one more at either end, a wide average of the errors */
    int32_t *tints; /* NULL unless they are counted */
    Mixer mixers[SCALE_CLASSES][QUESTIONS];
} Channel;

typedef struct {
    Pixel pixel;
    int32_t channels, peak;
    bool has_base, has_reference;
    Channel channel[MOST_CHANNELS];
    Squash squash;
} Predictor;

/* The channel's own neighbours and errors come first. The base and earlier channels share the rest. */
static void choose_taps(int32_t *taps, int terms, int c, bool has_base) {
    int others = c + has_base, each = others ? terms * 7 / 16 / others : 0;
    int errors = terms > FEWEST_TERMS ? 2 : 0, own = terms - 1 - errors - each * others;
    for (int i = 0; i < own; i++) *taps++ = (EXCESS_INPUTS + NORTH + i) * MOST_CHANNELS + c;
    for (int i = 0; i < errors; i++) *taps++ = (ERROR_INPUTS + i) * MOST_CHANNELS + c;
    for (int i = 0; has_base && i < each; i++) *taps++ = (KNOWN_INPUTS + i) * MOST_CHANNELS + c;
    for (int earlier = c - 1; earlier >= 0; earlier--)
        for (int i = 0; i < each; i++) *taps++ = (EXCESS_INPUTS + (i ? i + 1 : HERE)) * MOST_CHANNELS + earlier;
    *taps = NO_INPUT * MOST_CHANNELS; /* the target's place */
}

/* With a reference, an earlier channel tells most by its error: that is how it has changed from there. */
static void choose_reference_taps(int32_t *taps, int terms, int c) {
    static const int OF_EARLIER[] = {ERROR_HERE_INPUT, EXCESS_INPUTS + HERE, KNOWN_INPUTS};
    int known = terms / 4, each = terms / LANES, errors = terms > FEWEST_TERMS ? 2 : 0;
    int own = terms - 2 - errors - known - each * c;
    for (int i = 0; i < own; i++) *taps++ = (EXCESS_INPUTS + NORTH + i) * MOST_CHANNELS + c;
    for (int i = 0; i < errors; i++) *taps++ = (ERROR_INPUTS + i) * MOST_CHANNELS + c;
    for (int i = 0; i < known; i++) *taps++ = (KNOWN_INPUTS + i) * MOST_CHANNELS + c;
    *taps++ = DRIFT_INPUT * MOST_CHANNELS + c;
    for (int earlier = c - 1; earlier >= 0; earlier--)
        for (int i = 0; i < each; i++) *taps++ = OF_EARLIER[i] * MOST_CHANNELS + earlier;
    *taps = NO_INPUT * MOST_CHANNELS;
}

/* Gives a predictor, which is zeroed but for what it has, what it assumes before it has seen anything.
 * Returns false if memory runs out. */
TARGET static bool predictor_start(Predictor *predictor, VqGeometry tile, Settings settings) {
    predictor->channels = tile.channels;
    predictor->peak = tile.peak;
    squash_fill(&predictor->squash);
    for (int c = 0; c < tile.channels; c++) {
        Channel *channel = &predictor->channel[c];
        channel->haze = calloc((size_t)tile.width + 2, sizeof(int32_t));
        if (!channel->haze || !fit_start(&channel->fit, settings, tile.width)) return false;
        if (settings.counts_tints && follows_green(c, tile.channels)) {
            channel->tints = calloc(TINT_STARTS + (size_t)tile.peak + 2 * TINT_REACH, sizeof(int32_t));
            if (!channel->tints) return false;
        }
        if (predictor->has_reference) choose_reference_taps(channel->taps, settings.terms, c);
        else choose_taps(channel->taps, settings.terms, c, predictor->has_base);
        channel->cue_weights = (Lanes){6, 2, 0, 4, -3} * (UNIT_CUE_WEIGHT / 16);
        for (int size = 0; size < SCALE_CLASSES; size++)
            for (int question = 0; question < QUESTIONS; question++)
                channel->mixers[size][question].weights[0] = UNIT_WEIGHT;
    }
    return true;
}

static void predictor_free(Predictor *predictor) {
    for (int c = 0; c < MOST_CHANNELS; c++) {
        free(predictor->channel[c].fit.memory);
        free(predictor->channel[c].haze);
        free(predictor->channel[c].tints);
    }
}

/* The last neighbour whose excess is of use with so many terms. */
INLINE int furthest_neighbour(int terms) { return terms > FEWEST_TERMS ? terms - 2 : terms; }

/* Moves to a pixel, given its neighbours' excesses and errors by their numbers. */
KERNEL void pixel_enter(Pixel *pixel, int32_t x, int32_t y, const Quad *excesses, const Quad *errors, int terms) {
    pixel->x = x;
    pixel->y = y;
    *(Quad *)pixel->excess = *(Quad *)pixel->error = (Quad){0};
    UNROLLED
    for (int i = NORTH; i <= furthest_neighbour(terms); i++)
        *(Quad *)pixel->inputs[EXCESS_INPUTS + i] = excesses[i] - excesses[NEARER[i]];
    *(Quad *)pixel->inputs[ERROR_INPUTS] = errors[WEST];
    *(Quad *)pixel->inputs[ERROR_INPUTS + 1] = errors[NORTH];
    *(Quad *)pixel->west = excesses[WEST];
    *(Quad *)pixel->likely = excesses[NORTH];
    Quad around = {0};
    UNROLLED
    for (int i = NORTH_EAST_2; i >= WEST; i--)
        around += quad_abs(errors[i]) * (i <= NORTH ? 3 : i <= NORTH_EAST ? 2 : 1);
    *(Quad *)pixel->around = *(Quad *)pixel->change = *(Quad *)pixel->detail = around >> 4;
}

/* The excesses of a pixel that has no base. */
KERNEL Quad excess_of(Quad samples, int channels) {
    Quad follows = channels >= 3 ? (Quad){0, -1, -1, 0} : (Quad){0};
    return (samples - (quad_of(samples[0]) & follows)) * FINE;
}

/* The logarithm of the scale: that of the errors around, corrected by a regression on other measures
 * of how busy the place is. Leaves those, as logarithms relative to the errors around, in `cues`. */
KERNEL int32_t predict_log_scale(const Predictor *predictor, int c, const Lanes *taps, int terms, int32_t step,
                                 int32_t haze, Lanes *cues) {
    const Pixel *pixel = &predictor->pixel;
    Lanes sizes = lanes_abs(taps[0]);
    Quad nearest = low_half(sizes);
    for (int v = 1; v < terms / LANES; v++) sizes += lanes_abs(taps[v]);
    /* The previous channel's errors around, and the earlier channels' at this very pixel. */
    int32_t around = pixel->around[c], previous = c ? pixel->around[c - 1] : around;
    int32_t here = c ? (abs(pixel->error[c - 1]) + abs(pixel->error[0]) + 2 * previous) >> 2 : around;
    Quad of_taps = two_sums(nearest, low_half(sizes) + high_half(sizes)) >> (Quad){31, 3, 5, 31};
    sizes = joined(of_taps | (Quad){haze, 0, 0, here}, (Quad){previous, around, pixel->change[c], pixel->detail[c]});
    int32_t least = 12 * step, level = lone_log(around + least);
    *cues = lanes_clamp(lanes_log(sizes + least) - level, MOST_CUE) + (Lanes){0, 0, 0, 0, 0, OCTAVE};
    int32_t correction = lanes_sum((predictor->channel[c].cue_weights >> 4) * *cues);
    return clamp32(level + (correction >> 12), OCTAVE, 22 * OCTAVE);
}

/* Raises the scale that such cues give if the error was larger than it, and lowers it otherwise. */
KERNEL void learn_scale(Channel *channel, Lanes cues, const Forecast *forecast, int32_t error) {
    int32_t surprise = clamp64((abs(error) + 6 * forecast->step) * forecast->sharpness >> 24, 0, 1024) - 256;
    channel->cue_weights = lanes_clamp(channel->cue_weights + ((cues * surprise + 128) >> 8), MOST_CUE_WEIGHT);
}

/* Under a bound the values lie a step apart, and include the base if there is one, or else the mean. */
KERNEL Forecast lay_out_values(const Predictor *predictor, int32_t bound, int32_t mean, int32_t base) {
    Forecast forecast = {.step = 2 * bound + 1, .last = predictor->peak, .mean = mean};
    if (bound) {
        int32_t through = (predictor->has_base ? base : mean + FINE / 2) >> FINE_SHIFT;
        forecast.origin = (through + bound) % forecast.step - bound;
        forecast.last = nearest_index(&forecast, predictor->peak);
    }
    return forecast;
}

/* The counts for red go by the blue to its west, and those for blue by its own red. */
KERNEL int32_t *find_tints(const Predictor *predictor, int c, int32_t guide) {
    int32_t other = c == 1 ? predictor->pixel.west[2] : predictor->pixel.excess[1];
    int32_t start = (TINT_STRIDE * (other >> FINE_SHIFT) - (guide >> FINE_SHIFT)) & (TINT_STARTS - 1);
    return predictor->channel[c].tints + TINT_REACH + start;
}

/* Codes the current pixel's sample in channel `c`, whose `truth` only an encoder knows, and returns it as
 * decoded. `terms` repeats the setting, as in fit.h. */
KERNEL int32_t sample_code(Predictor *predictor, RangeCoder *coder, int c, int32_t truth, int terms, int32_t bound) {
    Pixel *pixel = &predictor->pixel;
    Channel *channel = &predictor->channel[c];
    fit_move(&channel->fit, pixel->x, pixel->y, terms);
    Lanes taps[MOST_VECTORS], cues;
    for (int v = 0; v < terms / LANES; v++) taps[v] = lanes_at((int32_t *)&pixel->inputs, channel->taps + v * LANES);
    int32_t peak = predictor->peak;
    int32_t guide = pixel->base[c] + (follows_green(c, predictor->channels) ? pixel->excess[0] : 0);
    int32_t anchor = guide + pixel->west[c];
    int32_t mean = clamp64(anchor + fit_predict(&channel->fit, taps, terms), 0, peak * FINE);

    Forecast forecast = lay_out_values(predictor, bound, mean, pixel->base[c]);
    int32_t *haze = channel->haze + pixel->x + 1, wide = (haze[-1] + haze[1]) >> 1;
    int32_t log_scale = predict_log_scale(predictor, c, taps, terms, forecast.step, wide, &cues);
    forecast.scale = power_of(log_scale);
    forecast.sharpness = UINT32_MAX / (uint32_t)forecast.scale;
    forecast.squash = &predictor->squash;
    forecast.mixed = terms > FEWEST_TERMS;
    int32_t scale_class = ((log_scale - lone_log(forecast.step * FINE)) >> 8) + SCALE_CLASSES - 1;
    forecast.mixers = channel->mixers[clamp32(scale_class, 0, SCALE_CLASSES - 1)];
    Quad repeats = (Quad){0, 0, anchor, guide + pixel->likely[c]} >> FINE_SHIFT;
    forecast.hints = quad_min(quad_max(repeats, quad_of(0)), quad_of(peak));
    for (int i = 2; bound && i < 4; i++) forecast.hints[i] = nearest_index(&forecast, forecast.hints[i]);

    if (terms == MOST_TERMS && !bound && channel->tints) forecast.tints = find_tints(predictor, c, guide);
    int32_t value = value_at(&forecast, code_index(coder, &forecast, nearest_index(&forecast, truth)));
    if (forecast.tints) forecast.tints[value]++;
    if (bound) value = clamp32(value, 0, peak);
    int32_t error = value * FINE - mean, target = value * FINE - anchor;

    Quad own = (Quad){0, 1, 2, 3} == c;
    *(Quad *)pixel->excess |= own & (value * FINE - guide);
    *(Quad *)pixel->error |= own & error;
    pixel->inputs[EXCESS_INPUTS + HERE][c] = pixel->x | pixel->y ? target : 0; /* the first is its own neighbour */
    pixel->inputs[ERROR_HERE_INPUT][c] = error;
    haze[0] = wide + ((abs(error) - wide) >> 3);
    learn_scale(channel, cues, &forecast, error);
    fit_learn(&channel->fit, taps, target, terms, forecast.scale + (abs(error) >> 3) + 8);
    return value;
}

#endif
