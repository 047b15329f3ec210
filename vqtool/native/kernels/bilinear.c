/* What bilinear.h declares. */
#include "bilinear.h"

/* `mixed` has room for the row and for one repeated sample at each end. */
INLINE void double_row(const int16_t *near, const int16_t *far, size_t width, int32_t *restrict mixed,
                       int16_t *restrict row) {
    for (size_t x = 0; x < width; x++) mixed[x + 1] = 3 * near[x] + far[x];
    mixed[0] = mixed[1];
    mixed[width + 1] = mixed[width];
    for (size_t x = 0; x < width; x++) {
        row[2 * x] = (int16_t)((3 * mixed[x + 1] + mixed[x] + 8) >> 4);
        row[2 * x + 1] = (int16_t)((3 * mixed[x + 1] + mixed[x + 2] + 8) >> 4);
    }
}

void bilinear_double(const int16_t *plane, size_t height, size_t width, int32_t *mixed, int16_t *doubled) {
    for (size_t y = 0; y < height; y++) {
        const int16_t *near = plane + y * width;
        double_row(near, y ? near - width : near, width, mixed, doubled + 4 * y * width);
        double_row(near, y + 1 < height ? near + width : near, width, mixed, doubled + (4 * y + 2) * width);
    }
}
