/* Viterbi's search. The lower half of the states is reached from the even ones and the upper half from
 * the odd ones, so a step is the same few operations on every lane. */
#include "viterbi.h"

enum { HALF = STATES / 2, UNREACHED = 6 * DEAREST_BRANCH };

/* Each state's decisions are shifted into its word, the latest lowest. */
static void forward_portable(const Branches *branches, int count, uint16_t *decisions, int16_t *restrict paths) {
    for (int i = 0; i < count; i++) {
        uint16_t *restrict history = decisions + i / HISTORY * STATES;
        int16_t from[STATES], crossed[STATES];
        /* QUANTISER_TAPS has its lowest bit set, so the odd states arrive with neighbours exchanged. */
        for (int s = 0; s < HALF; s += 2) {
            from[s] = paths[2 * s], from[s + 1] = paths[2 * s + 2];
            from[HALF + s] = paths[2 * s + 3], from[HALF + s + 1] = paths[2 * s + 1];
        }
        for (int s = 0; s < STATES; s += 2) memcpy(crossed + s, from + (s ^ PARITY_TAPS), 2 * sizeof *from);
        int16_t base = paths[0];
        for (int q = 0; q < 2; q++) {
            int16_t even = (int16_t)(branches[i].cost[q][0] - base), odd = (int16_t)(branches[i].cost[q][1] - base);
            for (int s = q * HALF; s < (q + 1) * HALF; s++) {
                int16_t straight = (int16_t)(from[s] + even), across = (int16_t)(crossed[s] + odd);
                paths[s] = across < straight ? across : straight;
                history[s] = (uint16_t)(2 * history[s] + (across < straight));
            }
        }
    }
}

#if VQ_X86
#include <immintrin.h>

/* Of 32 path costs, those of the even states (shift 0) or the odd ones (shift 16). */
AVX2 INLINE __m256i alternate(__m256i low, __m256i high, int shift) {
    low = _mm256_srai_epi32(_mm256_slli_epi32(low, 16 - shift), 16);
    high = _mm256_srai_epi32(_mm256_slli_epi32(high, 16 - shift), 16);
    return _mm256_packs_epi32(low, high); /* with its middle quarters exchanged */
}

AVX2 static void forward_avx2(const Branches *branches, int count, uint16_t *decisions, int16_t *paths) {
    __m256i path[4], history[4] = {0};
    memcpy(path, paths, sizeof path);
    for (int i = 0; i < count; i++) {
        __m256i base = _mm256_broadcastw_epi16(_mm256_castsi256_si128(path[0])), from[4];
        for (int v = 0; v < 4; v++) from[v] = alternate(path[v % 2 * 2], path[v % 2 * 2 + 1], v / 2 * 16);
        for (int v = 0; v < 4; v++) {
            const int16_t *cost = branches[i].cost[v / 2];
            if (v / 2) from[v] = _mm256_or_si256(_mm256_slli_epi32(from[v], 16), _mm256_srli_epi32(from[v], 16));
            __m256i straight = _mm256_permute4x64_epi64(from[v], 0xd8);
            __m256i across = _mm256_permutevar8x32_epi32(from[v], _mm256_setr_epi32(3, 2, 7, 6, 1, 0, 5, 4));
            straight = _mm256_add_epi16(straight, _mm256_sub_epi16(_mm256_set1_epi16(cost[0]), base));
            across = _mm256_add_epi16(across, _mm256_sub_epi16(_mm256_set1_epi16(cost[1]), base));
            path[v] = _mm256_min_epi16(straight, across);
            history[v] = _mm256_sub_epi16(_mm256_slli_epi16(history[v], 1), _mm256_cmpgt_epi16(straight, across));
            _mm256_storeu_si256((__m256i *)(decisions + i / HISTORY * STATES) + v, history[v]);
        }
    }
    memcpy(paths, path, sizeof path);
}
#else
#define forward_avx2 forward_portable
#endif

void viterbi_search(const Branches *branches, int count, uint16_t *decisions, uint8_t *parities) {
    int16_t paths[STATES] = {0};
    for (int s = 1; s < STATES; s++) paths[s] = UNREACHED;
    (vq_avx2 ? forward_avx2 : forward_portable)(branches, count, decisions, paths);

    int state = 0;
    for (int s = 1; s < STATES; s++)
        if (paths[s] < paths[state]) state = s;
    for (int i = count - 1; i >= 0; i--) {
        int age = min32(i | (HISTORY - 1), count - 1) - i;
        int parity = decisions[i / HISTORY * STATES + state] >> age & 1, quantiser = state / HALF;
        parities[i] = (uint8_t)parity;
        state = (state ^ (-quantiser & QUANTISER_TAPS) ^ (-parity & PARITY_TAPS)) << 1 | quantiser;
    }
}
