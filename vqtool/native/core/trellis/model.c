/* Checks a codebook's tables and lays them out as a model. Whatever passes is safe to code with. */
#include "model.h"

#include <math.h>
#include <stdio.h>

#include "colour.h"
#include "core/common/calls.h"
#include "core/common/range_coder.h"

enum { ANY = -1, MOST_SHIFT = 16, ACTIVITY_WEIGHT = 256, LEAST_STEP = 64, MOST_STEP = 256, MOST_PRICE = 4095 };

static const char MISSING[] = "is missing", MISSHAPEN[] = "has the wrong type or shape";
static const char OUT_OF_RANGE[] = "has values out of range";

/* After a failure `fetch` gives NULL, and `name` stays that of the table to blame. */
typedef struct {
    const VqTable *tables;
    size_t count;
    char *name;
    VqStatus status;
} Source;

static const VqTable *find(const Source *source, const char *name) {
    for (size_t i = 0; i < source->count; i++)
        if (!strcmp(source->tables[i].name, name)) return &source->tables[i];
    return NULL;
}

static bool require(Source *source, bool holds, const char *cause) {
    if (!holds && !source->status.code) source->status = damaged(cause);
    return !source->status.code;
}

/* `shape` ends at its first 0. */
static const void *fetch(Source *source, const char *name, VqElement element,
                         const int64_t shape[VQ_MOST_DIMENSIONS]) {
    if (source->status.code) return NULL;
    snprintf(source->name, VQ_NAME_BYTES, "%s", name);
    const VqTable *table = find(source, name);
    if (!require(source, table, MISSING)) return NULL;
    int same = 0;
    while (same < table->dimensions && shape[same] && (shape[same] == ANY || shape[same] == table->shape[same]))
        same++;
    bool fits = table->element == element && same == table->dimensions && !shape[same];
    return require(source, fits, MISSHAPEN) ? table->data : NULL;
}

#define SHAPE(...) ((const int64_t[VQ_MOST_DIMENSIONS]){__VA_ARGS__})

/* Copies a table of 16-bit values, each from `low` to `high`. */
static bool copy_words(Source *source, void *to, const char *name, const int64_t *shape, int32_t low,
                       int32_t high) {
    const uint16_t *words = fetch(source, name, low < 0 ? VQ_I16 : VQ_U16, shape);
    size_t count = 1;
    while (*shape) count *= (size_t)*shape++;
    for (size_t i = 0; words && i < count; i++) {
        int32_t value = low < 0 ? (int16_t)words[i] : words[i];
        require(source, low <= value && value <= high, OUT_OF_RANGE);
    }
    if (words) memcpy(to, words, count * sizeof *words);
    return !source->status.code;
}

static bool taps_are_sound(const Tap *taps, int count, int first_plane, int end_plane) {
    for (const Tap *tap = taps; tap < taps + count; tap++)
        if (tap->plane < first_plane || tap->plane >= end_plane || abs(tap->dy) > REACH || abs(tap->dx) > REACH)
            return false;
    return true;
}

static bool lay_out_taps(const Predictor *predictor, int channel, Pass *pass, const Tap *taps) {
    int unsigned_taps = predictor->unsigned_inputs - SIDE_INPUTS, end_plane = plane_of(channel + 1, 0);
    pass->signed_taps = taps, pass->unsigned_taps = taps + predictor->signed_inputs;
    pass->pairs = pass->unsigned_taps + unsigned_taps;
    /* Each earlier channel's guess takes the place of one signed tap, from the end. */
    return taps_are_sound(taps, predictor->signed_inputs - channel, 0, end_plane) &&
           taps_are_sound(pass->unsigned_taps, unsigned_taps, 0, end_plane) &&
           (!channel || taps_are_sound(pass->pairs, PAIRS, plane_of(channel, 0), end_plane));
}

static bool lay_out_activity(Pass *pass, const uint8_t *activity, int count) {
    int sum = 0;
    for (int i = 0; i < count; sum += activity[i++])
        if (activity[i]) pass->activity[pass->watched++] = (WeightedTap){pass->unsigned_taps[i], activity[i]};
    return sum <= ACTIVITY_WEIGHT;
}

