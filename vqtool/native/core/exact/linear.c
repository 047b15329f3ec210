/* The linear mode, which is built to decode fast: a filter from a small codebook predicts each block's samples, and
 * the errors around a sample choose the table for its own.
 *
 * A row is coded a channel at a time. So all but two taps, and all but two of those errors, are known for the whole
 * row beforehand, and are summed in vectors. Sums of taps wrap around at 32 bits. */
#include "pass.h"
#include "planes.h"
#include "tokens.h"

enum {
    MISS_SHIFT = 2, /* a miss is an error's size, in quarters of a sample */
    LEAST_BUSY_SHIFT = 4,
    CONTEXTS = 40,
    CALM_CONTEXTS = 8, /* these have a second table, for a mean that is about halfway between two values */
};

typedef uint32_t Words __attribute__((vector_size(32), aligned(4), may_alias));

typedef struct {
    Filters filters;
    int32_t *misses; /* of the latest row */
    int32_t *haze;   /* about four times an average of the misses in the rows above that */
    TokenTable tables[CONTEXTS][2];
} Channel;

typedef struct {
    Pass *pass;
    Planes planes;
    uint32_t *sums;  /* for each column, the weighted taps that are known beforehand */
    int32_t *busy;   /* and the weighted misses */
    int32_t *memory; /* of these and of the channels' rows */
    Colour *row;
    Channel channel[];
} Linear;

/* A block's choice is coded by a table for the choice before it. */
KERNEL void code_filters(Linear *linear, int c) {
    RangeCoder *coder = &linear->pass->coder;
    Filters *filters = &linear->channel[c].filters;
    bool decoding = linear->pass->canvas;
    int32_t offset = 1 << (WEIGHT_BITS - 1), blocks = count_blocks(linear->pass->geometry);
    filters->count = 1 + code_plainly(coder, FILTER_BITS, filters->count - 1, decoding);
    for (int filter = 0; filter < filters->count; filter++)
        for (int i = 0; i < count_taps(&linear->planes, c); i++) {
            int32_t *weight = &filters->weights[filter][i];
            *weight = code_plainly(coder, WEIGHT_BITS, *weight + offset, decoding) - offset;
        }
    TokenTable tables[MOST_FILTERS] = {0};
    for (int32_t block = 0, choice = 0; block < blocks; block++) {
        choice = code_number(coder, &tables[choice], filters->count, filters->choices[block], decoding);
        filters->choices[block] = (uint8_t)choice;
    }
}

/* In the first row, a sample is predicted by the one to its west alone. */
KERNEL const int32_t *weights_at(const Linear *linear, int c, int32_t x, int32_t y) {
    static const int32_t WEST_ALONE[MOST_TAPS] = {1 << WEIGHT_SHIFT};
    const Filters *filters = &linear->channel[c].filters;
    int32_t block = y / BLOCK * count_parts(linear->planes.width, BLOCK) + x / BLOCK;
    return y ? filters->weights[filters->choices[block]] : WEST_ALONE;
}

/* The first two taps are added later, so only their origin, the sample to the north, is allowed for. */
OUT_OF_LINE void sum_taps(const Linear *linear, int c, int32_t y) {
    Tap taps[MOST_TAPS];
    int count = planes_taps(&linear->planes, c, taps);
    for (int32_t x = 0; x < linear->planes.width; x += BLOCK) {
        const int32_t *weights = weights_at(linear, c, x, y);
        Words sums[BLOCK / LANES];
        uint32_t of_north = (uint32_t)((1 << WEIGHT_SHIFT) - weights[0] - weights[1]);
        for (int v = 0; v < BLOCK / LANES; v++) sums[v] = of_north * ((const Words *)(taps[0].origin + x))[v];
        for (int i = 2; i < count; i++) {
            const Words *sample = (const Words *)(taps[i].sample + x), *origin = (const Words *)(taps[i].origin + x);
            for (int v = 0; v < BLOCK / LANES; v++) sums[v] += (uint32_t)weights[i] * (sample[v] - origin[v]);
        }
        memcpy(linear->sums + x, sums, sizeof sums);
    }
}

OUT_OF_LINE void sum_misses(const Linear *linear, int c) {
    int32_t width = linear->planes.width, *restrict busy = linear->busy, *restrict haze = linear->channel[c].haze;
    const int32_t *restrict above = linear->channel[c].misses;
    for (int32_t x = 0; x < width; x++) busy[x] = (haze[x - 2] + haze[x] + haze[x + 2]) >> 2;
    for (int32_t x = 0; x < width; x++) {
        int32_t nearest = above[x - 1] + 2 * above[x] + above[x + 1];
        haze[x] = busy[x] + (nearest >> 2);
        busy[x] = 2 * busy[x] + nearest + above[x] + above[x + 1] + (1 << LEAST_BUSY_SHIFT);
    }
    fill_margins(haze, width);
    if (!c) return;
    const int32_t *restrict before = linear->channel[c - 1].misses;
    for (int32_t x = 0; x < width; x++) busy[x] += 2 * before[x] + before[x + 1];
}

