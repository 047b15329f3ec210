/* The encoder's first half: a picture's subbands, strip by strip, and what its texture hides. */
#ifndef VQ_ANALYSIS_H
#define VQ_ANALYSIS_H

#include "core/common/arena.h"
#include "layout.h"
#include "step_map.h"

/* The mean square of the lightness's fine detail, for each block of 4×4 pixels. */
typedef struct {
    const Masking *masking;
    float *energies;
    int32_t rows, columns;
} Texture;

enum { TEXTURE_LEVELS = 3 };

/* These return false if memory runs out. */
bool texture_begin(Texture *texture, VqGeometry geometry, const Masking *masking);
bool map_from_texture(const Texture *texture, StepMap *map);

/* Takes in some rows of the subbands of one of the finest levels. Other rows of it may be added at the same time.
 */
void texture_add(Texture *texture, int level, int32_t columns, const BandRows *bands);

typedef struct {
    const Layout *layout;
    const Colour *colour;
    const void *samples;
    Texture *texture; /* NULL if it is not wanted */
    int32_t **bands;  /* by strip: channels × SUBBANDS × rows × columns, or NULL if they are not held */
    int32_t pixel[CHANNELS];
} Analysis;

/* Fills in `texture`, `bands` and `pixel`. There is an arena for each thread. Call analysis_free in any case. */
VqStatus analyse_picture(Analysis *analysis, Arena *arenas, VqRunner *runner);
void analysis_free(Analysis *analysis);

/* A strip's subbands, which the caller then owns. NULL if memory runs out. */
int32_t *take_bands(Analysis *analysis, int level, int32_t strip, Arena *arena);

#endif
