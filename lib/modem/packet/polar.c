// SPDX-License-Identifier: GPL-3.0-or-later
/* Successive cancellation with a list (Tal and Vardy, 2015), on LLRs. */
#include "modem/packet/polar.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

enum { LEN = STBC_POLAR_LEN, PATHS = STBC_POLAR_PATHS };

/* By the polarisation weight: bit j of a position adds 2^(j / 4). */
void stbc_polar_order(uint8_t* positions)
{
    double weights[LEN] = { 0 };
    for (int bit = 0; 1 << bit < LEN; bit++)
        for (int i = 0; i < 1 << bit; i++)
            weights[i + (1 << bit)] = weights[i] + exp2(bit / 4.0);
    for (int i = 0; i < LEN; i++) {
        int rank = 0;
        for (int other = 0; other < LEN; other++)
            rank += weights[other] < weights[i];
        positions[rank] = (uint8_t)i;
    }
}

void stbc_polar_transform(uint8_t* bits)
{
    for (int half = 1; half < LEN; half *= 2)
        for (int first = 0; first < LEN; first += 2 * half)
            for (int i = first; i < first + half; i++)
                bits[i] ^= bits[i + half];
}

typedef struct {
    const uint8_t* inputs;
    int n_paths;
    float costs[PATHS];
    float llrs[PATHS][2 * LEN]; /* those of a part of n bits start at n */
    uint8_t bits[PATHS][LEN];   /* each finished part's codeword, in its place */
} decoder;

/* What a path pays for deciding against an LLR. */
static float cost_of(float llr, int bit) { return (llr < 0) != bit ? fabsf(llr) : 0; }

/* Keeps the cheapest continuations, in order, and notes the path that each comes from. */
static void decide(decoder* d, int position, uint8_t* origins)
{
    const int known = d->inputs[position];
    float costs[2 * PATHS] = { 0 };
    bool is_taken[2 * PATHS] = { false };
    for (int i = 0; i < 2 * d->n_paths; i++)
        costs[i] = d->costs[i / 2] + cost_of(d->llrs[i / 2][1], i % 2);
    for (int path = 0; path < d->n_paths; path++) {
        int best = known == STBC_POLAR_FREE ? -1 : 2 * path + known;
        for (int i = 0; known == STBC_POLAR_FREE && i < 2 * d->n_paths; i++)
            if (!is_taken[i] && (best < 0 || costs[i] < costs[best]))
                best = i;
        is_taken[best] = true;
        d->costs[path] = costs[best];
        d->bits[path][position] = (uint8_t)(best % 2);
        origins[path] = (uint8_t)(best / 2);
    }
}

/* Decodes n inputs. Paths are not copied when they split: `origins` tells the caller
 * which of its paths each one now continues. */
static void decode_part(decoder* d, int first, int n, uint8_t* origins)
{
    if (n == 1) {
        decide(d, first, origins);
        return;
    }
    const int half = n / 2;
    uint8_t left[PATHS], right[PATHS], earlier[PATHS][LEN / 2];
    for (int path = 0; path < d->n_paths; path++) {
        const float* from = d->llrs[path] + n;
        for (int i = 0; i < half; i++) {
            const float a = fabsf(from[i]), b = fabsf(from[half + i]);
            d->llrs[path][half + i] = copysignf(a < b ? a : b, from[i] * from[half + i]);
        }
    }
    decode_part(d, first, half, left);
    for (int path = 0; path < d->n_paths; path++) {
        const float* from = d->llrs[left[path]] + n;
        for (int i = 0; i < half; i++) {
            earlier[path][i] = d->bits[path][first + i];
            d->llrs[path][half + i] =
                from[half + i] + (float)(1 - 2 * earlier[path][i]) * from[i];
        }
    }
    decode_part(d, first + half, half, right);
    for (int path = 0; path < d->n_paths; path++) {
        uint8_t* bits = d->bits[path] + first;
        for (int i = 0; i < half; i++)
            bits[i] = earlier[right[path]][i] ^ bits[half + i];
        origins[path] = left[right[path]];
    }
}

void stbc_polar_decode(const float* llrs,
                       const uint8_t* inputs,
                       int n_paths,
                       uint8_t (*codewords)[STBC_POLAR_LEN])
{
    decoder d;
    d.inputs = inputs;
    d.n_paths = n_paths;
    for (int path = 0; path < n_paths; path++) {
        d.costs[path] = path ? INFINITY : 0;
        memcpy(d.llrs[path] + LEN, llrs, sizeof *llrs * LEN);
    }
    uint8_t origins[PATHS];
    decode_part(&d, 0, LEN, origins);
    memcpy(codewords, d.bits, (size_t)n_paths * LEN);
}
