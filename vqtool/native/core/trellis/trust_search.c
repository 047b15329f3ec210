/* The encoder's choice of trust. Each block takes what is cheapest in bits, counting its error as bits too. */
#include <math.h>

#include "trust.h"

/* In squared steps: the error below which a coefficient is not worth coding. */
static const double NOISE = 0.04;
/* A ghost is detail that the reference has and the picture lacks. However coarse the step, no trust may leave more
 * than GHOSTLY times the squared error of none, plus that of FAINT 256ths of the range. */
static const float GHOSTLY = 4, FAINT = 2;
/* A lookalike is fine detail that the picture has nearly, such as an 8 for a 6. Trust in it would lower the error,
 * and show the wrong digit sharply. So a square has none if the error that would outlast the coding passes that of
 * STRONG 256ths of the range, and it stands out from the strip's other strong detail. */
static const double STRONG = 16;
/* Errors of full trust, over those of none. Where a third of the strong detail is CLOSE, UNLIKE stands out.
 * Elsewhere, as in a scan, no stroke is quite in its place, and only FAR_OFF does. */
static const float CLOSE = 0.01f, UNLIKE = 0.05f, FAR_OFF = 0.6f;
/* An error outlasts the coding up to this many squared steps. It misleads up to this share of the reference's own
 * energy, since what stands before a plain ground is not mistaken for it. */
static const double LASTING = 0.25, MISLEADING = 0.25;
enum { LOOKALIKE_LEVELS = 2 };

/* To base 2, for x of at least 1. Unlike the C library's, it is the same everywhere. */
static double logarithm(double x) {
    int exponent;
    double mantissa = 2 * frexp(x, &exponent), ratio = (mantissa - 1) / (mantissa + 1), square = ratio * ratio;
    return exponent - 1 + 2.885390082 * ratio * (1 + square * (1 / 3.0 + square / 5));
}

static double bits_for(const Tally *tally, bool bit) {
    int32_t chance = tally_chance(tally);
    return (16 * OCTAVE - log_of(bit ? chance : CERTAIN - chance)) / (double)OCTAVE;
}

static double price_of(const Odds *odds, Guess guess, int trust) {
    double bits = bits_for(&odds->surprises[guess.context], trust != guess.expected);
    for (int pick = 0; trust != guess.expected && pick <= trust && pick < last_pick(guess); pick++)
        if (pick != guess.expected) bits += bits_for(&odds->picks[guess.expected][pick], trust == pick);
    return bits;
}

/* Sums over a block. With them, the squared error that a trust leaves is a parabola. */
typedef struct {
    double own, both, reference;
} Products;

INLINE double left_by(Products products, int trust) {
    double share = (double)trust / FULL_TRUST;
    return fmax(products.own - share * (2 * products.both - share * products.reference), 0);
}

static Products products_in(const Strip *strip, ptrdiff_t band, Block block) {
    Products sums = {0};
    for (ptrdiff_t y = block.y; y < block.y + block.rows; y++) {
        ptrdiff_t first = (band * strip->rows + y) * strip->columns + block.x;
        for (ptrdiff_t at = first; at < first + block.columns; at++) {
            double own = strip->search->bands[at], reference = strip->place.reference[at];
            sums.own += own * own, sums.both += own * reference, sums.reference += reference * reference;
        }
    }
    return sums;
}

/* The squared error of a square of the least side, at so many 256ths of the range in the finest level. */
static double error_of(const Strip *strip, double amplitude) {
    double scaled = amplitude * (FULL_SCALE / 256) / (1 << strip->place.level);
    int grey_gain = strip->model->for_eye ? 1 : strip->channels; /* of a squared error that all channels share */
    return scaled * scaled * LEAST_SIDE * LEAST_SIDE * SUBBANDS * grey_gain;
}

