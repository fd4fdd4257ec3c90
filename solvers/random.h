/* Random words and unit exponentials, made in bulk from eight xoshiro256++ generators. */
#ifndef RDME_RANDOM_H
#define RDME_RANDOM_H

#include <stdint.h>

enum { RANDOM_LANES = 8, RANDOM_WAITS = 256, RANDOM_WORDS = 2 * RANDOM_WAITS };

typedef struct Random Random;
struct Random {
    _Alignas(64) uint64_t lanes[4][RANDOM_LANES];
    uint64_t words[RANDOM_WORDS];
    double waits[RANDOM_WAITS]; /* never 0 */
    int words_used;
    int waits_used;
    void (*refill_words)(Random *);
    void (*refill_waits)(Random *);
};

/* Streams of one seed are independent. Every `vector_bits` gives the same numbers. */
void random_seed(Random *random, const uint64_t seed[4], int stream, int vector_bits);

static inline const uint64_t *random_words(Random *random, int count)
{
    if (random->words_used + count > RANDOM_WORDS)
        random->refill_words(random);
    random->words_used += count;
    return random->words + random->words_used - count;
}

static inline const double *random_waits(Random *random, int count)
{
    if (random->waits_used + count > RANDOM_WAITS)
        random->refill_waits(random);
    random->waits_used += count;
    return random->waits + random->waits_used - count;
}

static inline uint64_t random_word(Random *random) { return *random_words(random, 1); }

static inline double random_wait(Random *random) { return *random_waits(random, 1); }

/* In [0, 1). */
static inline double random_uniform(Random *random)
{
    return (double)(int64_t)(random_word(random) >> 11) * 0x1p-53;
}

/* floor(word * factor / 2^64) */
static inline uint64_t scale_word(uint64_t word, uint64_t factor)
{
#ifdef __SIZEOF_INT128__
    return (uint64_t)(__extension__((unsigned __int128)word * factor) >> 64);
#else
    uint64_t low = (word & UINT32_MAX) * (factor & UINT32_MAX);
    uint64_t first = (word >> 32) * (factor & UINT32_MAX) + (low >> 32);
    uint64_t second = (word & UINT32_MAX) * (factor >> 32) + (first & UINT32_MAX);
    return (word >> 32) * (factor >> 32) + (first >> 32) + (second >> 32);
#endif
}

static inline int32_t random_below(Random *random, int32_t count)
{
    return (int32_t)scale_word(random_word(random), (uint64_t)count);
}

#endif
