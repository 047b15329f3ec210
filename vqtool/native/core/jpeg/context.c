/* Filling in the rows that context.h lists. */
#include "context.h"

enum {
    FITTED_NEIGHBOURS = 15, /* of a neighbour's coefficients, those before this count towards a slope */
    PRODUCT_SHIFT = 6,      /* so that 127 products fit in 32 bits */
    MEANS_SHIFT = 12,       /* beside the details, the means count for little */
    FIT_DAMPING = 64,
    FEATURE_ONE = 1 << FEATURE_FRACTION,
    MOST_SLOPE = 2 * FEATURE_ONE,
};

const uint8_t JPEG_DIAGONAL_STARTS[DIAGONALS + 1] = {0, 1, 3, 6, 10, 15, 21, 28, 36, 43, 49, 54, 58, 61, 63, AREA};

static const struct {
    int8_t x, y;
} WINDOW_OFFSETS[WINDOW] = {{-1, 0}, {0, -1}, {-1, -1}, {1, -1}, {-2, 0}, {0, -2}, {-1, -2}, {1, -2},
                            {-2, -1}, {1, 0}, {0, 1},   {-1, 1}, {1, 1},  {2, 0},  {0, 2},   {0, 0}};

int32_t jpeg_start_context(Context *context, const Plane *planes, int guides, const int32_t *steps) {
    memset(context, 0, sizeof *context);
    memcpy(context->planes, planes, (size_t)(1 + guides) * sizeof *planes);
    context->guides = guides;
    for (int k = 0; k < AREA; k++) {
        context->steps[k] = min32(steps[k], MOST_STEP);
        for (int n = 0; n < LANES; n++)
            context->rows[ROW_LOG_STEP + k].lanes[n] = (int16_t)(2 * log_of(context->steps[k]));
    }
    /* A lane idles for a move before each row, which clears its left neighbours and loads the upper ones. */
    context->period = max32(planes->width + 1, LAG * LANES);
    int32_t last = planes->height - 1;
    return last / LANES * context->period + LAG * (last % LANES) + planes->width + 1;
}

INLINE int32_t place_of(const Plane *plane, int32_t x, int32_t y) {
    return x >= 0 && x < plane->width && y >= 0 && y < plane->height ? y * plane->width + x : NO_BLOCK;
}

bool jpeg_move(Context *context, int32_t move) {
    bool any = false;
    for (int n = 0; n < LANES; n++) {
        int32_t progress = move - LAG * n;
        int32_t x = context->x[n] = progress < 0 ? -LAG : progress % context->period - 1;
        int32_t y = context->y[n] = max32(progress, 0) / context->period * LANES + n;
        context->places[n] = place_of(context->planes, x, y);
        context->rows[ROW_HAS_LEFT].lanes[n] = x > 0 ? FEATURE_ONE : 0;
        context->rows[ROW_HAS_ABOVE].lanes[n] = y > 0 ? FEATURE_ONE : 0;
        context->rows[ROW_IS_BLOCK].lanes[n] = context->places[n] != NO_BLOCK;
        any |= context->places[n] != NO_BLOCK;
    }
    return any;
}

INLINE Row *window_of(Context *context, Pass pass, int plane) {
    return &context->rows[ROW_MEANS + ((int)pass * (1 + GUIDES) + plane) * WINDOW];
}

/* The mean of the left and upper neighbours, of those that there are. */
INLINE int32_t causal_reference(const Plane *plane, int32_t x, int32_t y) {
    const int16_t *here = plane->means + y * plane->width + x;
    return x || y ? (here[x ? -1 : -plane->width] + here[y ? -plane->width : -1]) >> 1 : 0;
}

