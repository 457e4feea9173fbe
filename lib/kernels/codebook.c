// SPDX-License-Identifier: GPL-3.0-or-later
/* Exhaustive search of a codebook, with one block in each lane. */
#include "kernels/vec.h"

enum { MAX_FEATURES = 2 * STBC_MAX_ANTENNAS * STBC_MAX_ANTENNAS };

/* A constant number of features lets a column stay in registers. */
#define FOR_FEATURE_COUNT(count, call) \
    switch (count) {                   \
    case 2:                            \
        call(2);                       \
        break;                         \
    case 4:                            \
        call(4);                       \
        break;                         \
    case 6:                            \
        call(6);                       \
        break;                         \
    case 8:                            \
        call(8);                       \
        break;                         \
    case 10:                           \
        call(10);                      \
        break;                         \
    case 12:                           \
        call(12);                      \
        break;                         \
    case 14:                           \
        call(14);                      \
        break;                         \
    case 16:                           \
        call(16);                      \
        break;                         \
    default:                           \
        call(count);                   \
    }

INLINE void load_column(const float* features, int n_features, vf* column)
{
    if (n_features < 2)
        __builtin_unreachable(); /* or GCC 14 takes the column for unset */
    UNROLLED
    for (int k = 0; k < n_features; k++)
        column[k] = load(features + k * STBC_TILE);
}

INLINE vf dot(const vf* column, const float* word, int n)
{
    vf sum = column[0] * word[0];
    UNROLLED
    for (int k = 1; k < n; k++)
        sum = madd(column[k], splat(word[k]), sum);
    return sum;
}

/* A word's metric in two halves, or without that symmetry twice whole. */
typedef struct {
    vf first, second;
} halves;

INLINE halves measure(const vf* column,
                      const float* word,
                      int n_features,
                      stbc_symmetry symmetry)
{
    const int half = n_features / 2;
    if (symmetry == STBC_HALVES_SYMMETRY)
        return (halves){ dot(column, word, half), dot(column + half, word + half, half) };
    const vf whole = dot(column, word, n_features);
    return (halves){ whole, whole };
}

typedef struct {
    vf metric, word;
    halves signs;
} leader;

INLINE void challenge(leader* best, halves h, vi index, stbc_symmetry symmetry)
{
    const vf metric = symmetry == STBC_HALVES_SYMMETRY ? vabs(h.first) + vabs(h.second)
                      : symmetry == STBC_SIGN_SYMMETRY ? vabs(h.first)
                                                       : h.first;
    if (symmetry != STBC_NO_SYMMETRY) {
        best->signs.first = if_greater(metric, best->metric, h.first, best->signs.first);
        best->signs.second =
            symmetry == STBC_SIGN_SYMMETRY
                ? best->signs.first
                : if_greater(metric, best->metric, h.second, best->signs.second);
    }
    best->word = if_greater(metric, best->metric, (vf)index, best->word);
    best->metric = vmax(metric, best->metric);
}

/* Each word is measured while the one before is compared, which hides their latencies. */
INLINE vu search_column(const stbc_codebook* book,
                        const vf* column,
                        int n_features,
                        stbc_symmetry symmetry)
{
    leader best = { .metric = splat(-INFINITY) };
    vi index = splat_int(0);
    const float* word = book->words;
    halves next = measure(column, word, n_features, symmetry);
#pragma GCC unroll 2
    for (int w = 1; w < book->n_words; w++, index += 4) {
        const halves now = next;
        next = measure(column, word += n_features, n_features, symmetry);
        challenge(&best, now, index, symmetry);
    }
    challenge(&best, next, index, symmetry);
    return (vu)best.word | sign_bit(best.signs.first) << 1 | sign_bit(best.signs.second);
}

INLINE void best_word(const stbc_codebook* book,
                      const float* features,
                      size_t n,
                      int32_t* found,
                      int n_features)
{
    for (size_t i = 0; i < n; i += LANES) {
        vf column[MAX_FEATURES];
        load_column(features + i, n_features, column);
        vu result;
        if (book->symmetry == STBC_HALVES_SYMMETRY)
            result = search_column(book, column, n_features, STBC_HALVES_SYMMETRY);
        else if (book->symmetry == STBC_SIGN_SYMMETRY)
            result = search_column(book, column, n_features, STBC_SIGN_SYMMETRY);
        else
            result = search_column(book, column, n_features, STBC_NO_SYMMETRY);
        store(found + i, (vf)result);
    }
}

