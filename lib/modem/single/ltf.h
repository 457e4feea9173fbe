// SPDX-License-Identifier: GPL-3.0-or-later
/* Finds a detected burst's LTF, which gives its timing to a fraction of a symbol on
 * each antenna. The test is the generalised likelihood ratio for a known sequence through
 * an unknown channel (Bliss and Parker, 2010). */
#pragma once

#include "modem/single/format.h"
#include "modem/single/matched.h"

/* It is sought this many symbols, and the code's memory, around its place. A detection
 * errs by up to two groups, and lies anywhere between the antennas. */
enum { STBC_LTF_SEARCH = 2 * STBC_SYNC_GROUP + 16 };

typedef struct {
    const stbc_single_format* format;
    float chips[STBC_MAX_CHAINS][STBC_LTF_LEN];
    int32_t chip_offsets[STBC_LTF_LEN];
} stbc_ltf;

void stbc_ltf_init(stbc_ltf* ltf, const stbc_single_format* format);

typedef struct {
    double margin; /* as in stbc_candidate */
    bool sure;     /* it explains so much that no other frequency offset need be tried */
    double position;
    int strongest;
    double delays[STBC_MAX_ANTENNAS];
} stbc_ltf_finding;

/* `matched` must hold the symbols that are searched, for a burst at about `position`. */
stbc_ltf_finding
stbc_ltf_find(const stbc_ltf* ltf, const stbc_matched* matched, double position);

/* A margin counts for this much if it comes from one of many further tries. Noise passes
 * such a test 40 times less often. */
#define STBC_FURTHER_TRY 0.75
