/* The subbands of a picture to encode, or of a reference, strip by strip. */
#ifndef VQ_ANALYSIS_H
#define VQ_ANALYSIS_H

#include "core/common/arena.h"
#include "layout.h"

typedef struct {
    const Layout *layout;
    Colour colour;
    const void *samples;
    int32_t **bands; /* by strip: channels × SUBBANDS × rows × columns, or NULL if they are not held */
    int32_t pixel[CHANNELS];
} Analysis;

/* Fills in `bands`, `pixel` and the colour's light. There is an arena for each thread. Call analysis_free in any
 * case. */
VqStatus analyse_picture(Analysis *analysis, Arena *arenas, VqRunner *runner);
void analysis_free(Analysis *analysis);

/* A strip's subbands, which the caller then owns. NULL if memory runs out. */
int32_t *take_bands(Analysis *analysis, int level, int32_t strip, Arena *arena);

#endif