static void see_window(Context *context, Pass pass, int index) {
    const Plane *plane = &context->planes[index];
    Row *window = window_of(context, pass, index);
    int count = pass == MEANS_PASS && !index ? CAUSAL : WINDOW;
    memset(window, 0, WINDOW * sizeof *window);
    for (int n = 0; n < LANES; n++) {
        if (context->places[n] == NO_BLOCK) continue;
        int32_t x = context->x[n], y = context->y[n];
        int32_t reference = pass == MEANS_PASS ? causal_reference(plane, x, y) : plane->means[context->places[n]];
        if (!index) context->references[n] = reference;
        for (int i = 0; i < count; i++) {
            int32_t place = place_of(plane, x + WINDOW_OFFSETS[i].x, y + WINDOW_OFFSETS[i].y);
            if (place == NO_BLOCK) continue;
            int32_t difference = plane->means[place] - reference;
            window[i].lanes[n] = index ? saturated(difference) : dequantised(difference, context->steps[0]);
        }
    }
}

INLINE void add_to_fit(Fit *restrict fit, const Row *own, const Row *guide, int count, int shift) {
    for (int k = 0; k < count; k++)
        for (int n = 0; n < LANES; n++) {
            int32_t product = own[k].lanes[n] * guide[k].lanes[n];
            fit->products[n] += product >> shift;
            fit->magnitudes[n] += abs(product) >> shift;
            fit->squares[n] += guide[k].lanes[n] * guide[k].lanes[n] >> shift;
        }
}

INLINE int16_t ratio(int32_t dividend, int32_t divisor) {
    int64_t quotient = (int64_t)dividend * FEATURE_ONE / (divisor + FIT_DAMPING);
    return (int16_t)(quotient > MOST_SLOPE ? MOST_SLOPE : quotient < -MOST_SLOPE ? -MOST_SLOPE : quotient);
}

INLINE void show_fit(Context *context, int guide, int diagonal) {
    const Fit *fit = &context->fits[guide];
    for (int n = 0; n < LANES; n++) {
        context->rows[ROW_SLOPE + guide * DIAGONALS + diagonal].lanes[n] = ratio(fit->products[n], fit->squares[n]);
        context->rows[ROW_AGREEMENT + guide * DIAGONALS + diagonal].lanes[n] =
            ratio(fit->products[n], fit->magnitudes[n]);
    }
}

void jpeg_see_means(Context *context) {
    for (int plane = 0; plane <= context->guides; plane++) see_window(context, MEANS_PASS, plane);
    for (int guide = 0; guide < context->guides; guide++) {
        context->fits[guide] = (Fit){0};
        add_to_fit(&context->fits[guide], window_of(context, MEANS_PASS, 0), window_of(context, MEANS_PASS, 1 + guide),
                   CAUSAL, PRODUCT_SHIFT);
        show_fit(context, guide, 0);
    }
}

/* Turns the block at an offset from each lane's into rows. */
INLINE void gather(Context *context, const Plane *plane, int32_t right, int32_t down, Row *restrict rows) {
    static const Block nothing;
    const int16_t *blocks[LANES];
    for (int n = 0; n < LANES; n++) {
        int32_t place = place_of(plane, context->x[n] + right, context->y[n] + down);
        blocks[n] = place == NO_BLOCK ? nothing : plane->blocks[place];
    }
    for (int k = 1; k < AREA; k++)
        for (int n = 0; n < LANES; n++) rows[k].lanes[n] = blocks[n][k];
}

INLINE void copy_rows(Context *context, int to, int from) {
    memcpy(&context->rows[to + 1], &context->rows[from + 1], (AREA - 1) * sizeof(Row));
}

