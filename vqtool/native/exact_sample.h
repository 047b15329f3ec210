/* Codes one sample of continuous tone: predicts its mean and its scale, then narrows down its value
 * by yes-or-no questions. A bell curve gives each answer's odds, and a mixer corrects them. */
#ifndef VQ_EXACT_SAMPLE_H
#define VQ_EXACT_SAMPLE_H

#include "exact_fit.h"

enum {
    MOST_CHANNELS = 4,
    FINE = 64, /* means, errors and scales are in 64ths of a sample */
    CUES = 8,
    REACH = 3,
    SCALE_CLASSES = 4,
    OUTWARD_STEPS = 5,
    QUESTIONS = 1 + 2 * OUTWARD_STEPS,
    TAIL_KNOTS = 49,
    WHOLE_MASS = 1 << 30,
};

/* Each neighbour's place, and the nearer neighbour that is subtracted from it to make a tap. */
enum { HERE, WEST, NORTH, NORTH_WEST, NORTH_EAST, WEST_2, NORTH_2, CAUSAL = 25, NEIGHBOURS = 29 };
static const struct {
    int8_t x, y, nearer;
} NEIGHBOUR[NEIGHBOURS] = {
    {0, 0, 1},   {-1, 0, 1},  {0, -1, 3},  {-1, -1, 1},  {1, -1, 2},  {-2, 0, 1},  {0, -2, 2},  {1, -2, 4},
    {-2, -1, 3}, {-1, -2, 3}, {2, -1, 4},  {-2, -2, 9},  {2, -2, 7},  {-3, 0, 5},  {0, -3, 6},  {-3, -1, 8},
    {1, -3, 7},  {-1, -3, 9}, {3, -1, 10}, {-3, -2, 11}, {2, -3, 12}, {-2, -3, 11}, {3, -2, 12}, {-3, -3, 21},
    {3, -3, 20}, {1, 0, 0},   {0, 1, 0},   {-1, 1, 26},  {1, 1, 26},
};

static int32_t TAIL[TAIL_KNOTS];

typedef struct {
    const int32_t *plane;
    int neighbour;
} Tap;

typedef struct {
    int32_t *values;  /* as decoded */
    int32_t *excess;  /* values less the guide: what is predicted */
    int32_t *errors;  /* how far each mean was out */
    int32_t *base;    /* or NULL */
    int32_t *haze;    /* for each column, a wide average of the errors */
    Tap taps[MOST_TAPS];
    int own_taps;
    ptrdiff_t tap_at[MOST_TAPS][2];
    Fit fit;
    int32_t cue_weights[CUES];
    Mixer mixers[SCALE_CLASSES][QUESTIONS];
} Channel;

typedef struct {
    int32_t width, height, channels, peak, bound;
    bool planar, inside;
    int32_t x, y, at;
    int32_t offsets[NEIGHBOURS];
    int32_t *planes;
    Channel channel[MOST_CHANNELS];
    Squash squash;
    RangeCoder coder;
    int64_t work, most_work;
} Tile;

/* Outside the tile a neighbour moves to the edge; if that puts it among the samples still to come,
 * it is the sample to the left, or else the one above. */
static void tile_place_neighbours(Tile *tile) {
    int32_t x = tile->x, y = tile->y, previous = x ? -1 : y ? -tile->width : 0;
    for (int i = 1; i < NEIGHBOURS; i++) {
        int32_t offset = (clamp32(y + NEIGHBOUR[i].y, 0, tile->height - 1) - y) * tile->width +
                         clamp32(x + NEIGHBOUR[i].x, 0, tile->width - 1) - x;
        tile->offsets[i] = i < CAUSAL && offset >= 0 ? previous : offset;
    }
    for (int c = 0; c < tile->channels; c++) {
        Channel *channel = &tile->channel[c];
        for (int i = 0; i < channel->fit.size - 1; i++) {
            Tap tap = channel->taps[i];
            channel->tap_at[i][0] = tap.plane - tile->planes + tile->offsets[tap.neighbour];
            channel->tap_at[i][1] = tap.plane - tile->planes + tile->offsets[NEIGHBOUR[tap.neighbour].nearer];
        }
    }
}