static Costs costs_of(const Strip *strip, const double *noises, Block block) {
    double count = block.rows * block.columns, spreads[TRUSTS] = {1, 1, 1, 1, 1}, errors[TRUSTS] = {0}, lasting = 0;
    for (int band = 0; band < strip->channels * SUBBANDS; band++) {
        Products products = products_in(strip, band, block);
        double scale = 1 / (noises[band] * count);
        for (int trust = 0; trust < TRUSTS; trust++) {
            double error = left_by(products, trust);
            spreads[trust] *= 1 + error * scale, errors[trust] += error;
        }
        double most = fmin(MISLEADING * products.reference, LASTING / NOISE * noises[band] * count);
        lasting += fmin(left_by(products, FULL_TRUST), most);
    }
    Costs costs = {.may_mislead = lasting > error_of(strip, STRONG)};
    for (int trust = 0; trust < TRUSTS; trust++)
        costs.bits[trust] = (float)(count / 2 * logarithm(spreads[trust])),
        costs.errors[trust] = (float)errors[trust];
    return costs;
}

static void bar_lookalikes(const Strip *strip, Costs *squares, const Costs *end) {
    double strong_error = error_of(strip, STRONG);
    ptrdiff_t strong = 0, close = 0;
    for (const Costs *each = squares; each < end; each++)
        if (each->errors[0] > strong_error) strong++, close += each->errors[FULL_TRUST] < CLOSE * each->errors[0];
    float most = 3 * close >= strong ? UNLIKE : FAR_OFF;
    for (Costs *each = squares; each < end; each++)
        if (each->may_mislead && each->errors[FULL_TRUST] > most * each->errors[0])
            for (int trust = 1; trust < TRUSTS; trust++) each->errors[trust] = INFINITY;
}

/* A trust that would leave a ghost in any of the block's squares costs infinitely much. */
static void sum_costs(const Strip *strip, const Costs *squares, Block block, float bits[TRUSTS]) {
    float slack = (float)error_of(strip, FAINT);
    memset(bits, 0, TRUSTS * sizeof *bits);
    for (ptrdiff_t y = block.y / 2; y < half_up(block.y + block.rows); y++)
        for (ptrdiff_t x = block.x / 2; x < half_up(block.x + block.columns); x++) {
            const Costs *costs = &squares[y * half_up(strip->columns) + x];
            for (int trust = 0; trust < TRUSTS; trust++)
                bits[trust] +=
                    costs->errors[trust] > GHOSTLY * costs->errors[0] + slack ? INFINITY : costs->bits[trust];
        }
}

/* Fills in the data's trust with blocks of one side, and returns what that costs. */
static double choose_blocks(const Strip *strip, const Costs *squares, int side) {
    const StripPlace *place = &strip->place;
    RangeCoder nowhere = range_encoder(strip->search->stream, 0);
    Odds odds = {0};
    double total = 0;
    for (int32_t y = 0; y < strip->rows; y += side)
        for (int32_t x = 0; x < strip->columns; x += side) {
            Block block = block_at(place, y, x, side);
            Guess guess = guess_trust(place, block);
            float bits[TRUSTS];
            sum_costs(strip, squares, block, bits);
            int best = guess.expected;
            double least = bits[best] + price_of(&odds, guess, best);
            for (int trust = 0; trust < TRUSTS; trust++) {
                double cost = bits[trust] < least ? bits[trust] + price_of(&odds, guess, trust) : least;
                if (cost < least) best = trust, least = cost;
            }
            code_block(place, &nowhere, &odds, block, guess, best);
            total += least;
        }
    return total;
}

int choose_trust(Strip *strip) {
    double noises[CHANNELS * SUBBANDS];
    for (strip->channel = 0; strip->channel < strip->channels; strip->channel++)
        for (strip->subband = 0; strip->subband < SUBBANDS; strip->subband++) {
            double step = step_for(strip, strip->subband);
            noises[subband_number(strip)] = NOISE * step * step;
        }
    Costs *squares = strip->search->costs, *next = squares;
    for (int32_t y = 0; y < strip->rows; y += LEAST_SIDE)
        for (int32_t x = 0; x < strip->columns; x += LEAST_SIDE)
            *next++ = costs_of(strip, noises, block_at(&strip->place, y, x, LEAST_SIDE));
    if (strip->place.level < LOOKALIKE_LEVELS) bar_lookalikes(strip, squares, next);
    int best = MOST_SIDE;
    double least = INFINITY;
    for (int side = MOST_SIDE; side >= LEAST_SIDE; side /= 2) {
        double cost = choose_blocks(strip, squares, side);
        if (cost < least) best = side, least = cost;
    }
    if (best != LEAST_SIDE) choose_blocks(strip, squares, best);
    return best;
}
