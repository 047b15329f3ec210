/* Linear prediction by weighted least squares over the nearby samples, in integers.
 *
 * The columns are cut into runs. Each run keeps the moments of its samples in the rows above, fading
 * with distance. On entering a run, the weights take a few Gauss-Seidel sweeps towards the solution
 * for the moments of that run and of those beside it.
 *
 * A function's `terms` repeats the setting as a constant, so that its loops have a fixed length. */
#ifndef VQ_EXACT_FIT_H
#define VQ_EXACT_FIT_H

#include "lanes.h"

enum {
    MOST_TERMS = 24,
    MOST_VECTORS = MOST_TERMS / LANES,
    MOST_RUN = 32,
    /* Four runs' worth of the longest, fading the slowest, then stay within 31 bits. */
    MOST_SCALED_TERM = 1023,
    FIT_SHIFT = 12,
    MOST_FIT_WEIGHT = 4 << FIT_SHIFT,
    RIDGE = 1024,    /* draws the weights towards zero */
    DAMPING = 12288, /* holds them where they are while there is little to go by */
};

typedef struct {
    int terms;     /* the taps and then the target: 8, 16 or 24 */
    int run_shift; /* a run has 2^run_shift columns: 4 to 32 */
    int sweeps;
    int fade_shift; /* each row, the moments lose 2^−fade_shift of themselves: 1 to 4 */
    bool counts_tints; /* see sample.h */
} Settings;

INLINE Settings unpack_settings(uint8_t byte) {
    return (Settings){.terms = min32(LANES * (1 + (byte >> 6)), MOST_TERMS),
                      .run_shift = 2 + (byte >> 4 & 3),
                      .sweeps = 1 << (byte >> 2 & 3),
                      .fade_shift = 1 + (byte & 3),
                      .counts_tints = byte >> 6 == 3};
}

typedef struct {
    int32_t weights[MOST_TERMS];
    bool set;
} Start;

typedef struct {
    _Alignas(LINE) int32_t weights[MOST_TERMS]; /* the target's stays 0 */
    int32_t pairs[MOST_RUN / 2][MOST_TERMS];    /* the pending samples' scaled terms, two samples to a word */
    int32_t row, run, pending;                  /* where the samples not yet in the moments lie, and their number */
    Settings settings;
    int32_t *moments; /* terms × terms for each run, and for an empty one at either end */
    Start *starts;    /* for each run, the weights last used there */
    void *memory;     /* of both, for free() */
} Fit;

/* Readies a zeroed fit. Returns false if memory runs out. */
INLINE bool fit_start(Fit *fit, Settings settings, int32_t width) {
    size_t runs = (size_t)(width >> settings.run_shift) + 1, moments = (runs + 2) * settings.terms * settings.terms;
    fit->settings = settings;
    fit->row = -1;
    fit->memory = calloc(LINE + moments * sizeof(int32_t) + runs * sizeof(Start), 1);
    if (!fit->memory) return false;
    fit->moments = (int32_t *)((uint8_t *)fit->memory + -(uintptr_t)fit->memory % LINE);
    fit->starts = (Start *)(fit->moments + moments);
    return true;
}

KERNEL int32_t *fit_moments(const Fit *fit, int terms) { return fit->moments + (fit->run + 1) * terms * terms; }

#if TUNED
/* Fades the current run's moments, and adds the pending samples: 8×8 moments at a time, held in registers, and
 * two samples with each multiplication. */
KERNEL void fit_absorb(const Fit *fit, int terms) {
    int32_t *moments = fit_moments(fit, terms), pending = fit->pending;
    __m256i fade_shift = _mm256_set1_epi32(fit->settings.fade_shift);
    ROLLED
    for (int top = 0; top < terms; top += LANES)
        ROLLED
        for (int left = 0; left < terms; left += LANES) {
            int32_t *corner = moments + top * terms + left;
            Lanes sums[LANES];
            for (int i = 0; i < LANES; i++) {
                Lanes old = *(Lanes *)(corner + i * terms);
                sums[i] = old - (Lanes)_mm256_srav_epi32((__m256i)old, fade_shift);
            }
            for (int pair = 0; 2 * pair < pending; pair++) {
                __m256i across = (__m256i) * (const Lanes *)(fit->pairs[pair] + left);
                for (int i = 0; i < LANES; i++)
                    sums[i] += (Lanes)_mm256_madd_epi16(across, _mm256_set1_epi32(fit->pairs[pair][top + i]));
            }
            for (int i = 0; i < LANES; i++) *(Lanes *)(corner + i * terms) = sums[i];
        }
}
#else
/* Fades the current run's moments, and adds the pending samples. */
KERNEL void fit_absorb(const Fit *fit, int terms) {
    int32_t *restrict moments = fit_moments(fit, terms);
    int fade_shift = fit->settings.fade_shift;
    int16_t scaled[MOST_TERMS];
    for (int i = 0; i < terms * terms; i++) moments[i] -= moments[i] >> fade_shift;
    for (int sample = 0; sample < fit->pending; sample++) {
        for (int i = 0; i < terms; i++) scaled[i] = (int16_t)(fit->pairs[sample / 2][i] >> sample % 2 * 16);
        for (int i = 0; i < terms; i++)
            for (int j = 0; j < terms; j++) moments[i * terms + j] += scaled[i] * scaled[j];
    }
}
#endif

INLINE int32_t clamp64(int64_t x, int32_t low, int32_t high) { return x < low ? low : x > high ? high : (int32_t)x; }

/* By how much each of the normal equations falls short, leaving the ridge aside. */
typedef struct {
    Longs even[MOST_VECTORS], odd[MOST_VECTORS];
} Gaps;

