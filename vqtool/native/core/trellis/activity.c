/* Sorts a pass's coefficients by a weighted sum of the magnitudes around them. The busy ones go through the
 * network, and the three quiet kinds skip it. */
#include "strip.h"

enum { ACTIVITY_CAP = 255, FEWEST_FOR_VECTORS = 3 };

INLINE const uint16_t *limits_of(const Strip *strip) {
    return strip->model->quiet_limits[strip->tier][strip->channel];
}

/* Sorting one row of the lattice, whose first point is at `place` and `outlet`, fills in its kinds, counts
 * those above each limit, and appends the busy ones to the lists, which hold `busy` so far.
 *
 * The sums are for every column, though the lattice has only every second one: that is faster than picking. */
__attribute__((noinline)) static void add_tap(uint16_t *restrict sums, const int16_t *from, uint16_t weight,
                                              int count) {
    for (int x = 0; x < (count & -LANES); x++) {
        int16_t capped = from[x] < ACTIVITY_CAP ? from[x] : ACTIVITY_CAP;
        sums[x] = (uint16_t)(sums[x] + capped * weight);
    }
}

static void sort_row_portable(Strip *strip, uint8_t *restrict kinds, int32_t *above, int place, int outlet,
                              int busy) {
    const Pass *pass = strip->pass;
    const uint16_t *limits = limits_of(strip), low = limits[0], middle = limits[1], high = limits[2];
    uint16_t *restrict activity = (uint16_t *)strip->scratch;
    int across = strip->across, columns = 2 * across + LANES - 1, past_low = 0, past_middle = 0, past_high = 0;
    memset(activity, 0, (size_t)columns * sizeof *activity);
    for (int i = 0; i < pass->watched; i++)
        add_tap(activity, strip->watched[i] + place, pass->activity[i].weight, columns);
    for (int i = 0; i < across; i++) {
        int a = activity[2 * i] > low, b = activity[2 * i] > middle, c = activity[2 * i] > high;
        kinds[i] = (uint8_t)(a + b + c);
        past_low += a, past_middle += b, past_high += c;
    }
    above[0] = past_low, above[1] = past_middle, above[2] = past_high;
    int32_t *restrict places = strip->places + busy, *restrict outlets = strip->outlets + busy;
    for (int i = 0, found = 0; found < past_high; i++) {
        places[found] = place + 2 * i, outlets[found] = outlet + 2 * i;
        found += kinds[i] == BUSY;
    }
}

#if VQ_X86
#include <immintrin.h>

AVX2 INLINE __m256i weighted(const int16_t *from, __m256i weight) {
    return _mm256_mullo_epi16(
        _mm256_min_epi16(_mm256_loadu_si256((const __m256i *)from), _mm256_set1_epi16(ACTIVITY_CAP)), weight);
}

/* Each bit of `mask` is a busy point, counted from the one at `place` and `outlet`. */
AVX2 INLINE void list_busy(Strip *strip, int busy, uint32_t mask, int place, int outlet) {
    for (int half = 0; half < 2; half++, mask >>= 8, place += 16, outlet += 16) {
        __m256i columns =
            _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)strip->model->set_bits[mask & 255]));
        _mm256_storeu_si256((__m256i *)(strip->places + busy), _mm256_add_epi32(columns, _mm256_set1_epi32(place)));
        _mm256_storeu_si256((__m256i *)(strip->outlets + busy),
                            _mm256_add_epi32(columns, _mm256_set1_epi32(outlet)));
        busy += __builtin_popcount(mask & 255);
    }
}

AVX2 static void sort_row_avx2(Strip *strip, uint8_t *kinds, int32_t *above, int place, int outlet, int busy) {
    const Pass *pass = strip->pass;
    const uint16_t *limits = limits_of(strip);
    int past[QUIET_KINDS] = {0};
    for (int first = 0, across = strip->across; first < across; first += LANES) {
        __m256i left = _mm256_setzero_si256(), right = left, evens = _mm256_set1_epi32(UINT16_MAX);
        for (int i = 0; i < pass->watched; i++) {
            const int16_t *from = strip->watched[i] + place + 2 * first;
            __m256i weight = _mm256_set1_epi16((int16_t)pass->activity[i].weight);
            left = _mm256_add_epi16(left, weighted(from, weight)),
            right = _mm256_add_epi16(right, weighted(from + LANES, weight));
        }
        __m256i activity = _mm256_permute4x64_epi64(_mm256_packus_epi32(left & evens, right & evens), 0xd8);
        __m128i kind = _mm_set1_epi8(BUSY);
        uint32_t mask = 0;
        for (int k = 0; k < QUIET_KINDS; k++) {
            __m256i limit = _mm256_set1_epi16((int16_t)limits[k]);
            __m256i words = _mm256_cmpeq_epi16(_mm256_min_epu16(activity, limit), activity);
            __m128i within = _mm_packs_epi16(_mm256_castsi256_si128(words), _mm256_extracti128_si256(words, 1));
            kind = _mm_add_epi8(kind, within);
            mask = _bzhi_u32(~(uint32_t)_mm_movemask_epi8(within), (uint32_t)min32(across - first, LANES));
            past[k] += __builtin_popcount(mask);
        }
        _mm_storeu_si128((__m128i *)(kinds + first), kind);
        list_busy(strip, busy, mask, place + 2 * first, outlet + 2 * first);
        busy += __builtin_popcount(mask);
    }
    memcpy(above, past, sizeof past);
}
#else
#define sort_row_avx2 sort_row_portable
#endif

/* Point by point, for a row that would hardly fill a vector. */
INLINE void sort_short_row(Strip *strip, uint8_t *kinds, int32_t *above, int place, int outlet, int busy) {
    const uint16_t *limits = limits_of(strip);
    for (int i = 0; i < strip->across; i++, place += 2, outlet += 2) {
        uint16_t activity = 0;
        for (int tap = 0; tap < strip->pass->watched; tap++)
            activity = (uint16_t)(activity + min32(strip->watched[tap][place], ACTIVITY_CAP) *
                                                 strip->pass->activity[tap].weight);
        int kind = 0;
        for (int k = 0; k < QUIET_KINDS; k++) kind += activity > limits[k], above[k] += activity > limits[k];
        kinds[i] = (uint8_t)kind;
        strip->places[busy] = place, strip->outlets[busy] = outlet;
        busy += kind == BUSY;
    }
}

void begin_sorting(Strip *strip) {
    for (int i = 0; i < strip->pass->watched; i++) strip->watched[i] = tap_at(strip, strip->pass->activity[i].tap);
    memset(strip->counts, 0, sizeof strip->counts);
}

void sort_row(Strip *strip, int row) {
    int32_t y = strip->y + 2 * row, place = y * strip->stride + strip->x, outlet = y * strip->columns + strip->x;
    int32_t above[QUIET_KINDS] = {0}, busy = strip->counts[BUSY];
    uint8_t *kinds = strip->kinds + (ptrdiff_t)row * strip->across;
    if (strip->across < FEWEST_FOR_VECTORS) sort_short_row(strip, kinds, above, place, outlet, busy);
    else (vq_avx2 ? sort_row_avx2 : sort_row_portable)(strip, kinds, above, place, outlet, busy);
    int32_t counts[] = {strip->across - above[0], above[0] - above[1], above[1] - above[2], above[2]};
    for (int kind = 0; kind <= BUSY; kind++) strip->counts[kind] += strip->row_counts[row][kind] = counts[kind];
}
