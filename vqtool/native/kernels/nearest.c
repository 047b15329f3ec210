/* What nearest.h declares.
 *
 * A cost is |x|² + |c|² + penalty − 2 x·c, taken for sixteen codewords at a time in 32 bits. The terms
 * may wrap, but their sum is exact whenever it fits; a vector for which it might not goes the slow way.
 *
 * Codewords are sorted by a key that never changes faster than the vector does: the component along
 * the diagonal, or the norm. A pruned search walks outwards from the vector's own key, and stops where
 * the difference in keys alone costs more than the best so far. */
#include "nearest.h"

#include <math.h>

#include "core/common/calls.h"

enum { RUN = 8 }; /* components in a 128-bit vector */
enum { TOGETHER = 4 }; /* rows that share one pass over the vector */
enum { GROUP = 2 * RUN };

/* Costs are held less 2^31, so that signed comparisons order the whole unsigned range. */
static const uint32_t COST_OFFSET = UINT32_C(1) << 31;
/* Far more than the rounding error of a key. */
static const double KEY_SLACK = 1e-3;

typedef struct {
    double key;
    int32_t index;
} Ranked;

typedef struct {
    const int16_t *codewords;
    const int64_t *penalties;
    int32_t size, dimension, groups;
    bool by_norm;
    double diagonal;       /* 1/√dimension */
    double safe_norm;      /* no cost of a vector with a smaller norm passes 32 bits */
    int64_t least_penalty; /* is left out of the biases */
    Ranked *ranked;        /* groups × GROUP, as are the next three */
    int32_t *indices;
    uint32_t *biases; /* |c|² + penalty */
    int32_t *costs;   /* of the vector in hand */
    int16_t *lanes;   /* each group's codewords, in one of the layouts below */
    int16_t *vector;  /* the one in hand, padded with zeros */
} Search;

INLINE int64_t squared_norm(const int16_t *vector, int32_t dimension) {
    uint64_t sum = 0;
    for (int32_t d = 0; d < dimension; d++) sum += (uint32_t)(vector[d] * vector[d]);
    return (int64_t)sum;
}

INLINE double along_diagonal(const Search *search, const int16_t *vector, int32_t dimension) {
    int32_t sum = 0;
    for (int32_t d = 0; d < dimension; d++) sum += vector[d];
    return sum * search->diagonal;
}

static const int16_t *codeword(const Search *search, int32_t index) {
    return search->codewords + (size_t)index * search->dimension;
}

/* The key that spreads the codewords more prunes more: the diagonal for pixels, the norm for residuals. */
static bool norm_spreads_more(const Search *search) {
    double sums[2] = {0}, squares[2] = {0};
    for (int32_t i = 0; i < search->size; i++) {
        double keys[2] = {along_diagonal(search, codeword(search, i), search->dimension),
                          sqrt((double)squared_norm(codeword(search, i), search->dimension))};
        for (int k = 0; k < 2; k++) sums[k] += keys[k], squares[k] += keys[k] * keys[k];
    }
    return squares[1] - sums[1] * sums[1] / search->size > squares[0] - sums[0] * sums[0] / search->size;
}

static int by_key(const void *first, const void *second) {
    double a = ((const Ranked *)first)->key, b = ((const Ranked *)second)->key;
    return (a > b) - (a < b);
}

static void rank_codewords(Search *search) {
    int64_t least = LARGEST_PENALTY, most = 0;
    double longest = 0;
    search->by_norm = norm_spreads_more(search);
    for (int32_t i = 0; i < search->size; i++) {
        double norm = sqrt((double)squared_norm(codeword(search, i), search->dimension));
        double key = search->by_norm ? norm : along_diagonal(search, codeword(search, i), search->dimension);
        search->ranked[i] = (Ranked){key, i};
        if (norm > longest) longest = norm;
        if (search->penalties[i] < least) least = search->penalties[i];
        if (search->penalties[i] > most) most = search->penalties[i];
    }
    qsort(search->ranked, search->size, sizeof(Ranked), by_key);
    for (int32_t i = search->size; i < search->groups * GROUP; i++) search->ranked[i] = search->ranked[i - 1];
    search->least_penalty = least;
    search->safe_norm = most - least < UINT32_MAX ? sqrt((double)(UINT32_MAX - (most - least))) - longest - 1 : -1;
}

