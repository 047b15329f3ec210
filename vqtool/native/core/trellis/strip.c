/* Codes one strip: each channel, each subband, and each of four phases of a 2×2 lattice. Nothing in a
 * pass depends on the same pass, so its predictions are one batch and its trellis search is exact. */
#include "strip.h"

#include "core/common/calls.h"
#include "trust.h"

enum {
    LARGEST_STEP = 1 << 30,
    MOST_WEIGHT = 8 * OCTAVE,
    BLOCK = 512, /* values of a plane that are worth one loop */
    MOST_BYTES_PER_COEFFICIENT = 16,
};

static const int PHASE_ROW[PHASES] = {0, 1, 0, 1}, PHASE_COLUMN[PHASES] = {0, 1, 1, 0};

/* The low band keeps its gain of 1 at every level, so the step halves with each. */
int32_t step_for(const Strip *strip, int subband) {
    int64_t step = (int64_t)step_of(strip->place.preamble->step_code) * strip->model->steps[strip->tier] >>
                   (8 + strip->place.level);
    if (strip->model->for_eye) {
        const BandWeight *weight = weight_of(strip, subband);
        step = amplified(
            step, clamp32(weight->offset + (weight->by_step * strip->log_step >> 7), -MOST_WEIGHT, MOST_WEIGHT));
    }
    return max32((int32_t)(step < LARGEST_STEP ? step : LARGEST_STEP), STEP);
}

/* Where a side is odd, the subbands that are high-pass along it are one shorter. */
static int32_t rows_of_subband(const Strip *strip) {
    return strip->subband == 0 ? strip->rows : min32(strip->rows, strip->place.shape->height / 2 - strip->top);
}

static int32_t columns_of_subband(const Strip *strip) {
    return strip->subband == 1 ? strip->columns : strip->place.shape->width / 2;
}

static void code_pass(Strip *strip, int phase) {
    strip->pass = &strip->predictor->passes[strip->subband * PHASES + phase];
    strip->y = PHASE_ROW[phase], strip->down = (rows_of_subband(strip) + 1 - strip->y) / 2;
    strip->x = PHASE_COLUMN[phase], strip->across = (columns_of_subband(strip) + 1 - strip->x) / 2;
    if (!strip->down || !strip->across) return;
    (VQ_WASM ? predict_simd128 : vq_avx2 ? predict_avx2 : predict_portable)(strip);
    code_busy(strip);
    for (int kind = 0; kind < QUIET_KINDS; kind++) code_quiet(strip, kind);
}

/* The chance that a subband is not empty. */
static int32_t filled_chance(const Strip *strip) {
    return strip->place.level < 2 ? CERTAIN / 2 : CERTAIN / 16 * 15;
}

static bool must_stop(const Strip *strip) {
    return range_overrun(&strip->coder) || is_cancelled(strip->place.runner);
}

static void code_passes(Strip *strip) {
    if (!is_open(strip, plane_of(strip->channel, DETAIL))) begin_channel(strip);
    begin_subband(strip);
    strip->step = step_for(strip, strip->subband);
    memset(band_of(strip), 0, (size_t)strip->rows * (size_t)strip->columns * sizeof(int32_t));
    for (int phase = 0; phase < PHASES && !must_stop(strip); phase++) code_pass(strip, phase);
}

/* Bits written so far, plus a constant, to within a tenth. */
static double bits_so_far(const RangeCoder *coder) {
    return 8.0 * (double)coder->position - log_of((int32_t)(coder->range >> 8)) / 256.0;
}

static void find_original(Strip *strip) {
    Search *search = strip->search;
    search->original = search->bands + (band_of(strip) - strip->place.data->bands);
    if (!has_gains(strip)) return;
    weigh(strip, DIVIDE_ORIGINAL);
    search->original = search->divided;
}

/* Codes a subband, and takes that back unless the error saved is worth the bits and the decoder's time. */
static bool try_subband(Strip *strip) {
    if (!rows_of_subband(strip) || !columns_of_subband(strip))
        return range_code(&strip->coder, false, filled_chance(strip));
    Search *search = strip->search;
    RangeMark mark = range_mark(&strip->coder);
    RunChances chances;
    memcpy(chances, strip->run_chances, sizeof chances);
    bool was_open = is_open(strip, plane_of(strip->channel, DETAIL));
    search->gain = 0;
    find_original(strip);
    range_code(&strip->coder, true, filled_chance(strip));
    code_passes(strip);
    double price = (bits_so_far(&strip->coder) - bits_so_far(&mark.coder)) * search->prices->rate_weight +
                   (double)strip->rows * strip->columns * search->prices->least_gain / 256;
    if (search->gain > price || range_overrun(&strip->coder)) return true;

    range_return(&strip->coder, mark);
    memcpy(strip->run_chances, chances, sizeof chances);
    if (!was_open) close_plane(strip, plane_of(strip->channel, DETAIL));
    close_plane(strip, plane_of(strip->channel, VALUE + strip->subband));
    close_plane(strip, plane_of(strip->channel, MAGNITUDE + strip->subband));
    return range_code(&strip->coder, false, filled_chance(strip));
}

