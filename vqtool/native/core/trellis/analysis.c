/* The analysis that analysis.h declares. The planes at full size are made strip by strip, and never held whole. */
#include "analysis.h"

#include "core/common/calls.h"

/* The finest subbands take three times the memory of 8-bit samples. Past this many samples, they are made a second
 * time when their strip is coded, and not held until then. */
enum { MOST_HELD_SAMPLES = 1 << 24 };

typedef struct {
    Analysis *analysis;
    int level;
    const int32_t *planes; /* channels × height × width; NULL at the finest level */
    int32_t *low;          /* channels × rows × columns; NULL if it is not wanted */
    Arena *arenas;
} LevelJob;

static int32_t *analyse_strip(const LevelJob *job, int32_t strip, Arena *arena) {
    const Analysis *analysis = job->analysis;
    const Level *level = &analysis->layout->levels[job->level];
    Rows rows = rows_of_strip(level, strip), window = plane_rows_for(rows, level->height);
    size_t channels = (size_t)analysis->colour.channels, width = (size_t)level->width,
           columns = (size_t)level->columns;
    size_t band_size = (size_t)count_of(rows) * columns, window_size = (size_t)count_of(window) * width;
    size_t words = wavelet_scratch(wavelet_of(level), count_of(window)),
           split_size = job->planes ? 0 : channels * window_size;
    uint32_t *scratch = arena_take_all(arena, words + split_size + band_size, sizeof *scratch);
    if (!scratch) return NULL;
    int32_t *split = (int32_t *)scratch + words, *unwanted = split + split_size;
    if (!job->planes) {
        size_t above = (size_t)window.top * width * channels * sample_bytes(analysis->layout->geometry);
        colour_split(&analysis->colour, (Span){(char *)analysis->samples + above, split, (ptrdiff_t)window_size,
                                               (ptrdiff_t)window_size});
    }
    int32_t *bands = malloc(channels * SUBBANDS * band_size * sizeof *bands);
    for (size_t c = 0; bands && c < channels; c++) {
        int32_t *own = bands + c * SUBBANDS * band_size;
        int32_t *low = job->low ? job->low + (c * (size_t)level->rows + (size_t)rows.top) * columns : unwanted;
        BandRows out = {rows, {low, own, own + band_size, own + 2 * band_size}};
        const int32_t *plane = job->planes ? job->planes + (c * (size_t)level->height + (size_t)window.top) * width
                                           : split + c * window_size;
        wavelet_analyse(wavelet_of(level), plane, &out, scratch);
    }
    return bands;
}

static VqStatus run_strip(void *state, size_t strip, int worker) {
    LevelJob *job = state;
    const Layout *layout = job->analysis->layout;
    int32_t *bands = analyse_strip(job, (int32_t)strip, &job->arenas[worker]);
    if (!bands) return out_of_memory();
    VqGeometry geometry = layout->geometry;
    if (!job->level && (int64_t)geometry.height * geometry.width > MOST_HELD_SAMPLES / geometry.channels)
        free(bands);
    else job->analysis->bands[layout->levels[job->level].first_strip + strip] = bands;
    return success();
}

static bool find_light(Colour *colour) {
    int32_t *light = malloc((size_t)(colour->peak + 1) * sizeof *light);
    if (light) invert_curve(colour->eye->curve, colour->peak, light);
    return (colour->light = light);
}

VqStatus analyse_picture(Analysis *analysis, Arena *arenas, VqRunner *runner) {
    const Layout *layout = analysis->layout;
    size_t channels = (size_t)layout->geometry.channels;
    if (analysis->colour.eye && !find_light(&analysis->colour)) return out_of_memory();
    if (!layout->level_count) {
        colour_split(&analysis->colour, (Span){(void *)analysis->samples, analysis->pixel, 1, 1});
        return success();
    }
    analysis->bands = calloc(layout->strip_count, sizeof *analysis->bands);
    VqStatus status = analysis->bands ? success() : out_of_memory();
    int32_t *planes = NULL;
    for (int l = 0; l < layout->level_count && !status.code; l++) {
        const Level *level = &layout->levels[l];
        int32_t *low = malloc(channels * (size_t)level->rows * (size_t)level->columns * sizeof *low);
        LevelJob job = {analysis, l, planes, low, arenas};
        status = low ? run_job(runner, &(VqJob){(size_t)level->strips, &job, run_strip, NULL}) : out_of_memory();
        free(planes);
        planes = low;
    }
    if (!status.code) memcpy(analysis->pixel, planes, channels * sizeof *planes);
    free(planes);
    return status;
}

int32_t *take_bands(Analysis *analysis, int level, int32_t strip, Arena *arena) {
    int32_t **held = &analysis->bands[analysis->layout->levels[level].first_strip + (size_t)strip], *bands = *held;
    *held = NULL;
    return bands ? bands : analyse_strip(&(LevelJob){.analysis = analysis}, strip, arena);
}

void analysis_free(Analysis *analysis) {
    for (size_t strip = 0; analysis->bands && strip < analysis->layout->strip_count; strip++)
        free(analysis->bands[strip]);
    free(analysis->bands), free((void *)analysis->colour.light);
}
