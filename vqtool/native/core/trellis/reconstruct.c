/* The reconstruction that reconstruct.h declares, as a list of tasks.
 *
 * A task synthesises some rows from the strips of one level. They are either the low band of a strip of the next
 * level, which it then codes, or rows of the picture. The list is made backwards from the region: a task comes just
 * after the last that it needs. So strips that the region does not need are never coded, each is freed as soon as
 * it has been used, and no level is ever held whole.
 *
 * With a reference, a strip codes only what the trusted part of that leaves. The predictors see those remainders,
 * so each channel has two planes: the remainders synthesised, and the picture. */
#include "reconstruct.h"

#include <stdatomic.h>

#include "trust.h"

enum {
    LARGEST_PLANE = 1 << 28, /* of a strip with its margins, so that offsets fit 32 bits */
    MOST_SOURCES = 3,        /* no strip is much lower than half of one of the next level */
    PAINTED_TOGETHER = 4096, /* pixels, which stay in the cache between the wavelet and the colours */
    PAINTS = -1,
};

typedef struct {
    int level;     /* of its sources, which is level_count for the pixel */
    Rows rows;     /* that it makes of that level's plane */
    Rows sources;  /* strips of that level */
    int32_t strip; /* that it codes in the next level, or PAINTS */
} Task;

typedef struct {
    atomic_int users; /* tasks that have yet to finish with it, its own among them */
    atomic_bool coded;
} Progress;

typedef struct {
    const Reconstruction *job;
    Task *tasks;
    size_t count;
    StripData *data; /* by the strip's number, as the next is */
    Progress *progress;
    Analysis *reference;
    int planes, shown; /* how many there are, and the first of the picture's */
} Plan;

VqStatus check_picture(const Model *model, VqGeometry geometry) {
    if (!model || !is_geometry(geometry) || (geometry.channels != 1 && geometry.channels != CHANNELS))
        return bad_argument("trellis needs a model, and a picture of 1 or 3 channels");
    return success();
}

static size_t number_of(const Plan *plan, int level, int32_t strip) {
    return plan->job->layout->levels[level].first_strip + (size_t)strip;
}

static void plan_strip(Plan *plan, int level, int32_t strip);

static void plan_task(Plan *plan, int level, Rows rows, int32_t strip) {
    const Layout *layout = plan->job->layout;
    Task task = {level, rows, {0}, strip};
    if (level < layout->level_count)
        task.sources = strips_for(&layout->levels[level], band_rows_for(rows, layout->levels[level].height));
    for (int32_t source = task.sources.top; source < task.sources.end; source++) {
        plan_strip(plan, level, source);
        plan->progress[number_of(plan, level, source)].users++;
    }
    plan->tasks[plan->count++] = task;
}

static void plan_strip(Plan *plan, int level, int32_t strip) {
    size_t number = number_of(plan, level, strip);
    if (plan->progress[number].users) return;
    plan->progress[number].users = 1;
    const Level *shape = &plan->job->layout->levels[level];
    StripData *data = &plan->data[number];
    data->rows = rows_of_strip(shape, strip);
    data->low_rows = (Rows){max32(data->rows.top - 1, 0), min32(data->rows.end + 1, shape->rows)};
    plan_task(plan, level + 1, data->low_rows, strip);
}

static void plan_region(Plan *plan) {
    const Reconstruction *job = plan->job;
    const Level *level = &job->layout->levels[job->scale];
    int32_t top = job->region.y, end = top + job->region.height;
    Rows strips = strips_for(level, (Rows){top / 2, half_up(end)});
    for (int32_t strip = strips.top; strip < strips.end; strip++) {
        Rows own = rows_of_strip(level, strip),
             made = {max32(2 * own.top, top), own.end > end / 2 ? end : 2 * own.end};
        if (job->samples) plan_task(plan, job->scale, made, PAINTS);
        else plan_strip(plan, job->scale, strip);
    }
}

static bool is_ready(void *state, size_t index) {
    const Plan *plan = state;
    const Task *task = &plan->tasks[index];
    for (int32_t source = task->sources.top; source < task->sources.end; source++)
        if (!plan->progress[number_of(plan, task->level, source)].coded) return false;
    return true;
}

static void release(Plan *plan, size_t number) {
    if (--plan->progress[number].users) return;
    free(plan->data[number].low);
    plan->data[number].low = NULL;
}

