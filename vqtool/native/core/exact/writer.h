/* Writes a tile's stream in a given mode. Which mode is for choice.c to say. */
#ifndef VQ_EXACT_WRITER_H
#define VQ_EXACT_WRITER_H

#include "core/common/fields.h"
#include "rows.h"

/* Samples to be coded. */
typedef struct {
    Source source, base, reference;
    int32_t bound;
    VqBytes prefix; /* what must come before their modelled stream: the table of levels, if they are ranks */
    VqRunner *runner;
} Subject;

INLINE size_t raw_bytes(VqGeometry geometry) { return 1 + count_planes(geometry) * plane_bytes(geometry); }

/* Each appends to `stream`. Those that return a bool give false if memory runs out. */
bool exact_write_constant(VqGeometry geometry, Colour colour, VqBuffer *stream);
bool exact_write_raw(const Source *source, VqBuffer *stream);

/* Gives up as soon as `stream`, which starts empty, passes `room_bytes`, and then leaves it empty. */
VqStatus exact_write_modelled(const Subject *subject, VqExactModel model, size_t room_bytes, VqBuffer *stream);

#endif
