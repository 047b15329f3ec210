/* Paints a part of a template into a reference, as docs/format.md specifies. */
#ifndef VQ_PLACING_H
#define VQ_PLACING_H

#include "pixels.h"

enum { EIGHTHS = 8, UNIT_GAIN = 256 };

typedef struct {
    VqRegion box;                /* of the canvas */
    int64_t x, y;                /* where the box's first pixel lies in the template, in eighths of a pixel */
    int32_t gains[3], offsets[3]; /* for each of the canvas's channels */
} Placement;

/* `line` is scratch, with room for 3 × (the box's width + 3). */
void placing_paint(const Pixels *template, const Placement *placement, void *canvas, VqGeometry geometry,
                   int32_t *line);

#endif
