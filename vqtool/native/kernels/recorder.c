/* The recorder that recorder.h declares. */
#include "recorder.h"

static void predicted(Observer *observer, int32_t pass, const int16_t *inputs, int count, int32_t total) {
    Recorder *recorder = (Recorder *)observer;
    if (recorder->opened == recorder->capacity) return;
    size_t kept = (size_t)(count < recorder->width ? count : recorder->width);
    memcpy(recorder->inputs + recorder->opened * recorder->width, inputs, kept * sizeof *inputs);
    recorder->records[recorder->opened++] = (Record){.pass = pass, .total = total};
}

static void coded(Observer *observer, Outcome outcome) {
    Recorder *recorder = (Recorder *)observer;
    if (recorder->closed == recorder->capacity) return;
    if (recorder->closed == recorder->opened) recorder->records[recorder->opened++] = (Record){.pass = -1};
    recorder->records[recorder->closed++].outcome = outcome;
}

static void spanned(Observer *observer, int tier, bool chroma, int kind, int span_bits, bool found) {
    (*((Recorder *)observer)->runs)[tier][chroma][kind][span_bits][found]++;
}

Observer *recorder_begin(Recorder *recorder) {
    recorder->observer = (Observer){predicted, coded, spanned};
    recorder->opened = recorder->closed = 0;
    return &recorder->observer;
}
