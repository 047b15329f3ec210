/* Linear prediction by weighted least squares over the nearby samples, in integers.
 *
 * The columns are cut into runs. Each run keeps the moments of its samples in the rows above, fading
 * with distance. On entering a run, the weights take a few Gauss-Seidel sweeps towards the solution
 * for the moments of that run and those beside it. */
#ifndef VQ_EXACT_FIT_H
#define VQ_EXACT_FIT_H

#include "mixing.h"

enum {
    MOST_TAPS = 32,   /* counting the target, which comes last */
    MOST_RUN = 32,
    MOST_TERM = 1023, /* of a scaled tap, so that the moments fit 31 bits */
    FIT_SHIFT = 12,
    MOST_FIT_WEIGHT = 4 << FIT_SHIFT,
};

typedef struct {
    int size;       /* taps and target: a multiple of 8 */
    int run_shift;  /* a run has 2^run_shift columns */
    int sweeps;
    int32_t *moments; /* size × size for each run, with an empty run at either end */
    int32_t *starts;  /* for each run, the weights last used there */
    int32_t weights[MOST_TAPS];
    int32_t row, run, pending; /* where the samples not yet in the moments lie, and how many they are */
    int16_t terms[MOST_RUN / 2][MOST_TAPS][2]; /* those samples, in pairs */
} Fit;

#if VQ_X86
AVX2 static void fit_absorb_avx2(const Fit *fit, int32_t *moments) {
    int size = fit->size, pairs = (fit->pending + 1) / 2;
    for (int j = 0; j < size; j += 8)
        for (int top = 0; top < size; top += 8) {
            __m256i sums[8];
            for (int i = 0; i < 8; i++) {
                __m256i old = _mm256_loadu_si256((__m256i *)(moments + (top + i) * size + j));
                sums[i] = _mm256_sub_epi32(old, _mm256_srai_epi32(old, TUNE[4]));
            }
            for (int pair = 0; pair < pairs; pair++) {
                __m256i across = _mm256_loadu_si256((const __m256i *)fit->terms[pair][j]);
                for (int i = 0; i < 8; i++) {
                    __m256i down = _mm256_broadcastd_epi32(_mm_loadu_si32(fit->terms[pair][top + i]));
                    sums[i] = _mm256_add_epi32(sums[i], _mm256_madd_epi16(across, down));
                }
            }
            for (int i = 0; i < 8; i++) _mm256_storeu_si256((__m256i *)(moments + (top + i) * size + j), sums[i]);
        }
}
#endif

/* Fades the last run's moments and adds the pending samples. */
INLINE void fit_absorb(const Fit *fit, bool tuned) {
    int size = fit->size;
    int32_t *restrict moments = fit->moments + (fit->run + 1) * size * size;
#if VQ_X86
    if (tuned) {
        fit_absorb_avx2(fit, moments);
        return;
    }
#endif
    (void)tuned;
    int16_t terms[MOST_TAPS];
    for (int i = 0; i < size * size; i++) moments[i] -= moments[i] >> TUNE[4];
    for (int sample = 0; sample < fit->pending; sample++) {
        for (int i = 0; i < size; i++) terms[i] = fit->terms[sample / 2][i][sample % 2];
        for (int i = 0; i < size; i++)
            for (int j = 0; j < size; j++) moments[i * size + j] += terms[i] * terms[j];
    }
}

INLINE void fit_solve(Fit *fit, int size) {
    const int32_t *left = fit->moments + fit->run * size * size, *middle = left + size * size,
                  *right = middle + size * size;
    int32_t *start = fit->starts + fit->run * size, *weights = fit->weights;
    int32_t moments[MOST_TAPS * MOST_TAPS];
    int64_t gaps[MOST_TAPS];
    int taps = size - 1;
    for (int i = 0; i < size * size; i++) moments[i] = left[i] + middle[i]*TUNE[5] + right[i];
    for (int i = 0; i < taps; i++) {
        moments[i * size + i] = max32(moments[i * size + i], 0) + TUNE[6];
        if (start[taps]) weights[i] = (weights[i] + start[i]) >> 1;
    }
    for (int j = 0; j < size; j++) gaps[j] = (int64_t)moments[taps * size + j] * (1 << FIT_SHIFT);
    for (int i = 0; i < taps; i++)
        for (int j = 0; j < size; j++) gaps[j] -= (int64_t)moments[i * size + j] * weights[i];
    for (int sweep = 0; sweep < fit->sweeps; sweep++)
        for (int i = 0; i < taps; i++) {
            int64_t wanted = weights[i] + gaps[i] / (moments[i * size + i] + TUNE[7]);
            int32_t weight = wanted > MOST_FIT_WEIGHT ? MOST_FIT_WEIGHT : wanted < -MOST_FIT_WEIGHT ? -MOST_FIT_WEIGHT : (int32_t)wanted;
            int32_t change = weight - weights[i];
            weights[i] = weight;
            for (int j = 0; j < size; j++) gaps[j] -= (int64_t)moments[i * size + j] * change;
        }
    memcpy(start, weights, sizeof(int32_t) * (size_t)taps);
    start[taps] = 1;
}

/* Makes the weights ready for the sample at (x, y). */
INLINE void fit_move(Fit *fit, int32_t x, int32_t y, bool tuned) {
    if (fit->row == y && fit->run == x >> fit->run_shift) return;
    fit_absorb(fit, tuned);
    fit->row = y;
    fit->run = x >> fit->run_shift;
    fit->pending = 0;
    memset(fit->terms, 0, sizeof fit->terms[0] << (fit->run_shift - 1));
    switch (fit->size) {
    case 8: fit_solve(fit, 8); break;
    case 16: fit_solve(fit, 16); break;
    case 24: fit_solve(fit, 24); break;
    default: fit_solve(fit, 32);
    }
}

/* In units of 2^−FIT_SHIFT. */
INLINE int64_t fit_predict(const Fit *fit, const int32_t *taps) {
    int64_t sum = 0;
    for (int i = 0; i < fit->size; i++) sum += (int64_t)fit->weights[i] * taps[i];
    return sum;
}

/* Takes in a sample's taps and target. It counts for less the larger `spread`, in 64ths, is. */
INLINE void fit_learn(Fit *fit, const int32_t *taps, int32_t spread) {
    int32_t largest = 1;
    for (int i = 0; i < fit->size; i++) largest = max32(largest, abs(taps[i]));
    int32_t gain = min32((TUNE[8] << 22) / spread, (MOST_TERM << 16) / largest);
    for (int i = 0; i < fit->size; i++)
        fit->terms[fit->pending / 2][i][fit->pending % 2] = (int16_t)((taps[i] * gain + (1 << 15)) >> 16);
    fit->pending++;
}

#endif
