/* Codes one sample of continuous tone: predicts its mean, then its scale, codes it, and learns. */
#ifndef VQ_EXACT_SAMPLE_H
#define VQ_EXACT_SAMPLE_H

#include "exact_tile.h"

enum {
    FEWEST_TERMS = 8, /* for speed: with so few, there are no taps on the errors and no mixing */
    UNIT_CUE_WEIGHT = 1 << 16,
    MOST_CUE_WEIGHT = 4 * UNIT_CUE_WEIGHT,
    MOST_CUE = 8 * OCTAVE,
};

/* The channel's own neighbours and errors come first. The base and earlier channels share the rest. */
static void choose_taps(Tap *taps, int terms, int c, bool has_base) {
    static const int IN_BASE[] = {0, 2, 3, 25, 26, 4, 5, 6, 27, 28};
    int others = c + has_base, each = others ? terms * 7 / 16 / others : 0;
    int errors = terms > FEWEST_TERMS ? 2 : 0, own = terms - 1 - errors - each * others;
    for (int i = 0; i < own; i++) *taps++ = (Tap){c * FIELDS + EXCESS, NORTH + i};
    for (int i = 0; i < errors; i++) *taps++ = (Tap){c * FIELDS + ERROR, WEST + i};
    for (int i = 0; has_base && i < each; i++) *taps++ = (Tap){c * FIELDS + BASE, IN_BASE[i]};
    for (int earlier = c - 1; earlier >= 0; earlier--)
        for (int i = 0; i < each; i++) *taps++ = (Tap){earlier * FIELDS + EXCESS, i ? i + 1 : HERE};
    *taps = (Tap){NOTHING, HERE}; /* the target's place */
}

/* Gives a zeroed channel what it assumes before it has seen anything. */
static void channel_start(Channel *channel, Settings settings, int c, bool has_base) {
    static const int32_t CUE_SIXTEENTHS[CUES] = {6, 2, 0, 4, -3};
    channel->fit.settings = settings;
    channel->fit.row = -1;
    choose_taps(channel->taps, settings.terms, c, has_base);
    for (int i = 0; i < CUES; i++) channel->cue_weights[i] = CUE_SIXTEENTHS[i] * (UNIT_CUE_WEIGHT / 16);
    for (int size = 0; size < SCALE_CLASSES; size++)
        for (int question = 0; question < QUESTIONS; question++)
            channel->mixers[size][question].weights[0] = UNIT_WEIGHT;
}

INLINE int32_t errors_around(const int32_t *errors, const int32_t *offsets) {
    int32_t sum = 0;
    for (int i = WEST; i <= NORTH_EAST_2; i++)
        sum += abs(errors[offsets[i]]) * (i <= NORTH ? 3 : i <= NORTH_EAST ? 2 : 1);
    return sum >> 4;
}

/* The logarithm of the scale: that of the errors around, corrected by a regression on other measures
 * of how busy the place is. Leaves those, as logarithms relative to the errors around, in `cues`. */
INLINE int32_t predict_log_scale(Tile *tile, int c, const int32_t *taps, int terms, int32_t haze,
                                 int32_t *cues) {
    static const int32_t BIAS[CUES] = {[5] = OCTAVE};
    Channel *channel = &tile->channel[c];
    const int32_t *errors = tile->pixel + c * FIELDS + ERROR;
    int32_t around = channel->around = errors_around(errors, tile->offsets), nearest = 0, all = 0;
    for (int i = 0; i < 4; i++) nearest += abs(taps[i]);
    for (int i = 0; i < terms; i++) all += abs(taps[i]);
    /* The previous channel's errors around, and the earlier channels' at this very pixel. */
    int32_t previous = c ? channel[-1].around : around;
    int32_t here = c ? (abs(errors[-FIELDS]) + abs(tile->pixel[ERROR]) + 2 * previous) >> 2 : around;
    int32_t sizes[CUES] = {haze, nearest >> 3, all >> 5, here, previous, around, around, around};
    int32_t least = 12 * (2 * tile->bound + 1), level = log_of(around + least), correction = 0;
    for (int i = 0; i < CUES; i++) {
        cues[i] = clamp32(log_of(sizes[i] + least) - level, -MOST_CUE, MOST_CUE) + BIAS[i];
        correction += (channel->cue_weights[i] >> 4) * cues[i];
    }
    return clamp32(level + (correction >> 12), OCTAVE, 22 * OCTAVE);
}

