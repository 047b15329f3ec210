#include "areas.h"

enum { MARGIN = 2, WINDOW = BLOCK_SIDE + 2 * MARGIN, HIGH_STEPS_IN_PEAK = 10 };

/* Repeating the edge instead would make a run of one colour there. */
INLINE int32_t mirrored(int32_t at, int32_t length) {
    return clamp32(at < length ? abs(at) : 2 * (length - 1) - at, 0, length - 1);
}

/* The block and its margin. Returns whether all is one colour. */
static bool load_window(const Pixels *pixels, int32_t left, int32_t top, Colour *restrict window) {
    Pixels own = *pixels;
    Colour differing = 0;
    for (int y = 0; y < WINDOW; y++) {
        int64_t start = (int64_t)mirrored(top - MARGIN + y, own.geometry.height) * own.geometry.width;
        for (int x = 0; x < WINDOW; x++) {
            window[y * WINDOW + x] = colour_at(&own, start + mirrored(left - MARGIN + x, own.geometry.width));
            differing |= window[y * WINDOW + x] ^ window[0];
        }
    }
    return !differing;
}

INLINE void count_pixel(Traits *traits, const Colour *pixel, int32_t gentle, int32_t high) {
    static const int WAYS[] = {-1, 1, -WINDOW, WINDOW};
    int32_t largest = 0;
    bool crisp = false;
    for (int i = 0; i < 4; i++) {
        if (pixel[WAYS[i]] == *pixel) continue;
        int32_t step = step_between(*pixel, pixel[WAYS[i]]);
        largest = max32(largest, step);
        crisp |= step > high && pixel[-WAYS[i]] == *pixel && pixel[-2 * WAYS[i]] == *pixel;
    }
    traits->gentle += largest && largest <= gentle;
    traits->rough += largest > gentle;
    traits->crisp += crisp;
}

Traits block_traits(const Pixels *pixels, int32_t block_x, int32_t block_y) {
    VqGeometry geometry = pixels->geometry;
    int32_t left = block_x * BLOCK_SIDE, top = block_y * BLOCK_SIDE;
    int32_t gentle = gentle_step(geometry.peak), high = geometry.peak / HIGH_STEPS_IN_PEAK;
    Colour window[WINDOW * WINDOW];
    Traits traits = {0};
    if (load_window(pixels, left, top, window)) return traits;
    for (int y = 0; y < min32(BLOCK_SIDE, geometry.height - top); y++)
        for (int x = 0; x < min32(BLOCK_SIDE, geometry.width - left); x++)
            count_pixel(&traits, &window[(MARGIN + y) * WINDOW + MARGIN + x], gentle, high);
    return traits;
}

VqStatus areas_traits(const Pixels *pixels, Traits *traits, VqRunner *runner) {
    for (int32_t y = 0; y < blocks_in(pixels->geometry.height); y++) {
        if (is_cancelled(runner)) return cancelled();
        for (int32_t x = 0; x < blocks_in(pixels->geometry.width); x++) *traits++ = block_traits(pixels, x, y);
    }
    return success();
}

/* Until the areas are numbered, each pixel's label is an earlier pixel of its area, or itself for the first. */
INLINE int32_t first_of(int32_t *labels, int32_t at) {
    while (labels[at] != at) at = labels[at] = labels[labels[at]];
    return at;
}

INLINE void join(int32_t *labels, int32_t one, int32_t other) {
    one = first_of(labels, one);
    other = first_of(labels, other);
    labels[max32(one, other)] = min32(one, other);
}

INLINE bool is_near(Colour a, Colour b, int32_t step) { return a == b || (step && step_between(a, b) <= step); }

VqStatus areas_label(const Pixels *pixels, int32_t step, int32_t *labels, VqRunner *runner) {
    Pixels own = *pixels;
    int32_t width = own.geometry.width, at = 0;
    for (int32_t y = 0; y < own.geometry.height; y++) {
        if (is_cancelled(runner)) return cancelled();
        for (int32_t x = 0; x < width; x++, at++) {
            Colour colour = colour_at(&own, at);
            labels[at] = x && is_near(colour, colour_at(&own, at - 1), step) ? labels[at - 1] : at;
            if (y && labels[at] != labels[at - width] && is_near(colour, colour_at(&own, at - width), step))
                join(labels, at, at - width);
        }
    }
    for (int32_t i = 0, count = 0; i < at; i++) labels[i] = labels[i] == i ? count++ : labels[labels[i]];
    return success();
}
