// SPDX-License-Identifier: GPL-3.0-or-later
/* The PN sequence that scrambles headers and payloads, and gives known symbols their
 * signs. docs/burst-format.md specifies it. */
#pragma once

#include "base/pool.h"

/* Where each use starts, in bytes. The signs start at 0. */
enum { STBC_HEADER_PN = 512, STBC_PAYLOAD_PN = 1024, STBC_PN_LEN = 1 << 16 };

/* STBC_PN_LEN bytes from the pool; NULL if that fails. */
const uint8_t* stbc_pn_sequence(stbc_pool* pool);

static inline int stbc_pn_bit(const uint8_t* pn, size_t start, size_t bit)
{
    return pn[(start + bit / 8) % STBC_PN_LEN] >> (7 - bit % 8) & 1;
}
