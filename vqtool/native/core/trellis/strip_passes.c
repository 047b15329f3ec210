/* Codes one strip: each channel, each subband, and each of four phases of a 2×2 lattice. Nothing in a
 * pass depends on the same pass, so its predictions are one batch and its trellis search is exact. */
#include "strip.h"

static const int PHASE_ROW[PHASES] = {0, 1, 0, 1}, PHASE_COLUMN[PHASES] = {0, 1, 1, 0};

static void code_pass(Strip *strip, int phase) {
    /* Where a side is odd, the subbands that are high-pass along it are one shorter. */
    int rows = strip->subband == 0 ? strip->rows : min32(strip->rows, strip->height / 2 - strip->top);
    int columns = strip->subband == 1 ? strip->columns : strip->width / 2;
    strip->predictor = strip->predictors[strip->channel];
    strip->pass = &strip->predictor->passes[strip->subband * PHASES + phase];
    strip->y = PHASE_ROW[phase], strip->down = (rows + 1 - strip->y) / 2;
    strip->x = PHASE_COLUMN[phase], strip->across = (columns + 1 - strip->x) / 2;
    if (!strip->down || !strip->across) return;
    if (strip->search && strip->search->recorder) strip->search->first_record = strip->search->recorder->count;
    sort_and_predict(strip);
    code_busy(strip);
    for (int kind = 0; kind < QUIET_KINDS; kind++) code_quiet(strip, kind);
}

/* The chance that a subband is not empty. */
static int32_t filled_chance(const Strip *strip) { return strip->level < 2 ? CERTAIN / 2 : CERTAIN / 16 * 15; }

static void clear_band(Strip *strip) {
    memset(band_of(strip), 0, (size_t)strip->rows * (size_t)strip->columns * sizeof *strip->bands);
}

static void code_passes(Strip *strip) {
    if (!channel_is_open(strip)) begin_channel(strip);
    begin_subband(strip);
    clear_band(strip);
    for (int phase = 0; phase < PHASES && !range_overrun(&strip->coder); phase++) code_pass(strip, phase);
}

/* Bits written so far, plus a constant, to within a tenth. */
static double bits_so_far(const RangeCoder *coder) {
    return 8.0 * (double)coder->position - log_of((int32_t)(coder->range >> 8)) / 256.0;
}

/* Codes a subband, and takes that back unless the error saved is worth the bits and the decoder's time. */
static bool try_subband(Strip *strip) {
    Search *search = strip->search;
    RangeMark mark = range_mark(&strip->coder);
    RunChances chances;
    memcpy(chances, strip->run_chances, sizeof chances);
    bool was_open = channel_is_open(strip);
    search->gain = 0;
    range_code(&strip->coder, true, filled_chance(strip));
    code_passes(strip);
    double price = (bits_so_far(&strip->coder) - bits_so_far(&mark.coder)) * search->rate_weight +
                   (double)strip->rows * strip->columns * search->least_gain / 256;
    if (search->gain > price || range_overrun(&strip->coder)) return true;

    range_return(&strip->coder, mark);
    memcpy(strip->run_chances, chances, sizeof chances);
    if (!was_open) close_plane(strip, plane_of(strip->channel, DETAIL));
    close_plane(strip, plane_of(strip->channel, VALUE + strip->subband));
    close_plane(strip, plane_of(strip->channel, MAGNITUDE + strip->subband));
    return range_code(&strip->coder, false, filled_chance(strip));
}

/* Returns whether any subband is filled. If none is, their memory is left as it is, and seldom read. */
static bool code_channel(Strip *strip) {
    int empty = 0;
    for (strip->subband = 0; strip->subband < SUBBANDS; strip->subband++) {
        bool filled = strip->search ? try_subband(strip) : range_code(&strip->coder, false, filled_chance(strip));
        if (filled && !strip->search) code_passes(strip);
        if (filled) end_subband(strip);
        empty |= !filled << strip->subband;
    }
    if (empty + 1 == 1 << SUBBANDS) return false;
    for (strip->subband = 0; strip->subband < SUBBANDS; strip->subband++)
        if (empty >> strip->subband & 1) clear_band(strip);
    return true;
}

/* Returns a bit for each channel that has a filled subband. */
int code_strip(Strip *strip) {
    int channels = 0;
    memset(strip->zeros, 0, (size_t)strip->plane_size * sizeof *strip->zeros);
    for (int plane = 0; plane < PLANES; plane++) close_plane(strip, plane);
    memcpy(strip->run_chances, strip->model->run_chances[strip->tier], sizeof(RunChances));
    for (strip->channel = 0; strip->channel < strip->channels; strip->channel++)
        channels |= code_channel(strip) << strip->channel;
    return channels;
}