INLINE void tile_move(Tile *tile, int32_t x, int32_t y) {
    bool inside = x >= REACH && x < tile->width - REACH && y >= REACH && y < tile->height - 1;
    tile->x = x;
    tile->y = y;
    tile->at = y * tile->width + x;
    if (!inside || !tile->inside) tile_place_neighbours(tile);
    tile->inside = inside;
}

/* What is known of a sample before it is predicted: its base, and the first channel's departure from its own. */
INLINE int32_t guide_of(const Tile *tile, int c) {
    const Channel *channel = &tile->channel[c];
    return (channel->base ? channel->base[tile->at] : 0) + (c && c < 3 && tile->channels > 2 ? tile->channel[0].excess[tile->at] : 0);
}

INLINE void sample_store(Tile *tile, int c, int32_t value) {
    tile->channel[c].values[tile->at] = value;
    tile->channel[c].excess[tile->at] = value - guide_of(tile, c);
}

/* The values that a sample may take are origin + step × index, for an index from 0 to last. */
typedef struct {
    int32_t origin, step, last;
    int32_t mean, scale;
    int64_t sharpness; /* 2^32 / scale */
    int32_t hints[2];  /* the indices nearest the samples to the left and above */
    int32_t inputs[MIXER_INPUTS];
    Mixer *mixers;
} Forecast;

enum { ODDS_INPUT, BIAS_INPUT, HINT_INPUTS, SIGNED_INPUTS = 4, CUE_INPUTS = 8 };

/* The share of the bell curve that lies below `index`. */
INLINE int32_t mass_below(const Forecast *forecast, int32_t index) {
    if (index <= 0) return 0;
    if (index > forecast->last) return WHOLE_MASS;
    int32_t distance = (forecast->origin + index * forecast->step) * FINE - forecast->step * (FINE / 2) - forecast->mean;
    int64_t z = abs(distance) * forecast->sharpness >> 22; /* a knot, a quarter of the scale, is 256 */
    int32_t knot = z < (TAIL_KNOTS - 1) * 256 ? (int32_t)z : (TAIL_KNOTS - 1) * 256 - 1;
    int32_t tail = TAIL[knot >> 8] - ((TAIL[knot >> 8] - TAIL[(knot >> 8) + 1]) >> 8) * (knot & 255);
    return distance < 0 ? tail : WHOLE_MASS - tail;
}

/* The indices from low up to, but without, high; and the mass below each end. */
typedef struct {
    int32_t low, high, mass_low, mass_high;
} Span;

/* Codes whether `index` lies past `cut` in the direction `way` (±1), and narrows the span to that side. */
INLINE bool ask(Tile *tile, const Forecast *forecast, Span *span, int32_t index, int32_t cut, int32_t way, int question) {
    if (cut <= span->low || cut >= span->high) return (cut <= span->low) == (way > 0);
    int32_t mass = mass_below(forecast, cut), inputs[MIXER_INPUTS];
    int32_t odds = log_of((uint32_t)(span->mass_high - mass + 1)) - log_of((uint32_t)(mass - span->mass_low + 1));
    for (int i = 0; i < MIXER_INPUTS; i++) inputs[i] = forecast->inputs[i] * (i >= SIGNED_INPUTS && i < CUE_INPUTS ? way : 1);
    inputs[ODDS_INPUT] = clamp32(way * odds, -MOST_INPUT, MOST_INPUT);
    for (int i = 0; i < 2; i++) {
        int32_t hint = forecast->hints[i];
        inputs[HINT_INPUTS + i] = (hint >= span->low && hint < span->high) * (hint >= cut ? way : -way) * TUNE[9];
    }
    bool past = mixer_code(&forecast->mixers[question], inputs, TUNE[10], &tile->squash, &tile->coder, (index >= cut) == (way > 0));
    if (past == (way > 0)) span->low = cut, span->mass_low = mass;
    else span->high = cut, span->mass_high = mass;
    return past;
}

INLINE int32_t nearest_index(const Forecast *forecast, int32_t value) {
    return forecast->step == 1 ? value : (value - forecast->origin + forecast->step / 2) / forecast->step;
}

