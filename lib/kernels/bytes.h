// SPDX-License-Identifier: GPL-3.0-or-later
/* Vectors of bytes, as wide as those of vec.h, with arithmetic that saturates. */
#pragma once

#include "kernels/vec.h"

enum { BYTES = 4 * LANES };

typedef int8_t vb __attribute__((vector_size(BYTES)));
typedef uint8_t vub __attribute__((vector_size(BYTES)));

INLINE vb load_b(const int8_t* from) { return (vb)load(from); }
INLINE void store_b(int8_t* to, vb x) { store(to, (vf)x); }
INLINE vub splat_ub(uint8_t x) { return x + (vub){ 0 }; }

#if LANES == 16
#define BYTE_OP(x86, neon, type, a, b) (type) _mm512_##x86((__m512i)(a), (__m512i)(b))
#elif LANES == 8
#define BYTE_OP(x86, neon, type, a, b) (type) _mm256_##x86((__m256i)(a), (__m256i)(b))
#elif defined(X86)
#define BYTE_OP(x86, neon, type, a, b) (type) _mm_##x86((__m128i)(a), (__m128i)(b))
#elif defined(STBC_NEON)
#define BYTE_OP(x86, neon, type, a, b) (type) neon(a, b)
#endif

#ifdef BYTE_OP
INLINE vb add_b(vb a, vb b) { return BYTE_OP(adds_epi8, vqaddq_s8, vb, a, b); }
INLINE vb subtract_b(vb a, vb b) { return BYTE_OP(subs_epi8, vqsubq_s8, vb, a, b); }
INLINE vub min_ub(vub a, vub b) { return BYTE_OP(min_epu8, vminq_u8, vub, a, b); }
INLINE vub max_ub(vub a, vub b) { return BYTE_OP(max_epu8, vmaxq_u8, vub, a, b); }
INLINE vub subtract_ub(vub a, vub b) { return BYTE_OP(subs_epu8, vqsubq_u8, vub, a, b); }
#else
/* The result has wrapped where `wrapped` is negative, and then has the limit on a's side.
 */
INLINE vb saturate_b(vb a, vb result, vb wrapped)
{
    return ((wrapped < 0) & ((a < 0) ^ INT8_MAX)) | ((wrapped >= 0) & result);
}

INLINE vb add_b(vb a, vb b)
{
    const vb sum = (vb)((vub)a + (vub)b);
    return saturate_b(a, sum, (a ^ sum) & (b ^ sum));
}

INLINE vb subtract_b(vb a, vb b)
{
    const vb difference = (vb)((vub)a - (vub)b);
    return saturate_b(a, difference, (a ^ b) & (a ^ difference));
}

INLINE vub min_ub(vub a, vub b) { return b ^ ((a ^ b) & (vub)(a < b)); }
INLINE vub max_ub(vub a, vub b) { return a ^ b ^ min_ub(a, b); }
INLINE vub subtract_ub(vub a, vub b) { return a - min_ub(a, b); }
#endif

INLINE vub magnitude_b(vb x)
{
#if LANES == 16
    return (vub)_mm512_abs_epi8((__m512i)x);
#elif LANES == 8
    return (vub)_mm256_abs_epi8((__m256i)x);
#else
    return min_ub((vub)x, -(vub)x);
#endif
}

/* a == b ? yes : no */
INLINE vub if_equal_ub(vub a, vub b, vub yes, vub no)
{
#if LANES == 16
    return (vub)_mm512_mask_mov_epi8(
        (__m512i)no, _mm512_cmpeq_epi8_mask((__m512i)a, (__m512i)b), (__m512i)yes);
#else
    return no ^ ((yes ^ no) & (vub)(a == b));
#endif
}

/* The magnitude, negated where `sign` is negative. */
INLINE vb with_sign_b(vub magnitude, vb sign)
{
#if LANES == 16
    const __m512i x = (__m512i)magnitude;
    return (vb)_mm512_mask_sub_epi8(
        x, _mm512_movepi8_mask((__m512i)sign), _mm512_setzero_si512(), x);
#elif LANES == 8
    return (vb)_mm256_sign_epi8((__m256i)magnitude, (__m256i)(sign | 1));
#else
    return (vb)((magnitude ^ (vub)(sign < 0)) - (vub)(sign < 0));
#endif
}

/* Whether one of the first n is negative. */
INLINE bool any_negative_b(vb x, int n)
{
    const vub index = (vub)((vu)lane_index() * 0x04040404 + 0x03020100);
    const vu signs = (vu)(x & (vb)(index < (uint8_t)STBC_MIN(n, BYTES))) & 0x80808080;
    return lanes_greater(to_float((vi)(signs >> 1)), splat(0));
}