/* An error is counted from the nearest value: 0, then 1 on the side where the mean lies, 1 on the other, and so on. */
KERNEL void code_samples(Linear *linear, int c, int32_t y, bool decoding) {
    Channel *channel = &linear->channel[c];
    RangeCoder coder = linear->pass->coder;
    if (decoding) coder.out = NULL;
    int32_t width = linear->planes.width, peak = linear->pass->geometry.peak, tokens = token_of(2 * peak) + 1;
    int32_t *row = linear->planes.rows[c][0], *misses = channel->misses;
    const int32_t *green = linear->planes.rows[0][0], *busy = linear->busy;
    const uint32_t *sums = linear->sums;
    const int32_t *weights = NULL;
    int32_t follows = -follows_green(c, linear->planes.channels);
    int32_t west = linear->planes.rows[c][1][0], west_2 = west, miss = misses[0], miss_2 = miss;
    for (int32_t x = 0; x < width; x++) {
        if (x % BLOCK == 0) weights = weights_at(linear, c, x, y);
        int32_t least = -(green[x] & follows), most = least + peak;
        int32_t sum = (int32_t)(sums[x] + (uint32_t)(weights[1] * west_2) + (uint32_t)(weights[0] * west));
        int32_t mean = clamp32(sum >> (WEIGHT_SHIFT - 3), 8 * least, 8 * most); /* in eighths */
        int32_t nearest = (mean + 4) >> 3, down = -(mean >> 2 & 1);
        int context = (lone_log(busy[x] + 4 * miss + 2 * miss_2) >> 7) - 2 * LEAST_BUSY_SHIFT;
        TokenTable *table = &channel->tables[context][(context < CALM_CONTEXTS) & (mean + 2) >> 2];
        int32_t away = decoding ? 0 : ((row[x] - nearest) ^ down) - down;
        int32_t number = code_number(&coder, table, tokens, 2 * abs(away) - (away > 0), decoding);
        int32_t negative = ((number & 1) - 1) ^ down;
        west_2 = west;
        row[x] = west = clamp32(nearest + ((((number + 1) >> 1) ^ negative) - negative), least, most);
        miss_2 = miss;
        misses[x] = miss = abs(8 * west - mean) >> (3 - MISS_SHIFT);
    }
    fill_margins(row, width);
    fill_margins(misses, width);
    linear->pass->coder = coder;
}

OUT_OF_LINE void encode_samples(Linear *linear, int c, int32_t y) { code_samples(linear, c, y, false); }
OUT_OF_LINE void decode_samples(Linear *linear, int c, int32_t y) { code_samples(linear, c, y, true); }

KERNEL void gather_row(const Planes *planes, Colour *restrict colours) {
    const int32_t *green = planes->rows[0][0];
    int32_t width = planes->width;
    for (int32_t x = 0; x < width; x++) colours[x] = (Colour)green[x];
    for (int c = 1; c < planes->channels; c++) {
        const int32_t *row = planes->rows[c][0], follows = -follows_green(c, planes->channels);
        for (int32_t x = 0; x < width; x++) colours[x] |= as_channel(row[x] + (green[x] & follows), c);
    }
}

KERNEL void code_row(Linear *linear, int32_t y) {
    Pass *pass = linear->pass;
    Planes *planes = &linear->planes;
    size_t row_bytes = row_length(pass->geometry) * sizeof(int32_t);
    planes_move_down(planes, pass->source, pass->reference, y, linear->row);
    for (int c = 0; c < planes->channels; c++) {
        sum_taps(linear, c, y);
        sum_misses(linear, c);
        (pass->source ? encode_samples : decode_samples)(linear, c, y);
        /* The first row also stands for the one above it. */
        if (!y) memcpy(planes->rows[c][1] - MARGIN, planes->rows[c][0] - MARGIN, row_bytes);
    }
    if (pass->canvas) {
        gather_row(planes, linear->row);
        exact_write_row(pass->canvas, y, linear->row);
    }
    pass->work += planes->width * planes->channels;
}

static bool linear_start(Linear *linear, Pass *pass) {
    VqGeometry tile = pass->geometry;
    size_t length = row_length(tile);
    linear->pass = pass;
    linear->row = allocate_row(tile);
    linear->memory = calloc((2 + 2 * (size_t)tile.channels) * length, sizeof(int32_t));
    if (!planes_start(&linear->planes, tile, pass->reference->samples) || !linear->row || !linear->memory) return false;
    linear->sums = (uint32_t *)linear->memory;
    linear->busy = linear->memory + length;
    for (int c = 0; c < tile.channels; c++) {
        Channel *channel = &linear->channel[c];
        channel->misses = linear->memory + (2 + 2 * c) * length + MARGIN;
        channel->haze = channel->misses + length;
        channel->filters.choices = calloc((size_t)count_blocks(tile), 1);
        if (!channel->filters.choices) return false;
        if (pass->source && !exact_design_filters(pass->source, pass->reference, c, &channel->filters)) return false;
    }
    return true;
}

TARGET bool VARIANT(exact_linear)(Pass *pass) {
    Linear *linear = calloc(1, sizeof *linear + (size_t)pass->geometry.channels * sizeof(Channel));
    if (!linear) return false;
    bool has_memory = linear_start(linear, pass);
    for (int c = 0; has_memory && c < pass->geometry.channels; c++) code_filters(linear, c);
    for (int32_t y = 0; has_memory && should_code_row(pass, y); y++) code_row(linear, y);
    for (int c = 0; c < pass->geometry.channels; c++) free(linear->channel[c].filters.choices);
    free(linear->planes.memory);
    free(linear->memory);
    free(linear->row);
    free(linear);
    return has_memory;
}
