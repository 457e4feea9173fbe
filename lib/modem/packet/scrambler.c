// SPDX-License-Identifier: GPL-3.0-or-later
/* The PN sequence: the xorshift generator of Marsaglia (2003), seeded with "STBC". */
#include "modem/packet/scrambler.h"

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
