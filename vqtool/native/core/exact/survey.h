/* Tells cheaply whether matching has a chance on a tile, since on a photograph it is slow and loses. */
#ifndef VQ_EXACT_SURVEY_H
#define VQ_EXACT_SURVEY_H

#include "rows.h"

/* Finds whether the tile is mostly flat, repeats its 4×4 patches or its pixels, or has a palette.
 * Returns false if memory runs out. */
bool exact_survey(const Source *source, bool *may_match);

#endif