/* Raises the scale that such cues give if the error was larger than it, and lowers it otherwise. */
INLINE void learn_scale(int32_t *restrict weights, const int32_t *restrict cues, const Forecast *forecast,
                        int32_t error) {
    int32_t surprise = clamp64((abs(error) + 6 * forecast->step) * forecast->sharpness >> 24, 0, 1024) - 256;
    for (int i = 0; i < CUES; i++) {
        int32_t change = (surprise * cues[i] + 128) >> 8;
        weights[i] = clamp32(weights[i] + change, -MOST_CUE_WEIGHT, MOST_CUE_WEIGHT);
    }
}

/* Under a bound the values lie a step apart, and include the base if there is one, or else the mean. */
INLINE Forecast lay_out_values(const Tile *tile, int32_t mean, int32_t base) {
    Forecast forecast = {.step = 2 * tile->bound + 1, .last = tile->peak, .mean = mean};
    if (tile->bound) {
        int32_t through = (tile->base ? base : mean + FINE / 2) / FINE;
        forecast.origin = (through + tile->bound) % forecast.step - tile->bound;
        forecast.last = nearest_index(&forecast, tile->peak);
    }
    return forecast;
}

/* Codes the current pixel's sample in channel `c`, whose `truth` only an encoder knows, and returns it
 * as decoded. `terms` repeats the setting so that each caller's loops have a fixed length. */
INLINE int32_t sample_code(Tile *tile, int c, int32_t truth, int terms, bool tuned) {
    Channel *channel = &tile->channel[c];
    int32_t *own = tile->pixel + c * FIELDS, taps[MOST_TERMS], cues[CUES];
    for (int i = 0; i < terms; i++)
        taps[i] = tile->pixel[channel->added[i]] - tile->pixel[channel->subtracted[i]];
    fit_move(&channel->fit, tile->place.x, tile->place.y, terms, tuned);
    int32_t guide = guide_of(tile, tile->pixel, c), anchor = guide + own[tile->offsets[WEST] + EXCESS];
    int32_t mean = clamp64(anchor + fit_predict(&channel->fit, taps, terms), 0, tile->peak * FINE);

    int32_t *haze = channel->haze + tile->place.x + 1, wide = (haze[-1] + haze[1]) >> 1;
    int32_t log_scale = predict_log_scale(tile, c, taps, terms, wide, cues);
    Forecast forecast = lay_out_values(tile, mean, own[BASE]);
    forecast.scale = power_of(log_scale);
    forecast.sharpness = UINT32_MAX / (uint32_t)forecast.scale;
    forecast.squash = &tile->squash;
    forecast.mixed = terms > FEWEST_TERMS;
    int32_t scale_class = ((log_scale - log_of(forecast.step * FINE)) >> 8) + SCALE_CLASSES - 1;
    forecast.mixers = channel->mixers[clamp32(scale_class, 0, SCALE_CLASSES - 1)];
    for (int i = 0; i < 2; i++) {
        int32_t repeat = (guide + own[tile->offsets[WEST + i] + EXCESS]) / FINE;
        forecast.hints[i] = nearest_index(&forecast, clamp32(repeat, 0, tile->peak));
    }

    int32_t index = code_index(&tile->coder, &forecast, nearest_index(&forecast, min32(truth, tile->peak)));
    int32_t value = clamp32(value_at(&forecast, index), 0, tile->peak), error = value * FINE - mean;

    own[EXCESS] = value * FINE - guide;
    own[ERROR] = error;
    haze[0] = wide + ((abs(error) - wide) >> 3);
    learn_scale(channel->cue_weights, cues, &forecast, error);
    taps[terms - 1] = value * FINE - anchor;
    fit_learn(&channel->fit, taps, terms, forecast.scale + (abs(error) >> 3) + 8);
    tile->work++;
    return value;
}

#endif