static void code_subband(Strip *strip) {
    if (!(strip->search ? try_subband(strip) : range_code(&strip->coder, false, filled_chance(strip)))) return;
    if (!strip->search) code_passes(strip);
    end_subband(strip);
    if (has_gains(strip)) weigh(strip, MULTIPLY_BAND);
    strip->place.data->filled |= 1u << subband_number(strip);
}

static void code_subbands(Strip *strip) {
    begin_planes(strip);
    if (has_gains(strip)) find_contrast(strip);
    memcpy(strip->run_chances, strip->model->run_chances[strip->tier], sizeof(RunChances));
    for (strip->channel = 0; strip->channel < strip->channels; strip->channel++) {
        strip->predictor = strip->model->predictors[strip->tier][strip->channel];
        for (strip->subband = 0; strip->subband < SUBBANDS && !must_stop(strip); strip->subband++)
            code_subband(strip);
    }
}

static size_t stream_room(const Strip *strip) {
    return MOST_BYTES_PER_COEFFICIENT *
           ((size_t)strip->channels * SUBBANDS * (size_t)strip->rows * (size_t)strip->columns + 1);
}

static void share_out(Strip *strip, Arena *arena) {
    size_t down = (size_t)half_up(strip->rows), points = down * (size_t)half_up(strip->columns) + SPARE;
    size_t block = (size_t)strip->block_rows * (size_t)strip->stride + SPARE;
    strip->zeros = arena_take(arena, (size_t)((1 + ALL_PLANES) * strip->plane_size) + SPARE, sizeof(int16_t));
    strip->scratch = arena_take(arena, 2 * block, sizeof(int32_t));
    strip->inside = arena_take(arena, block, sizeof *strip->inside);
    strip->kinds = arena_take(arena, points, sizeof *strip->kinds);
    strip->row_counts = arena_take(arena, down, sizeof *strip->row_counts);
    strip->places = arena_take(arena, points, sizeof *strip->places);
    strip->outlets = arena_take(arena, points, sizeof *strip->outlets);
    strip->means = arena_take(arena, points, sizeof *strip->means);
    strip->classes = arena_take(arena, points, sizeof *strip->classes);
    Search *search = strip->search;
    if (!search) return;
    search->divided = arena_take(arena, has_gains(strip) ? PHASES * points : 0, sizeof *search->divided);
    search->costs = arena_take(arena, strip->place.reference ? points : 0, sizeof *search->costs);
    search->targets = arena_take(arena, points, sizeof *search->targets);
    search->candidates = arena_take(arena, points, sizeof *search->candidates);
    search->branches = arena_take(arena, points, sizeof *search->branches);
    search->decisions = arena_take(arena, decision_words(points), sizeof *search->decisions);
    search->parities = arena_take(arena, points, sizeof *search->parities);
    search->stream = arena_take(arena, stream_room(strip), 1);
}

static bool set_up(Strip *strip, const StripPlace *place, Search *search, Arena *arena) {
    int32_t rows = count_of(place->data->rows), stride = stride_of(place->shape->columns),
            margin = min32(REACH, rows - 1);
    *strip = (Strip){
        .place = *place,
        .model = place->model,
        .channels = place->preamble->colour.channels,
        .tier = tier_of(place->level),
        .log_step = clamp32((place->preamble->step_code >> 3) - 20 * 128, -512, 384),
        .top = place->data->rows.top,
        .rows = rows,
        .columns = place->shape->columns,
        .stride = stride,
        .block_rows = clamp32(BLOCK / stride, 1, rows),
        .plane_start = margin * stride + LANES,
        .plane_size = ((rows + 2 * margin) * stride + 4 * LANES - 1) / LANES * LANES,
        .search = search,
    };
    arena_measure(arena);
    share_out(strip, arena);
    if (!arena_commit(arena)) return false;
    share_out(strip, arena);
    return true;
}

VqStatus decode_strip(const StripPlace *place, VqBytes stream, Arena *arena) {
    if (!stream.size && place->reference) expect_trust(place);
    if (!stream.size) return success();
    Strip strip;
    if (!set_up(&strip, place, NULL, arena)) return out_of_memory();
    strip.coder = range_decoder(stream.data, (int64_t)stream.size);
    if (place->reference) code_trust(place, &strip.coder, 0);
    code_subbands(&strip);
    if (range_overrun(&strip.coder)) return damaged("a layer is damaged: one of its streams ends too soon");
    return is_cancelled(place->runner) ? cancelled() : success();
}

VqStatus encode_strip(const StripPlace *place, int32_t *bands, Observer *observer, VqBuffer *stream, Arena *arena) {
    Search search = {.bands = bands, .prices = &place->model->prices[tier_of(place->level)], .observer = observer};
    Strip strip;
    if (!set_up(&strip, place, &search, arena)) return out_of_memory();
    strip.coder = range_encoder(search.stream, (int64_t)stream_room(&strip));
    bool surprises = place->reference && code_trust(place, &strip.coder, choose_trust(&strip));
    if (place->reference) subtract_reference(place, bands);
    code_subbands(&strip);
    range_finish(&strip.coder);
    if (range_overrun(&strip.coder)) return damaged("the codebook is damaged: its codes are absurdly long");
    if ((place->data->filled || surprises) && !write_bytes(stream, search.stream, (size_t)strip.coder.position))
        return out_of_memory();
    return is_cancelled(place->runner) ? cancelled() : success();
}