KERNEL int64_t gap_of(const Gaps *gaps, int i) { return (i % 2 ? gaps->odd : gaps->even)[i / LANES][i % LANES / 2]; }

/* Allows for a change in the weight that this row of the moments belongs to. */
KERNEL void close_gaps(Gaps *gaps, const int32_t *row, int32_t change, int terms) {
    for (int v = 0; v < terms / LANES; v++) {
        Lanes moments = *(const Lanes *)(row + v * LANES);
        gaps->even[v] -= even_products(moments, lanes_of(change));
        gaps->odd[v] -= even_products(odd_lanes(moments), lanes_of(change));
    }
}

/* Moves the weights towards the solution of the normal equations. Each step waits for the one before, so the
 * next gap is worked out alone, ahead of the others. */
KERNEL void fit_sweep(int32_t *restrict weights, const int32_t *restrict moments, int terms, int sweeps) {
    int taps = terms - 1;
    Gaps gaps = {0};
    close_gaps(&gaps, moments + taps * terms, -(1 << FIT_SHIFT), terms);
    ROLLED
    for (int i = 0; i < taps; i++) close_gaps(&gaps, moments + i * terms, weights[i], terms);
    for (int sweep = 0; sweep < sweeps; sweep++) {
        int64_t next = gap_of(&gaps, 0);
        UNROLLED
        for (int i = 0; i < taps; i++) {
            const int32_t *row = moments + i * terms;
            int64_t gap = next - RIDGE * weights[i];
            next = gap_of(&gaps, i + 1);
            if (!gap) continue; /* as for a tap that is always 0, in a flat area or a single column */
            int64_t change = gap / (row[i] + RIDGE + DAMPING), wanted = weights[i] + change;
            if (RARELY(wanted < -MOST_FIT_WEIGHT || wanted > MOST_FIT_WEIGHT))
                change = (wanted < 0 ? -MOST_FIT_WEIGHT : MOST_FIT_WEIGHT) - weights[i];
            weights[i] += (int32_t)change;
            next -= row[i + 1] * change;
            close_gaps(&gaps, row, (int32_t)change, terms);
        }
    }
}

KERNEL void fit_solve(Fit *fit, int terms) {
    int vectors = terms * terms / LANES;
    const Lanes *here = (const Lanes *)fit_moments(fit, terms);
    _Alignas(LINE) int32_t moments[MOST_TERMS * MOST_TERMS];
    ROLLED
    for (int i = 0; i < vectors; i++) ((Lanes *)moments)[i] = here[i - vectors] + 2 * here[i] + here[i + vectors];
    Start *start = &fit->starts[fit->run];
    if (start->set)
        for (int i = 0; i < terms; i++) fit->weights[i] = (fit->weights[i] + start->weights[i]) >> 1;
    fit_sweep(fit->weights, moments, terms, fit->settings.sweeps);
    memcpy(start->weights, fit->weights, (size_t)terms * sizeof(int32_t));
    start->set = true;
}

KERNEL void fit_enter(Fit *fit, int32_t run, int terms) {
    fit_absorb(fit, terms);
    fit->run = run;
    fit->pending = 0;
    fit_solve(fit, terms);
}

OUT_OF_LINE void fit_enter_8(Fit *fit, int32_t run) { fit_enter(fit, run, 8); }
OUT_OF_LINE void fit_enter_16(Fit *fit, int32_t run) { fit_enter(fit, run, 16); }
OUT_OF_LINE void fit_enter_24(Fit *fit, int32_t run) { fit_enter(fit, run, 24); }

/* Makes the weights ready for the sample at (x, y). */
KERNEL void fit_move(Fit *fit, int32_t x, int32_t y, int terms) {
    int32_t run = x >> fit->settings.run_shift;
    if (!RARELY(fit->row != y || fit->run != run)) return;
    fit->row = y;
    (terms == 8 ? fit_enter_8 : terms == 16 ? fit_enter_16 : fit_enter_24)(fit, run);
}

KERNEL int64_t fit_predict(const Fit *fit, const Lanes *taps, int terms) {
    Longs sums = {0};
    for (int v = 0; v < terms / LANES; v++) {
        Lanes weights = *(const Lanes *)(fit->weights + v * LANES);
        sums += even_products(weights, taps[v]) + even_products(odd_lanes(weights), odd_lanes(taps[v]));
    }
    return longs_sum(sums) >> FIT_SHIFT;
}

/* Takes in a sample's taps and target, each within ±2^24. It counts for less the larger `spread` is. */
KERNEL void fit_learn(Fit *fit, const Lanes *taps, int32_t target, int terms, int32_t spread) {
    int vectors = terms / LANES;
    Lanes sizes = lanes_of(abs(target));
    for (int v = 0; v < vectors; v++) sizes = lanes_max(sizes, lanes_abs(taps[v]));
    int32_t largest = lanes_largest(sizes), gain = (int32_t)((16u << 20) / (uint32_t)spread);
    if ((int64_t)gain * largest > MOST_SCALED_TERM << 20) gain = (MOST_SCALED_TERM << 20) / largest;
    Lanes *pair = (Lanes *)fit->pairs[fit->pending >> 1];
    bool second = fit->pending++ & 1;
    for (int v = 0; v < vectors; v++) {
        Lanes values = taps[v];
        if (v == vectors - 1) values += LAST_LANE & target;
        Lanes scaled = (values * gain + (1 << 19)) >> 20;
        if (second) pair[v] |= scaled * (1 << 16);
        else pair[v] = scaled & 0xFFFF;
    }
}

#endif