static void find_pixel(const Preamble *preamble, int32_t *planes, int count) {
    const Colour *colour = &preamble->colour;
    for (int c = 0; c < count; c++)
        planes[c] = (int32_t)((int64_t)preamble->pixel[c % colour->channels] * pixel_unit(colour) >> 2);
}

/* `sources` must last as long as the synthesis. */
static Synthesis begin_rows(const Plan *plan, const Task *task, int channel, BandRows sources[MOST_SOURCES],
                            uint32_t *scratch) {
    const Level *level = &plan->job->layout->levels[task->level];
    ptrdiff_t columns = level->columns;
    for (int32_t i = 0; i < count_of(task->sources); i++) {
        const StripData *data = &plan->data[number_of(plan, task->level, task->sources.top + i)];
        ptrdiff_t low_row = (ptrdiff_t)channel * count_of(data->low_rows) + data->rows.top - data->low_rows.top;
        sources[i] = (BandRows){data->rows, {data->low + low_row * columns}};
        for (ptrdiff_t subband = 0, number = channel * SUBBANDS; subband < SUBBANDS; subband++, number++)
            if (data->filled >> number & 1)
                sources[i].bands[1 + subband] = data->bands + number * count_of(data->rows) * columns;
    }
    return synthesis_begin(wavelet_of(level), sources, count_of(task->sources), task->rows.top, scratch);
}

/* One block, which starts at `low`. */
static bool allocate(const Plan *plan, StripData *data, const Level *level, bool is_parent) {
    size_t planes = (size_t)plan->planes, channels = (size_t)plan->job->layout->geometry.channels;
    size_t rows = (size_t)count_of(data->rows), columns = (size_t)level->columns;
    size_t low = planes * (size_t)count_of(data->low_rows) * columns + SPARE,
           bands = planes * SUBBANDS * rows * columns;
    size_t magnitudes = is_parent ? channels * SUBBANDS * rows * (size_t)stride_of(level->columns) + SPARE : 0;
    size_t trust = plan->reference ? rows * columns : 0;
    if (!(data->low = malloc((low + bands) * sizeof(int32_t) + magnitudes * sizeof(int16_t) + trust))) return false;
    data->bands = data->low + low;
    data->magnitudes = is_parent ? (int16_t *)(data->bands + bands) : NULL;
    data->trust = (uint8_t *)(data->bands + bands) + magnitudes * sizeof(int16_t);
    return true;
}

static bool find_low_band(const Plan *plan, const Task *task, int32_t *low, Arena *arena) {
    const Layout *layout = plan->job->layout;
    if (task->level == layout->level_count) return find_pixel(plan->job->preamble, low, plan->planes), true;
    const Level *level = &layout->levels[task->level];
    uint32_t *scratch =
        arena_take_all(arena, wavelet_scratch(wavelet_of(level), count_of(task->rows)), sizeof *scratch);
    for (int c = 0; scratch && c < plan->planes; c++) {
        BandRows sources[MOST_SOURCES];
        Synthesis synthesis = begin_rows(plan, task, c, sources, scratch);
        synthesise_rows(&synthesis, count_of(task->rows), low + (ptrdiff_t)c * count_of(task->rows) * level->width);
    }
    return scratch;
}

static VqStatus code(Plan *plan, const Task *task, Arena *arena) {
    const Reconstruction *job = plan->job;
    int level = task->level - 1;
    size_t number = number_of(plan, level, task->strip);
    const StripData *parents =
        count_of(task->sources) ? &plan->data[number_of(plan, task->level, task->sources.top)] : NULL;
    StripPlace place = {
        job->model,  job->preamble, level, &job->layout->levels[level], &plan->data[number], parents,
        job->runner, plan->shown,   NULL};
    if (((int64_t)count_of(place.data->rows) + 2 * REACH) * ((int64_t)place.shape->columns + 2 * LANES) >
        LARGEST_PLANE)
        return (VqStatus){VQ_ERROR_LIMIT, "the picture is too wide for trellis: turn it on its side, or cut it up"};
    if (!allocate(plan, place.data, place.shape, level > job->scale) ||
        !find_low_band(plan, task, place.data->low, arena))
        return out_of_memory();
    if (plan->reference && level >= job->missing_levels &&
        !(place.reference = take_bands(plan->reference, level, task->strip, arena)))
        return out_of_memory();
    VqStatus status = job->code(job->state, &place, task->strip, arena);
    if (place.reference && !status.code) add_reference(&place);
    free(place.reference);
    plan->progress[number].coded = !status.code;
    release(plan, number);
    return status;
}

