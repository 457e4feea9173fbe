// SPDX-License-Identifier: GPL-3.0-or-later
/* The preamble's short training field (STF), which repeats, and its noise gap. Lengths
 * are in the STF's own symbols. */
#pragma once

enum {
    STBC_STF_PERIOD = 16,
    STBC_STF_HALF = 64, /* lag products of one sign */
    STBC_STF_LEN = 2 * STBC_STF_HALF + STBC_STF_PERIOD,
    STBC_GAP_LEN = 24,
    STBC_MAX_DELAY = 64,
};

typedef struct {
    int max_delay; /* symbols after the first path that the link copes with */
    int end;       /* of the STF */
    int noise_gap; /* its start, after the multipath of what came before */
} stbc_stf_format;

/* A long delay spread makes the second half longer. */
static inline int stbc_stf_len(int max_delay)
{
    return STBC_STF_LEN + max_delay / 8 * 2 * STBC_STF_PERIOD;
}

static inline int stbc_stf_sign(int symbol)
{
    return symbol >= STBC_STF_HALF && symbol / STBC_STF_PERIOD % 2 ? -1 : 1;
}