static const char *name_of(char name[VQ_NAME_BYTES], const char *table, int channel, int tier) {
    snprintf(name, VQ_NAME_BYTES, "%s.%d.%d", table, (uint8_t)channel, (uint8_t)tier);
    return name;
}

/* Returns whatever it allocated, also after a failure. */
static Predictor *load_predictor(Source *source, int channel, int tier) {
    char name[VQ_NAME_BYTES];
    const int16_t *sizes = fetch(source, name_of(name, "sizes", channel, tier), VQ_I16, SHAPE(ANY));
    int64_t depth = sizes ? find(source, name)->shape[0] - FIXED_SIZES : 0;
    if (!require(source, sizes_are_sound(sizes, depth), OUT_OF_RANGE)) return NULL;
    int weight_count = count_weights(sizes, (int)depth), unsigned_taps = sizes[1] - SIDE_INPUTS;
    int tap_count = sizes[0] + unsigned_taps + PAIRS;
    const int16_t *weights =
        fetch(source, name_of(name, "weights", channel, tier), VQ_I16, SHAPE(PASSES, weight_count));
    const Tap *taps =
        fetch(source, name_of(name, "taps", channel, tier), VQ_I8, SHAPE(PASSES, tap_count, sizeof(Tap)));
    if (!taps) return NULL;

    size_t weight_bytes = PASSES * (size_t)weight_count * sizeof *weights,
           tap_bytes = PASSES * (size_t)tap_count * sizeof *taps;
    Predictor *predictor =
        aligned_alloc(LINE, (sizeof *predictor + weight_bytes + tap_bytes + LINE - 1) / LINE * LINE);
    if (!predictor) return source->status = out_of_memory(), NULL;
    *predictor = (Predictor){.signed_inputs = sizes[0], .unsigned_inputs = sizes[1]};
    weights = memcpy(predictor->weights, weights, weight_bytes);
    taps = memcpy((char *)predictor->weights + weight_bytes, taps, tap_bytes);
    for (int i = 0; i < PASSES; i++) {
        network_init(&predictor->passes[i].network, sizes, (int)depth, weights + i * weight_count);
        require(source, lay_out_taps(predictor, channel, &predictor->passes[i], taps + i * tap_count),
                OUT_OF_RANGE);
    }
    const uint8_t *activity =
        fetch(source, name_of(name, "activity", channel, tier), VQ_U8, SHAPE(PASSES, unsigned_taps));
    for (int i = 0; activity && i < PASSES; i++)
        require(source, lay_out_activity(&predictor->passes[i], activity + i * unsigned_taps, unsigned_taps),
                OUT_OF_RANGE);
    return predictor;
}

static void load_predictors(Source *source, Model *model) {
    char name[VQ_NAME_BYTES];
    for (int channel = 0; channel < CHANNELS; channel++)
        for (int tier = 0; tier < TIERS; tier++) {
            bool has_own = !tier || find(source, name_of(name, "sizes", channel, tier));
            model->predictors[tier][channel] =
                has_own ? load_predictor(source, channel, tier) : model->predictors[tier - 1][channel];
        }
}

static bool lay_out_symbols(const uint16_t *frequencies, uint16_t *ends, uint16_t *bits) {
    int32_t end = 0;
    for (int symbol = 0; symbol < SYMBOLS; symbol++) {
        if (!frequencies[symbol]) return false;
        ends[symbol] = (uint16_t)(end += frequencies[symbol]);
        bits[symbol] = (uint16_t)(OCTAVE * log2((double)CERTAIN / frequencies[symbol]) + 0.5);
    }
    return end == CERTAIN;
}