/* `planes` hold `rows` whole rows of the picture, from row `top`. */
static void join_rows(const Reconstruction *job, int32_t *planes, ptrdiff_t gap, int32_t top, int32_t rows) {
    VqGeometry geometry = job->layout->geometry;
    ptrdiff_t width = job->layout->levels[job->scale].width, wanted = job->region.width,
              together = wanted == width ? rows : 1;
    ptrdiff_t row_bytes = wanted * geometry.channels * (ptrdiff_t)sample_bytes(geometry);
    for (ptrdiff_t y = 0; y < rows; y += together)
        colour_join(&job->preamble->colour, (Span){(char *)job->samples + (top + y - job->region.y) * row_bytes,
                                                   planes + y * width + job->region.x, gap, together * wanted});
}

static VqStatus paint(const Plan *plan, const Task *task, Arena *arena) {
    const Reconstruction *job = plan->job;
    const Level *level = &job->layout->levels[task->level];
    int channels = job->layout->geometry.channels;
    int32_t together = clamp32(PAINTED_TOGETHER / level->width, 1, count_of(task->rows));
    size_t words = wavelet_scratch(wavelet_of(level), together), gap = (size_t)together * (size_t)level->width;
    uint32_t *scratch = arena_take_all(arena, (size_t)channels * (words + gap), sizeof *scratch);
    if (!scratch) return out_of_memory();
    int32_t *planes = (int32_t *)scratch + (size_t)channels * words;
    BandRows sources[CHANNELS][MOST_SOURCES];
    Synthesis syntheses[CHANNELS];
    for (int c = 0; c < channels; c++)
        syntheses[c] = begin_rows(plan, task, plan->shown + c, sources[c], scratch + (size_t)c * words);
    for (int32_t top = task->rows.top, rows; top < task->rows.end; top += rows) {
        rows = min32(together, task->rows.end - top);
        for (int c = 0; c < channels; c++) synthesise_rows(&syntheses[c], rows, planes + (size_t)c * gap);
        join_rows(job, planes, (ptrdiff_t)gap, top, rows);
    }
    return success();
}

static VqStatus run_task(void *state, size_t index, int worker) {
    Plan *plan = state;
    const Task *task = &plan->tasks[index];
    Arena *arena = &plan->job->arenas[worker];
    VqStatus status = task->strip == PAINTS ? paint(plan, task, arena) : code(plan, task, arena);
    for (int32_t source = task->sources.top; source < task->sources.end; source++)
        release(plan, number_of(plan, task->level, source));
    return status;
}

VqStatus reconstruct(const Reconstruction *job) {
    const Layout *layout = job->layout;
    if (job->scale >= layout->level_count) {
        int32_t pixel[CHANNELS];
        find_pixel(job->preamble, pixel, layout->geometry.channels);
        if (job->samples) colour_join(&job->preamble->colour, (Span){job->samples, pixel, 1, 1});
        return success();
    }
    size_t strips = layout->strip_count;
    int channels = layout->geometry.channels, shown = job->reference ? channels : 0;
    Analysis reference = {layout, job->preamble->colour, .samples = job->reference};
    Plan plan = {job,
                 calloc(2 * strips, sizeof(Task)),
                 0,
                 calloc(strips, sizeof(StripData)),
                 calloc(strips, sizeof(Progress)),
                 job->reference ? &reference : NULL,
                 shown + channels,
                 shown};
    VqStatus status = plan.tasks && plan.data && plan.progress ? success() : out_of_memory();
    if (plan.reference && !status.code) status = analyse_picture(&reference, job->arenas, job->runner);
    if (!status.code) {
        plan_region(&plan);
        /* With one strip to a level, every task waits for the one before, and more threads would only be in the
         * way. */
        VqRunner *runner = layout->levels[job->scale].strips > 1 ? job->runner : NULL;
        status = run_job(runner, &(VqJob){plan.count, &plan, run_task, is_ready});
        for (size_t number = 0; number < strips; number++) free(plan.data[number].low);
    }
    analysis_free(&reference);
    free(plan.tasks), free(plan.data), free(plan.progress);
    return status;
}
