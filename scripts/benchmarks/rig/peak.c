/* The core's peak rate, for the kernel benchmark: multiplications and additions that never leave the registers. */
#include "core/common/base.h"

/* Enough independent chains to hide the latency of a multiplication and an addition on two ports. */
enum { CHAINS = 12, VECTOR_BYTES = 32 };
typedef enum { INT16, INT32, FLOAT32 } Kind;

typedef uint16_t Shorts __attribute__((vector_size(VECTOR_BYTES)));
typedef uint32_t Words __attribute__((vector_size(VECTOR_BYTES)));
typedef float Floats __attribute__((vector_size(VECTOR_BYTES)));

/* The compiler can know neither the operands nor that the result goes unused. */
static volatile const uint16_t ONE = 1;

INLINE void spin(Kind kind, int rounds) {
    uint16_t one = ONE;
    Shorts shorts[CHAINS], short_one = (Shorts){0} + one;
    Words words[CHAINS], word_one = (Words){0} + one, total = {0};
    Floats floats[CHAINS], float_one = (Floats){0} + (float)one;
    for (int i = 0; i < CHAINS; i++) {
        uint16_t start = ONE;
        shorts[i] = short_one + start, words[i] = word_one + start, floats[i] = float_one + (float)start;
    }
    for (int round = 0; round < rounds; round++)
        for (int i = 0; i < CHAINS; i++) {
            if (kind == INT16) shorts[i] = shorts[i] * short_one + short_one;
            if (kind == INT32) words[i] = words[i] * word_one + word_one;
            if (kind == FLOAT32) floats[i] = floats[i] * float_one + float_one;
        }
    for (int i = 0; i < CHAINS; i++)
        total ^= kind == INT16 ? (Words)shorts[i] : kind == INT32 ? words[i] : (Words)floats[i];
    volatile Words result = total;
    (void)result;
}

INLINE void spin_any(Kind kind, int rounds) {
    if (kind == INT16) spin(INT16, rounds);
    else if (kind == INT32) spin(INT32, rounds);
    else spin(FLOAT32, rounds);
}

static void spin_portable(Kind kind, int rounds) { spin_any(kind, rounds); }
AVX2 static void spin_avx2(Kind kind, int rounds) { spin_any(kind, rounds); }

/* Returns how many it did. */
int64_t multiply_add(Kind kind, int rounds, bool avx2) {
    (avx2 ? spin_avx2 : spin_portable)(kind, rounds);
    return (int64_t)rounds * CHAINS * VECTOR_BYTES / (kind == INT16 ? 2 : 4);
}