INLINE void see_own_blocks(Context *context) {
    Row *rows = context->rows;
    copy_rows(context, ROW_LEFT, ROW_HERE);
    copy_rows(context, ROW_ABOVE_LEFT, ROW_ABOVE);
    copy_rows(context, ROW_ABOVE, ROW_ABOVE_RIGHT);
    memset(&rows[ROW_HERE], 0, AREA * sizeof(Row));
    gather(context, context->planes, 1, -1, &rows[ROW_ABOVE_RIGHT]);
    for (int k = 1; k < AREA; k++) {
        int16_t wide[1 + LANES] = {rows[ROW_WIDE + k].lanes[0]};
        memcpy(wide + 1, &rows[ROW_WIDE + k], sizeof(Row));
        int32_t step = context->steps[k];
#pragma GCC unroll 1
        for (int n = 0; n < LANES; n++) {
            int16_t corner = rows[ROW_ABOVE_RIGHT + k].lanes[n] = dequantised(rows[ROW_ABOVE_RIGHT + k].lanes[n], step);
            int32_t sides = abs(rows[ROW_LEFT + k].lanes[n]) + abs(rows[ROW_ABOVE + k].lanes[n]);
            int32_t near = (3 * sides + abs(rows[ROW_ABOVE_LEFT + k].lanes[n]) + abs(corner)) >> 3;
            rows[ROW_NEAR + k].lanes[n] = (int16_t)near;
            rows[ROW_WIDE + k].lanes[n] = saturated((7 * (wide[n] + wide[n + 1]) + 8 * near) >> 4);
        }
    }
}

INLINE void see_guide_blocks(Context *context, int guide) {
    int first = (1 + guide) * PLANE_ROWS;
    Row *own = context->rows, *rows = own + first;
    copy_rows(context, first + ROW_LEFT, first + ROW_HERE);
    gather(context, &context->planes[1 + guide], 0, 0, &rows[ROW_HERE]);
    gather(context, &context->planes[1 + guide], 0, -1, &rows[ROW_ABOVE]);
    for (int k = 1; k < AREA; k++)
        for (int n = 0; n < LANES; n++)
            rows[ROW_NEAR + k].lanes[n] =
                (int16_t)((abs(rows[ROW_LEFT + k].lanes[n]) + abs(rows[ROW_ABOVE + k].lanes[n])) >> 1);
    Fit *fit = &context->fits[guide];
    *fit = (Fit){0};
    add_to_fit(fit, &own[ROW_LEFT + 1], &rows[ROW_LEFT + 1], FITTED_NEIGHBOURS - 1, PRODUCT_SHIFT + 1);
    add_to_fit(fit, &own[ROW_ABOVE + 1], &rows[ROW_ABOVE + 1], FITTED_NEIGHBOURS - 1, PRODUCT_SHIFT + 1);
    add_to_fit(fit, window_of(context, DETAILS_PASS, 0), window_of(context, DETAILS_PASS, 1 + guide), WINDOW,
               MEANS_SHIFT);
}

INLINE void see_details(Context *context) {
    for (int plane = 0; plane <= context->guides; plane++) see_window(context, DETAILS_PASS, plane);
    see_own_blocks(context);
    for (int guide = 0; guide < context->guides; guide++) see_guide_blocks(context, guide);
}

INLINE void see_diagonal(Context *context, int diagonal) {
    int first = JPEG_DIAGONAL_STARTS[diagonal - 1], count = diagonal > 1 ? JPEG_DIAGONAL_STARTS[diagonal] - first : 0;
    for (int guide = 0; guide < context->guides; guide++) {
        const Row *own = &context->rows[ROW_HERE + first];
        add_to_fit(&context->fits[guide], own, own + (1 + guide) * PLANE_ROWS, count, PRODUCT_SHIFT);
        show_fit(context, guide, diagonal);
    }
}

static void see_details_portable(Context *context) { see_details(context); }
AVX2 static void see_details_avx2(Context *context) { see_details(context); }
void jpeg_see_details(Context *context) { (vq_avx2 ? see_details_avx2 : see_details_portable)(context); }

static void see_diagonal_portable(Context *context, int diagonal) { see_diagonal(context, diagonal); }
AVX2 static void see_diagonal_avx2(Context *context, int diagonal) { see_diagonal(context, diagonal); }
void jpeg_see_diagonal(Context *context, int diagonal) {
    (vq_avx2 ? see_diagonal_avx2 : see_diagonal_portable)(context, diagonal);
}
