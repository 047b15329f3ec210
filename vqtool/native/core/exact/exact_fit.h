/* Linear prediction by weighted least squares over the nearby samples, in integers.
 *
 * The columns are cut into runs. Each run keeps the moments of its samples in the rows above, fading
 * with distance. On entering a run, the weights take a few Gauss-Seidel sweeps towards the solution
 * for the moments of that run and of those beside it. */
#ifndef VQ_EXACT_FIT_H
#define VQ_EXACT_FIT_H

#include "core/common/base.h"

enum {
    MOST_TERMS = 24,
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
} Settings;

typedef struct {
    int32_t weights[MOST_TERMS];
    bool set;
} Start;

typedef struct {
    Settings settings;
    int32_t *moments;            /* terms × terms for each run, and for an empty one at either end */
    Start *starts;               /* for each run, the weights last used there */
    int32_t weights[MOST_TERMS]; /* the target's stays 0 */
    int32_t row, run, pending;   /* where the samples not yet in the moments lie, and their number */
    int16_t pairs[MOST_RUN / 2][MOST_TERMS][2]; /* their scaled terms, two samples side by side */
} Fit;

INLINE int32_t *fit_moments(const Fit *fit, int32_t run, int terms) {
    return fit->moments + (run + 1) * terms * terms;
}

/* Fades the current run's moments, and adds the pending samples. */
INLINE void fit_absorb(const Fit *fit, int terms) {
    int32_t *restrict moments = fit_moments(fit, fit->run, terms);
    int fade_shift = fit->settings.fade_shift;
    int16_t scaled[MOST_TERMS];
    for (int i = 0; i < terms * terms; i++) moments[i] -= moments[i] >> fade_shift;
    for (int sample = 0; sample < fit->pending; sample++) {
        for (int i = 0; i < terms; i++) scaled[i] = fit->pairs[sample / 2][i][sample % 2];
        for (int i = 0; i < terms; i++)
            for (int j = 0; j < terms; j++) moments[i * terms + j] += scaled[i] * scaled[j];
    }
}

#if VQ_X86
/* The same, holding 8×8 moments in registers and adding two samples with each multiplication. */
AVX2 static void fit_absorb_avx2(const Fit *fit, int terms) {
    for (int top = 0; top < terms; top += 8)
        for (int left = 0; left < terms; left += 8) {
            int32_t *corner = fit_moments(fit, fit->run, terms) + top * terms + left;
            __m256i sums[8];
            for (int i = 0; i < 8; i++) {
                __m256i old = _mm256_loadu_si256((const __m256i *)(corner + i * terms));
                sums[i] = _mm256_sub_epi32(old, _mm256_srai_epi32(old, fit->settings.fade_shift));
            }
            for (int pair = 0; 2 * pair < fit->pending; pair++) {
                __m256i across = _mm256_loadu_si256((const __m256i *)fit->pairs[pair][left]);
                for (int i = 0; i < 8; i++) {
                    int32_t down;
                    memcpy(&down, fit->pairs[pair][top + i], sizeof down);
                    sums[i] = _mm256_add_epi32(sums[i], _mm256_madd_epi16(across, _mm256_set1_epi32(down)));
                }
            }
            for (int i = 0; i < 8; i++) _mm256_storeu_si256((__m256i *)(corner + i * terms), sums[i]);
        }
}
#else
#define fit_absorb_avx2 fit_absorb
#endif

INLINE int32_t clamp64(int64_t x, int32_t low, int32_t high) {
    return x < low ? low : x > high ? high : (int32_t)x;
}

/* Moves the weights towards the solution of the normal equations, each of which falls short by its gap. */
INLINE void fit_sweep(int32_t *restrict weights, const int32_t *restrict moments, int terms, int sweeps) {
    int taps = terms - 1;
    int64_t gaps[MOST_TERMS];
    for (int j = 0; j < terms; j++) gaps[j] = (int64_t)moments[taps * terms + j] * (1 << FIT_SHIFT);
    for (int i = 0; i < taps; i++)
        for (int j = 0; j < terms; j++) gaps[j] -= (int64_t)moments[i * terms + j] * weights[i];
    for (int sweep = 0; sweep < sweeps; sweep++)
        for (int i = 0; i < taps; i++) {
            int64_t wanted = weights[i] + gaps[i] / (moments[i * terms + i] + DAMPING);
            int32_t change = clamp64(wanted, -MOST_FIT_WEIGHT, MOST_FIT_WEIGHT) - weights[i];
            weights[i] += change;
            for (int j = 0; j < terms; j++) gaps[j] -= (int64_t)moments[i * terms + j] * change;
        }
}

INLINE void fit_solve(Fit *fit, int terms) {
    const int32_t *here = fit_moments(fit, fit->run, terms);
    int32_t moments[MOST_TERMS * MOST_TERMS], count = terms * terms;
    for (int i = 0; i < count; i++) moments[i] = here[i - count] + 2 * here[i] + here[i + count];
    for (int i = 0; i < terms; i++) moments[i * terms + i] += RIDGE;
    Start *start = &fit->starts[fit->run];
    if (start->set)
        for (int i = 0; i < terms; i++) fit->weights[i] = (fit->weights[i] + start->weights[i]) >> 1;
    fit_sweep(fit->weights, moments, terms, fit->settings.sweeps);
    memcpy(start->weights, fit->weights, sizeof fit->weights);
    start->set = true;
}

/* Makes the weights ready for the sample at (x, y). */
INLINE void fit_move(Fit *fit, int32_t x, int32_t y, int terms, bool tuned) {
    int32_t run = x >> fit->settings.run_shift;
    if (fit->row == y && fit->run == run) return;
    if (tuned) fit_absorb_avx2(fit, terms);
    else fit_absorb(fit, terms);
    fit->row = y;
    fit->run = run;
    fit->pending = 0;
    fit_solve(fit, terms);
}

INLINE int64_t fit_predict(const Fit *fit, const int32_t *taps, int terms) {
    int64_t sum = 0;
    for (int i = 0; i < terms; i++) sum += (int64_t)fit->weights[i] * taps[i];
    return sum >> FIT_SHIFT;
}

/* Takes in a sample's taps and target, each within ±2^24. It counts for less the larger `spread` is. */
INLINE void fit_learn(Fit *restrict fit, const int32_t *restrict values, int terms, int32_t spread) {
    int32_t largest = 1;
    for (int i = 0; i < terms; i++) largest = max32(largest, abs(values[i]));
    int32_t gain = min32((16 << 20) / spread, (MOST_SCALED_TERM << 20) / largest);
    /* A pair is written as one word, so that this vectorises. The first of a pair clears the second. */
    uint32_t words[MOST_TERMS], second = fit->pending % 2, kept = second ? 0xFFFF : 0;
    void *pair = fit->pairs[fit->pending++ / 2];
    memcpy(words, pair, sizeof(uint32_t) * (size_t)terms);
    for (int i = 0; i < terms; i++) {
        uint32_t scaled = (uint32_t)((values[i] * gain + (1 << 19)) >> 20) & 0xFFFF;
        words[i] = (words[i] & kept) | scaled << 16 * second;
    }
    memcpy(pair, words, sizeof(uint32_t) * (size_t)terms);
}

#endif