/* Which side of the mean; how many strides outward; which half of that stride; and the rest plainly. */
INLINE int32_t code_index(Tile *tile, const Forecast *forecast, int32_t index) {
    Span span = {0, forecast->last + 1, 0, WHOLE_MASS};
    int32_t centre = nearest_index(forecast, (forecast->mean + FINE / 2) / FINE);
    int32_t way = forecast->mean >= (forecast->origin + centre * forecast->step) * FINE ? 1 : -1;
    int32_t cut = centre + (way > 0), stride = 1 + forecast->scale * TUNE[11] / (forecast->step * FINE * 8);
    if (!ask(tile, forecast, &span, index, cut, way, 0)) way = -way;
    int steps = 0;
    while (ask(tile, forecast, &span, index, cut += way * stride, way, 1 + steps)) {
        if (steps < OUTWARD_STEPS - 1) steps++;
        else stride *= 2;
    }
    ask(tile, forecast, &span, index, (span.low + span.high) / 2, way, 1 + OUTWARD_STEPS + steps);
    while (span.high - span.low > 1) {
        cut = (span.low + span.high) / 2;
        int32_t chance = (int32_t)((uint32_t)(span.high - cut) * CERTAIN / (uint32_t)(span.high - span.low));
        if (range_code(&tile->coder, index >= cut, chance)) span.low = cut;
        else span.high = cut;
    }
    return span.low;
}

/* The average size of the errors around the current sample. */
INLINE int32_t errors_around(const Tile *tile, const int32_t *errors) {
    int32_t sum = 0;
    for (int i = WEST; i <= 12; i++) sum += abs(errors[tile->offsets[i]]) * (i <= NORTH ? 4 : i <= NORTH_2 ? 2 : 1);
    return sum / 22;
}

/* Writes the cues to the scale as logarithms relative to the errors around, and returns the logarithm of those. */
INLINE int32_t gather_cues(const Tile *tile, int c, const int32_t *taps, int32_t haze, int32_t *cues) {
    const Channel *channel = &tile->channel[c];
    const int32_t *errors = channel->errors + tile->at, *offsets = tile->offsets;
    int32_t floor = TUNE[12] * (2 * tile->bound + 1), around = errors_around(tile, errors);
    int32_t own = 0, others = 0, sizes[CUES];
    for (int i = 0; i < 5; i++) own += abs(taps[i]);
    for (int i = channel->own_taps; i < channel->fit.size - 1; i++) others += abs(taps[i]);
    sizes[0] = (abs(errors[offsets[WEST]]) + abs(errors[offsets[NORTH]]) + around) / 3;
    sizes[1] = haze;
    sizes[2] = own * 8;
    sizes[3] = channel->own_taps < channel->fit.size - 1 ? others * 4 : around;
    sizes[4] = sizes[5] = sizes[6] = around;
    if (c) {
        const int32_t *earlier = tile->channel[c - 1].errors + tile->at;
        sizes[5] = errors_around(tile, earlier);
        sizes[4] = (abs(earlier[0]) + abs(tile->channel[0].errors[tile->at]) + sizes[5]) / 3;
        if (tile->planar && TUNE[13]) sizes[6] = (abs(earlier[offsets[25]]) + abs(earlier[offsets[26]]) + abs(earlier[offsets[27]]) + abs(earlier[offsets[28]]) + sizes[5]) / 5;
    }
    int32_t level = log_of((uint32_t)(around + floor));
    for (int i = 0; i < CUES - 1; i++) cues[i] = clamp32(log_of((uint32_t)(sizes[i] + floor)) - level, -2047, 2047);
    cues[CUES - 1] = OCTAVE;
    return level;
}

/* `distance` in units of the scale, with 8 fractional bits, and at most `limit`. */
INLINE int32_t in_scales(const Forecast *forecast, int32_t distance, int32_t limit) {
    int64_t ratio = distance * forecast->sharpness >> 24;
    return ratio > limit ? limit : ratio < -limit ? -limit : (int32_t)ratio;
}

