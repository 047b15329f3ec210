/* The matching mode's cells: the squares of a tile that are copied from the reference as a whole. */
#ifndef VQ_EXACT_CELLS_H
#define VQ_EXACT_CELLS_H

#include "offers.h"

enum { CELL_SHIFT = 3, CELL = 1 << CELL_SHIFT };

/* A plain cell is of one colour in the reference. Of every other, a flag tells whether it is kept as it is there. */
enum { PLAIN, KEPT, CHANGED, CELL_KINDS };

KERNEL uint8_t *cells_in_row(const Matcher *matcher, int32_t y) {
    return matcher->cells + ((y >> CELL_SHIFT) + 1) * matcher->cells_across + 1;
}

/* Marks every cell that is not plain as kept, or as changed if an encoder sees that it is. */
OUT_OF_LINE void classify_cells(Matcher *matcher) {
    const Pass *pass = matcher->pass;
    int32_t width = pass->geometry.width;
    for (int32_t y = 0; y < pass->geometry.height; y++) {
        const Colour *row = matcher->colours + y * width, *top = row - y % CELL * width;
        uint8_t *cells = cells_in_row(matcher, y);
        for (int32_t x = 0; x < width; x++) cells[x >> CELL_SHIFT] |= row[x] != top[x & -CELL];
    }
    for (int32_t y = 0; pass->source && y < pass->geometry.height; y++) {
        const Colour *row = matcher->colours + y * width;
        uint8_t *cells = cells_in_row(matcher, y);
        exact_read_row(pass->source, y, matcher->truth);
        for (int32_t x = 0; x < width; x++)
            if (row[x] != matcher->truth[x] && cells[x >> CELL_SHIFT]) cells[x >> CELL_SHIFT] = CHANGED;
    }
}

OUT_OF_LINE void code_cells(Matcher *matcher) {
    Pass *pass = matcher->pass;
    Tally tallies[2][2][CELL_KINDS][CELL_KINDS][2] = {0};
    classify_cells(matcher);
    for (int32_t y = 0; y < pass->geometry.height; y += CELL) {
        uint8_t *cells = cells_in_row(matcher, y), *above = cells - matcher->cells_across;
        for (int32_t i = 0; i * CELL < pass->geometry.width; i++) {
            if (cells[i] == PLAIN) continue;
            Tally *tally = &tallies[y / CELL % 2][i % 2][cells[i - 1]][above[i]][above[i + 1] == CHANGED];
            cells[i] = tally_code(tally, &pass->coder, cells[i] == KEPT) ? KEPT : CHANGED;
        }
    }
}

/* Copies the kept cells' pixels from x on. Returns the first column after them. */
KERNEL int32_t copy_kept(Matcher *matcher, const uint8_t *cells, int32_t x, int32_t y) {
    int32_t width = matcher->pass->geometry.width;
    for (; x < width && cells[x >> CELL_SHIFT] == KEPT; x++) {
        matcher->colours[matcher->first + y * width + x] = matcher->colours[y * width + x];
        matcher->distances[x] = matcher->distance = matcher->first;
    }
    return x;
}

KERNEL int32_t next_kept(const uint8_t *cells, int32_t x, int32_t width) {
    while (x < width && cells[x >> CELL_SHIFT] != KEPT) x = (x | (CELL - 1)) + 1;
    return min32(x, width);
}

#endif
