/* Takes down what trellis's networks saw and what became of their coefficients, for training. */
#ifndef VQ_RECORDER_H
#define VQ_RECORDER_H

#include "core/trellis/observer.h"

/* One busy coefficient, or one quiet one that was not zero (pass −1). */
typedef struct {
    int32_t pass, total;
    Outcome outcome;
} Record;

typedef int64_t RunCounts[TIERS][2][QUIET_KINDS][RUN_SPANS][2]; /* how often a span was empty, and not */

/* What does not fit is dropped: records past the capacity, and inputs past the width. */
typedef struct {
    Observer observer;
    Record *records;
    int16_t *inputs; /* a row for each record, which a smaller network leaves partly unwritten */
    RunCounts *runs;
    int64_t capacity, width;
    int64_t opened, closed; /* records that have their inputs, and that have their outcome too */
} Recorder;

/* For a recorder whose arrays are set. */
Observer *recorder_begin(Recorder *recorder);

#endif