static void load_classes(Source *source, Model *model) {
    Class *classes = model->classes;
    const uint16_t *frequencies = fetch(source, "frequencies", VQ_U16, SHAPE(CLASSES, 2, SYMBOLS));
    for (int i = 0; frequencies && i < 2 * CLASSES; i++)
        require(source,
                lay_out_symbols(frequencies + i * SYMBOLS, classes[i / 2].ends[i % 2], model->bits[i / 2][i % 2]),
                OUT_OF_RANGE);
    const int8_t *offsets = fetch(source, "offsets", VQ_I8, SHAPE(CLASSES, 2, TRAINED_POINTS));
    for (int i = 0; offsets && i < 2 * CLASSES; i++)
        for (int point = 1; point <= TRAINED_POINTS; point++)
            require(source, abs(classes[i / 2].offsets[i % 2][point] = *offsets++) < STEP / 2, OUT_OF_RANGE);
    const uint8_t *shifts = fetch(source, "shifts", VQ_U8, SHAPE(CLASSES));
    for (int i = 0; shifts && i < CLASSES; i++)
        require(source, (classes[i].shift = shifts[i]) <= MOST_SHIFT, OUT_OF_RANGE);
    const int16_t *biases = fetch(source, "doubts", VQ_I16, SHAPE(CLASSES)); /* the format's name for them */
    for (int i = 0; biases && i < CLASSES; i++)
        require(source, (classes[i].magnitude_bias = biases[i]) >= 0, OUT_OF_RANGE);
}

static void load_tiers(Source *source, Model *model) {
    copy_words(source, model->quiet_limits, "quiet_limits", SHAPE(TIERS, CHANNELS, QUIET_KINDS), 0, UINT16_MAX);
    for (int i = 0; i < TIERS * CHANNELS; i++) {
        const uint16_t *limits = model->quiet_limits[i / CHANNELS][i % CHANNELS];
        require(source, limits[0] <= limits[1] && limits[1] <= limits[2], OUT_OF_RANGE);
    }
    copy_words(source, model->run_chances, "run_chances", SHAPE(TIERS, 2, QUIET_KINDS, RUN_SPANS), 1, UINT16_MAX);
    copy_words(source, model->steps, "steps", SHAPE(TIERS), LEAST_STEP, MOST_STEP);
    copy_words(source, model->prices, "prices", SHAPE(TIERS, sizeof(Prices) / sizeof(uint16_t)), 1, MOST_PRICE);
}

static void load_eye(Source *source, Eye *eye) {
    copy_words(source, eye->curve, "curve", SHAPE(CURVE_KNOTS), 0, CURVE_TOP);
    for (int knot = 1; knot < CURVE_KNOTS; knot++)
        require(source, eye->curve[knot] > eye->curve[knot - 1], OUT_OF_RANGE);
    require(source, !eye->curve[0] && eye->curve[CURVE_KNOTS - 1] == CURVE_TOP, OUT_OF_RANGE);
    copy_words(source, eye->weights, "band_weights",
               SHAPE(EYE_LEVELS, CHANNELS, SUBBANDS, sizeof(BandWeight) / sizeof(int16_t)), INT16_MIN, INT16_MAX);
    copy_words(source, eye->contrast_range, "contrast_range", SHAPE(2), 1, INT16_MAX);
    find_responses(eye->responses);
}

VqStatus vq_trellis_load(const VqTable *tables, size_t count, int version, VqTrellisModel **loaded,
                         char culprit[VQ_NAME_BYTES]) {
    *loaded = NULL, culprit[0] = 0;
    if (version < 1 || version > 2) return bad_argument("there is no such version of trellis");
    Model *model = calloc(1, sizeof *model);
    if (!model) return out_of_memory();
    Source source = {tables, count, culprit, success()};
    load_predictors(&source, model);
    load_classes(&source, model);
    load_tiers(&source, model);
    if ((model->for_eye = version == 2)) load_eye(&source, &model->eye);
    for (int byte = 0; byte < 256; byte++)
        for (int bit = 0, found = 0; bit < 8; bit++)
            if (byte >> bit & 1) model->set_bits[byte][found++] = (uint8_t)(2 * bit);
    if (source.status.code) vq_trellis_free(model);
    else *loaded = model;
    return source.status;
}

void vq_trellis_free(VqTrellisModel *model) {
    for (int tier = TIERS - 1; model && tier >= 0; tier--)
        for (int channel = 0; channel < CHANNELS; channel++)
            if (!tier || model->predictors[tier][channel] != model->predictors[tier - 1][channel])
                free(model->predictors[tier][channel]);
    free(model);
}
