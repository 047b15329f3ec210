/* A quick look at a picture, which tells the chooser what ways of coding it have no chance. */
#ifndef VQ_SURVEY_H
#define VQ_SURVEY_H

#include "pixels.h"

typedef struct {
    /* The share of rough pixels that are crisp, over the share of all that are not flat; areas.h counts them. So a few
     * drawn edges count for more on a page that is mostly flat, where a photograph may have most of the rough. */
    double drawnness;
    double exact_bits; /* roughly what the exact coder would take */
    double novelty;    /* the share of its busy patches that repeat no other */
} Survey;

VqStatus survey_picture(const Pixels *pixels, Survey *survey, VqRunner *runner);

#endif