/* Codes the current pixel's sample in channel `c`, whose true value only an encoder gives. */
INLINE int32_t sample_code(Tile *tile, int c, int32_t value, bool tuned) {
    Channel *channel = &tile->channel[c];
    const int32_t *offsets = tile->offsets, *pixel = tile->planes + tile->at, *values = channel->values + tile->at;
    int32_t *errors = channel->errors + tile->at, taps[MOST_TAPS], cues[CUES];
    int target = channel->fit.size - 1;
    for (int i = 0; i < target; i++) taps[i] = pixel[channel->tap_at[i][0]] - pixel[channel->tap_at[i][1]];
    taps[target] = 0;

    Forecast forecast = {.step = 2 * tile->bound + 1, .last = tile->peak};
    fit_move(&channel->fit, tile->x, tile->y, tuned);
    int32_t anchor = guide_of(tile, c) + channel->excess[tile->at + offsets[WEST]];
    int64_t mean = anchor * FINE + ((fit_predict(&channel->fit, taps) + 32) >> 6);
    forecast.mean = mean < 0 ? 0 : mean > tile->peak * FINE ? tile->peak * FINE : (int32_t)mean;
    if (tile->bound) {
        int32_t through = channel->base ? channel->base[tile->at] : (forecast.mean + FINE / 2) / FINE;
        forecast.origin = (through + tile->bound) % forecast.step - tile->bound;
        forecast.last = nearest_index(&forecast, tile->peak);
    }

    int32_t *haze = channel->haze + tile->x + 1, wide = (haze[-1] + haze[1]) / 2;
    int32_t level = gather_cues(tile, c, taps, wide, cues), shift = 0;
    for (int i = 0; i < CUES; i++) shift += (channel->cue_weights[i] >> 4) * cues[i];
    level = clamp32(level + (shift >> 12), OCTAVE, 22 * OCTAVE);
    forecast.scale = power_of(level);
    forecast.sharpness = UINT32_MAX / (uint32_t)forecast.scale;

    int32_t grain = level - log_of((uint32_t)forecast.step * FINE);
    forecast.mixers = channel->mixers[clamp32((grain + TUNE[14]) / TUNE[15], 0, SCALE_CLASSES - 1)];
    forecast.hints[0] = nearest_index(&forecast, values[offsets[WEST]]);
    forecast.hints[1] = nearest_index(&forecast, values[offsets[NORTH]]);
    int32_t *inputs = forecast.inputs;
    inputs[BIAS_INPUT] = OCTAVE;
    inputs[SIGNED_INPUTS] = in_scales(&forecast, errors[offsets[WEST]], 1024) / 2 * TUNE[16];
    inputs[SIGNED_INPUTS + 1] = in_scales(&forecast, errors[offsets[NORTH]], 1024) / 2 * TUNE[16];
    inputs[SIGNED_INPUTS + 2] = in_scales(&forecast, c ? tile->channel[c - 1].errors[tile->at] : errors[offsets[NORTH_EAST]], 1024) / 2 * TUNE[17];
    inputs[SIGNED_INPUTS + 3] = in_scales(&forecast, (2 * anchor + taps[0] + taps[1]) * (FINE / 2) - forecast.mean, 1024) / 2 * TUNE[18];
    for (int i = 0; i < CUES - 1; i++) inputs[CUE_INPUTS + i] = cues[i] * TUNE[19] / 2;
    inputs[CUE_INPUTS + CUES - 1] = clamp32(grain, -2047, 2047) / 2 * TUNE[20];

    int32_t index = code_index(tile, &forecast, nearest_index(&forecast, value));
    value = clamp32(forecast.origin + index * forecast.step, 0, tile->peak);
    sample_store(tile, c, value);

    int32_t error = value * FINE - forecast.mean;
    errors[0] = error;
    haze[0] = wide + ((abs(error) - wide) >> TUNE[21]);
    int32_t surprise = in_scales(&forecast, abs(error) + TUNE[22] * forecast.step, TUNE[23]) - 256;
    for (int i = 0; i < CUES; i++)
        channel->cue_weights[i] = clamp32(channel->cue_weights[i] + ((surprise * cues[i] + (1 << TUNE[24] >> 1)) >> TUNE[24]), -MOST_WEIGHT, MOST_WEIGHT);
    taps[target] = value - anchor;
    fit_learn(&channel->fit, taps, forecast.scale + (abs(error) * TUNE[25] >> 3) + TUNE[26]);
    tile->work++;
    return value;
}

#endif