/* How a group's codewords lie in `lanes`. AVX2 multiplies two neighbouring components at once, so it wants
 * them side by side. A compiler does best with a long codeword as a row, and with short ones as columns. */
typedef enum { PAIRS, ROWS, COLUMNS } Layout;

INLINE int32_t padded(int32_t dimension, int32_t multiple) {
    return (dimension + multiple - 1) / multiple * multiple;
}
INLINE int32_t span_of(int32_t dimension, Layout layout) { return padded(dimension, layout == ROWS ? RUN : 2); }
INLINE Layout portable_layout(int32_t dimension) { return dimension > RUN ? ROWS : COLUMNS; }

static void fill_lanes(Search *search, Layout layout) {
    int32_t span = span_of(search->dimension, layout);
    for (int32_t place = 0; place < search->groups * GROUP; place++) {
        int32_t index = search->indices[place] = search->ranked[place].index, lane = place % GROUP;
        const int16_t *word = codeword(search, index);
        int16_t *lanes = search->lanes + (size_t)(place - lane) * span;
        for (int32_t d = 0; d < search->dimension; d++) {
            if (layout == PAIRS) lanes[(d & ~1) * GROUP + 2 * lane + (d & 1)] = word[d];
            else lanes[layout == ROWS ? lane * span + d : d * GROUP + lane] = word[d];
        }
        search->biases[place] =
            (uint32_t)(squared_norm(word, search->dimension) + search->penalties[index] - search->least_penalty);
    }
}

/* Stores one group's costs for the vector in hand, and returns the lowest. */
typedef int32_t ScoreGroup(const Search *search, int32_t group, int32_t dimension, uint32_t base);

INLINE int32_t score_rows(const Search *search, int32_t group, int32_t dimension, uint32_t base) {
    ptrdiff_t span = span_of(dimension, ROWS);
    const int16_t *rows = search->lanes + (size_t)group * GROUP * span, *vector = search->vector;
    const uint32_t *restrict biases = search->biases + group * GROUP;
    int32_t *restrict costs = search->costs + group * GROUP, lowest = INT32_MAX;
    for (int first = 0; first < GROUP; first += TOGETHER) {
        uint32_t dots[TOGETHER] = {0};
#pragma GCC unroll 1 /* unrolled, this loop is not vectorised */
        for (ptrdiff_t d = 0; d < span; d++)
            for (int k = 0; k < TOGETHER; k++) dots[k] += (uint32_t)(vector[d] * rows[(first + k) * span + d]);
        for (int k = 0; k < TOGETHER; k++) {
            costs[first + k] = (int32_t)(base + biases[first + k] - 2 * dots[k]);
            lowest = min32(lowest, costs[first + k]);
        }
    }
    return lowest;
}

INLINE int32_t score_columns(const Search *search, int32_t group, int32_t dimension, uint32_t base) {
    const int16_t *lanes = search->lanes + (size_t)group * GROUP * span_of(dimension, COLUMNS);
    uint32_t left[RUN] = {0}, right[RUN] = {0};
    for (int32_t d = 0; d < dimension; d++, lanes += GROUP) {
        int16_t component = search->vector[d];
#pragma GCC unroll 1
        for (int lane = 0; lane < RUN; lane++) {
            left[lane] += (uint32_t)(component * lanes[lane]);
            right[lane] += (uint32_t)(component * lanes[RUN + lane]);
        }
    }
    const uint32_t *restrict biases = search->biases + group * GROUP;
    int32_t *restrict costs = search->costs + group * GROUP, lowest = INT32_MAX;
#pragma GCC unroll 1
    for (int lane = 0; lane < RUN; lane++) {
        costs[lane] = (int32_t)(base + biases[lane] - 2 * left[lane]);
        costs[RUN + lane] = (int32_t)(base + biases[RUN + lane] - 2 * right[lane]);
        lowest = min32(lowest, min32(costs[lane], costs[RUN + lane]));
    }
    return lowest;
}

