// SPDX-License-Identifier: GPL-3.0-or-later
/* Transposes between blocks in memory and a block in each lane. */
#pragma once

#include "kernels/vec.h"

/* A quad is four lanes. Shuffles within quads are the cheapest, and loads and stores can
 * place each quad for nothing, so any number of rows from four up is moved that way. */
#define QUAD_LOW(i) ((i) / 4 * 4 + (i) % 4 / 2 + (i) % 2 * LANES)
#define QUAD_HIGH(i) (QUAD_LOW(i) + 2)

INLINE vf load_quads(const float* from, size_t step)
{
#if LANES == 16
    const vf first = _mm512_castps128_ps512(_mm_loadu_ps(from));
    const vf two = _mm512_insertf32x4(first, _mm_loadu_ps(from + step), 1);
    const vf three = _mm512_insertf32x4(two, _mm_loadu_ps(from + 2 * step), 2);
    return _mm512_insertf32x4(three, _mm_loadu_ps(from + 3 * step), 3);
#elif LANES == 8
    return _mm256_loadu2_m128(from + step, from);
#else
    (void)step;
    return load(from);
#endif
}

INLINE void store_quads(float* to, size_t step, vf x)
{
#if LANES == 16
    _mm_storeu_ps(to, _mm512_castps512_ps128(x));
    _mm_storeu_ps(to + step, _mm512_extractf32x4_ps(x, 1));
    _mm_storeu_ps(to + 2 * step, _mm512_extractf32x4_ps(x, 2));
    _mm_storeu_ps(to + 3 * step, _mm512_extractf32x4_ps(x, 3));
#elif LANES == 8
    _mm256_storeu2_m128(to + step, to, x);
#else
    (void)step;
    store(to, x);
#endif
}

INLINE void transpose_quads(vf* x)
{
    const vf a = SHUFFLE(x[0], x[2], QUAD_LOW), b = SHUFFLE(x[0], x[2], QUAD_HIGH),
             c = SHUFFLE(x[1], x[3], QUAD_LOW), d = SHUFFLE(x[1], x[3], QUAD_HIGH);
    x[0] = SHUFFLE(a, c, QUAD_LOW);
    x[1] = SHUFFLE(a, c, QUAD_HIGH);
    x[2] = SHUFFLE(b, d, QUAD_LOW);
    x[3] = SHUFFLE(b, d, QUAD_HIGH);
}