void KERNEL(best_word)(const stbc_codebook* book,
                       const float* features,
                       size_t n,
                       int32_t* found)
{
#define CALL(count) best_word(book, features, n, found, count)
    FOR_FEATURE_COUNT(book->n_features, CALL);
#undef CALL
}

/* A knock-out tournament over the labels. The two sides of a match in round r differ in
 * bit r, so every bit's best 0 and best 1 cost a few maxima per word in all. */
INLINE void bit_margins(const stbc_codebook* book,
                        const float* features,
                        size_t n,
                        float* margins,
                        float* best,
                        int n_features)
{
    const int n_bits = stbc_floor_log2(book->n_words);
    for (size_t i = 0; i < n; i += LANES) {
        vf column[MAX_FEATURES], waiting[STBC_MAX_LABEL_BITS + 1];
        vf zero[STBC_MAX_LABEL_BITS], one[STBC_MAX_LABEL_BITS];
        load_column(features + i, n_features, column);
        zero[0] = one[0] = splat(-INFINITY);
        for (int bit = 1; bit < n_bits; bit++)
            zero[bit] = one[bit] = waiting[bit] = splat(-INFINITY);
        vf winner = splat(0);
        for (int w = 0; w < book->n_words; w += 2) {
            const float* word = book->words + (size_t)w * n_features;
            const vf even = dot(column, word, n_features);
            const vf odd = dot(column, word + n_features, n_features);
            zero[0] = vmax(even, zero[0]);
            one[0] = vmax(odd, one[0]);
            winner = vmax(even, odd);
            int round = 1;
            for (; w >> round & 1; round++) {
                zero[round] = vmax(waiting[round], zero[round]);
                one[round] = vmax(winner, one[round]);
                winner = vmax(winner, waiting[round]);
            }
            waiting[round] = winner;
        }
        for (int bit = 0; bit < n_bits; bit++)
            store(margins + (n_bits - 1 - bit) * STBC_TILE + i, one[bit] - zero[bit]);
        store(best + i, load(best + i) + winner);
    }
}

void KERNEL(bit_margins)(const stbc_codebook* book,
                         const float* features,
                         size_t n,
                         float* margins,
                         float* best)
{
#define CALL(count) bit_margins(book, features, n, margins, best, count)
    FOR_FEATURE_COUNT(book->n_features, CALL);
#undef CALL
}

/* Decision feedback is serial in time, so here the lanes hold words. */
INLINE int
best_word_single(const float* words, int n_words, const float* features, int n_features)
{
    const size_t stride = stbc_round_up(n_words, STBC_PAD);
    vf best = splat(-INFINITY), best_word = splat(0), index = to_float(lane_index());
    for (int w = 0; w < n_words; w += LANES, index += LANES) {
        vf metric = splat(0);
        UNROLLED
        for (int k = 0; k < n_features; k++)
            metric = madd(load(words + k * stride + w), splat(features[k]), metric);
        best_word = if_greater(metric, best, index, best_word);
        best = vmax(metric, best);
    }
    UNROLLED
    for (int n = LANES; n > 1; n /= 2) {
        const vf even = SHUFFLE(best, best, LANE_EVEN),
                 odd = SHUFFLE(best, best, LANE_ODD);
        best_word = if_greater(odd,
                               even,
                               SHUFFLE(best_word, best_word, LANE_ODD),
                               SHUFFLE(best_word, best_word, LANE_EVEN));
        best = vmax(odd, even);
    }
    const int found = (int)best_word[0];
    return found < n_words ? found : 0;
}

int KERNEL(best_word_single)(const float* words,
                             int n_words,
                             int n_features,
                             const float* features)
{
    int found;
#define CALL(count) found = best_word_single(words, n_words, features, count)
    FOR_FEATURE_COUNT(n_features, CALL);
#undef CALL
    return found;
}