INLINE int32_t score_portable(const Search *search, int32_t group, int32_t dimension, uint32_t base) {
    return portable_layout(dimension) == ROWS ? score_rows(search, group, dimension, base)
                                              : score_columns(search, group, dimension, base);
}

#if VQ_X86
#include <immintrin.h>

AVX2 INLINE int32_t score_avx2(const Search *search, int32_t group, int32_t dimension, uint32_t base) {
    int32_t pairs = span_of(dimension, PAIRS) / 2;
    const __m256i *lanes = (const __m256i *)search->lanes + (size_t)group * 2 * pairs;
    __m256i halves[2] = {_mm256_setzero_si256(), _mm256_setzero_si256()};
    for (int32_t p = 0; p < pairs; p++) {
        int32_t pair;
        memcpy(&pair, search->vector + 2 * p, sizeof pair);
        for (int h = 0; h < 2; h++) {
            __m256i products = _mm256_madd_epi16(_mm256_set1_epi32(pair), _mm256_loadu_si256(lanes + 2 * p + h));
            halves[h] = _mm256_add_epi32(halves[h], products);
        }
    }
    for (int h = 0; h < 2; h++) {
        __m256i biases = _mm256_loadu_si256((const __m256i *)search->biases + 2 * group + h);
        halves[h] = _mm256_sub_epi32(_mm256_add_epi32(biases, _mm256_set1_epi32((int32_t)base)),
                                     _mm256_add_epi32(halves[h], halves[h]));
        _mm256_storeu_si256((__m256i *)search->costs + 2 * group + h, halves[h]);
    }
    __m256i eight = _mm256_min_epi32(halves[0], halves[1]);
    __m128i four = _mm_min_epi32(_mm256_castsi256_si128(eight), _mm256_extracti128_si256(eight, 1));
    __m128i two = _mm_min_epi32(four, _mm_shuffle_epi32(four, 0x4E));
    return _mm_cvtsi128_si32(_mm_min_epi32(two, _mm_shuffle_epi32(two, 0xB1)));
}
#endif

/* The last group that starts at or below `key`, or the first. */
INLINE int32_t home_group(const Search *search, double key) {
    int32_t group = 0;
    for (int32_t left = search->groups; left > 1; left -= left / 2)
        group += search->ranked[(group + left / 2) * GROUP].key <= key ? left / 2 : 0;
    return group;
}

INLINE bool may_be_nearer(double gap, int32_t best) {
    return gap * (gap - KEY_SLACK) <= (double)best + COST_OFFSET;
}

INLINE int32_t first_with_cost(const Search *search, int32_t low, int32_t high, int32_t cost) {
    const int32_t *costs = search->costs + low * GROUP, *indices = search->indices + low * GROUP;
    int32_t first = INT32_MAX;
    size_t count = (size_t)(high - low) * GROUP;
    /* Ties are rare, and where there is none a sum finds the index with less work than a minimum. */
    uint32_t matches = 0, sum = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t match = -(uint32_t)(costs[i] == cost);
        matches -= match, sum += (uint32_t)indices[i] & match;
    }
    if (matches == 1) return (int32_t)sum;
    for (size_t i = 0; i < count; i++) first = min32(first, indices[i] | (costs[i] == cost ? 0 : INT32_MAX));
    return first;
}

static int32_t nearest_wide(const Search *search, const int16_t *vector, int64_t *cost) {
    int32_t first = 0;
    *cost = INT64_MAX;
    for (int32_t i = 0; i < search->size; i++) {
        const int16_t *word = codeword(search, i);
        int64_t sum = search->penalties[i];
        for (int32_t d = 0; d < search->dimension; d++) {
            uint32_t difference = (uint32_t)(vector[d] - word[d]);
            sum += difference * difference;
        }
        if (sum < *cost) *cost = sum, first = i;
    }
    return first;
}

