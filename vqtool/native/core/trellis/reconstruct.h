/* From the one pixel up to the picture. The encoder and the decoder differ only in how they code a strip. */
#ifndef VQ_RECONSTRUCT_H
#define VQ_RECONSTRUCT_H

#include "analysis.h"
#include "core/common/calls.h"
#include "strip.h"

/* Fills in the subbands, magnitudes and `filled` of a level's strip. */
typedef VqStatus StripCoder(void *state, const StripPlace *place, int32_t strip, Arena *arena);

typedef struct {
    const Model *model;
    const Layout *layout;
    const Preamble *preamble;
    int scale;
    VqRegion region; /* at that scale */
    void *samples;   /* of the region. With NULL its strips are only coded */
    StripCoder *code;
    void *state;
    Arena *arenas; /* one for each thread */
    VqRunner *runner;
    const void *reference; /* the whole of it, at full size; or NULL */
    int missing_levels;    /* the finest, which have no layer and so take nothing from the reference */
} Reconstruction;

VqStatus reconstruct(const Reconstruction *reconstruction);

/* What both directions check first. */
VqStatus check_picture(const Model *model, VqGeometry geometry);

/* All of a preamble's colour but its axes. */
INLINE Colour colour_of(const Model *model, VqGeometry geometry) {
    return (Colour){geometry.channels, geometry.peak, .eye = model->for_eye ? &model->eye : NULL};
}

INLINE Arena *new_arenas(const VqRunner *runner) { return calloc((size_t)threads_of(runner), sizeof(Arena)); }

INLINE void free_arenas(Arena *arenas, const VqRunner *runner) {
    for (int i = 0; arenas && i < threads_of(runner); i++) free(arenas[i].block);
    free(arenas);
}

#endif
