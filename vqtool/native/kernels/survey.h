/* A quick look at a picture, which tells the chooser what ways of coding it have no chance. */
#ifndef VQ_SURVEY_H
#define VQ_SURVEY_H

#include "pixels.h"

typedef struct {
    double crisp_share; /* of the rough pixels, as areas.h counts both */
    double exact_bits;  /* roughly what the exact coder would take */
} Survey;

VqStatus survey_picture(const Pixels *pixels, Survey *survey, VqRunner *runner);

#endif