INLINE int32_t nearest(const Search *search, const int16_t *vector, int32_t dimension, bool prune,
                       ScoreGroup score, int64_t *cost) {
    int64_t energy = squared_norm(vector, dimension);
    double norm = sqrt((double)energy);
    if (norm > search->safe_norm) return nearest_wide(search, vector, cost);
    memcpy(search->vector, vector, dimension * sizeof *vector);

    double key = search->by_norm ? norm : along_diagonal(search, vector, dimension);
    uint32_t base = (uint32_t)energy - COST_OFFSET;
    int32_t low = prune ? home_group(search, key) : 0, high = low + 1;
    int32_t best = score(search, low, dimension, base);
    while (high < search->groups && (!prune || may_be_nearer(search->ranked[high * GROUP].key - key, best)))
        best = min32(best, score(search, high++, dimension, base));
    while (low > 0 && may_be_nearer(key - search->ranked[low * GROUP - 1].key, best))
        best = min32(best, score(search, --low, dimension, base));
    *cost = (int64_t)best + COST_OFFSET + search->least_penalty;
    return first_with_cost(search, low, high, best);
}

INLINE void search_each(Search search, Batch batch, int32_t dimension, ScoreGroup score) {
    for (int64_t i = 0; i < batch.count; i++)
        batch.indices[i] =
            nearest(&search, batch.vectors + i * dimension, dimension, batch.prune, score, batch.costs + i);
}

/* The papers' two dimensions get loops of their own, fully unrolled. */
INLINE void search_batch(const Search *search, Batch batch, ScoreGroup score) {
    if (search->dimension == 16) search_each(*search, batch, 16, score);
    else if (search->dimension == 4) search_each(*search, batch, 4, score);
    else search_each(*search, batch, search->dimension, score);
}

#if VQ_X86
AVX2 static void search_avx2(const Search *search, Batch batch) { search_batch(search, batch, score_avx2); }
#endif

static void run(Search *search, Batch batch) {
    bool tuned = vq_avx2;
    rank_codewords(search);
    fill_lanes(search, tuned ? PAIRS : portable_layout(search->dimension));
#if VQ_X86
    if (tuned) search_avx2(search, batch);
#endif
    if (!tuned) search_batch(search, batch, score_portable);
}

VqStatus nearest_search(const int16_t *codewords, const int64_t *penalties, int32_t size, int32_t dimension,
                        Batch batch) {
    Search search = {codewords, penalties, size, dimension, (size + GROUP - 1) / GROUP,
                     .diagonal = 1 / sqrt(dimension)};
    size_t places = (size_t)search.groups * GROUP;
    search.ranked = calloc(places, sizeof(Ranked));
    search.indices = calloc(places, sizeof(int32_t));
    search.biases = calloc(places, sizeof(uint32_t));
    search.costs = calloc(places, sizeof(int32_t));
    search.lanes = calloc(places, padded(dimension, RUN) * sizeof(int16_t));
    search.vector = calloc(padded(dimension, RUN), sizeof(int16_t));
    bool allocated = search.ranked && search.indices && search.biases && search.costs && search.lanes && search.vector;
    if (allocated) run(&search, batch);
    free(search.ranked);
    free(search.indices);
    free(search.biases);
    free(search.costs);
    free(search.lanes);
    free(search.vector);
    return allocated ? success() : out_of_memory();
}

bool nearest_tally(const int16_t *vectors, const int32_t *indices, int64_t count, int64_t dimension, uint64_t *sums,
                   int64_t cells) {
    for (int64_t i = 0; i < count; i++) {
        int64_t cell = indices[i];
        if (cell < 0 || cell >= cells) return false;
        for (int64_t d = 0; d < dimension; d++) sums[cell * dimension + d] += (uint64_t)vectors[i * dimension + d];
    }
    return true;
}
