// SPDX-License-Identifier: GPL-3.0-or-later
/* The PN sequence: the xorshift generator of Marsaglia (2003), seeded with "STBC". */
#include "modem/packet/scrambler.h"

#include "kernels/volk_ops.h"

const uint8_t* stbc_pn_sequence(stbc_pool* pool)
{
    uint8_t* pn = STBC_NEW(pool, uint8_t, STBC_PN_LEN);
    uint32_t x = 0x53544243;
    for (size_t i = 0; pn && i < STBC_PN_LEN; i++) {
        x ^= x << 13;
        x ^= x >> 17;
        x ^= x << 5;
        pn[i] = (uint8_t)(x >> 24);
    }
    return pn;
}

const float* stbc_pn_signs(const uint8_t* pn, size_t start, size_t extra, stbc_pool* pool)
{
    float* signs = pn ? STBC_NEW(pool, float, STBC_SIGN_PERIOD + extra) : NULL;
    for (size_t i = 0; signs && i < STBC_SIGN_PERIOD + extra; i++)
        signs[i] = (float)(2 * stbc_pn_bit(pn, start, i % STBC_SIGN_PERIOD) - 1);
    return signs;
}

void stbc_scramble_blocks(const float* signs,
                          const stbc_code_info* code,
                          size_t first,
                          size_t n,
                          const stbc_cf* from,
                          stbc_cf* to)
{
    const size_t len = code->block_len;
    for (size_t i = 0; code->memory && i < n; i++)
        volk_32f_s32f_multiply_32f_u((float*)(to + i * len),
                                     (const float*)(from + i * len),
                                     signs[(first + i) % STBC_SIGN_PERIOD],
                                     2 * (unsigned)len);
    for (size_t done = 0, count; !code->memory && done < n * len; done += count) {
        const size_t at = (first * len + done) % STBC_SIGN_PERIOD;
        count = STBC_MIN(n * len - done, STBC_SIGN_PERIOD - at);
        volk_32fc_32f_multiply_32fc_u(
            to + done, from + done, signs + at, (unsigned)count);
    }
}
