// SPDX-License-Identifier: GPL-3.0-or-later
/* The PN sequence that scrambles headers and payloads, and gives known symbols their
 * signs. docs/burst-format.md specifies it. */
#pragma once

#include "base/pool.h"

#include <stbc/code.h>

/* Where each use starts, in bytes. The signs start at 0. */
enum { STBC_HEADER_PN = 512, STBC_PAYLOAD_PN = 1024, STBC_PN_LEN = 1 << 16 };

/* STBC_PN_LEN bytes from the pool; NULL if that fails. */
const uint8_t* stbc_pn_sequence(stbc_pool* pool);

static inline int stbc_pn_bit(const uint8_t* pn, size_t start, size_t bit)
{
    return pn[(start + bit / 8) % STBC_PN_LEN] >> (7 - bit % 8) & 1;
}

enum { STBC_SIGN_PERIOD = 4096 };

/* The first STBC_SIGN_PERIOD bits from a byte on as +1 and -1, and then `extra` of them
 * again. From the pool; NULL if that fails. */
const float*
stbc_pn_signs(const uint8_t* pn, size_t start, size_t extra, stbc_pool* pool);

/* Scrambles or descrambles a frame's blocks, from number `first` on, with the signs from
 * STBC_PAYLOAD_PN. Constant data would otherwise look like DC or a tone. Each sample gets
 * a sign, or each whole block if the code spans multipath. `from` may be `to`. */
void stbc_scramble_blocks(const float* signs,
                          const stbc_code_info* code,
                          size_t first,
                          size_t n,
                          const stbc_cf* from,
                          stbc_cf* to);
