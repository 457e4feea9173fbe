// SPDX-License-Identifier: GPL-3.0-or-later
/* The detectors that a receiver has for one kind of output, from the cheapest up. Only
 * `auto` has more than one. */
#pragma once

#include "codes/family.h"

enum { STBC_MAX_RUNGS = 3 };

typedef struct {
    stbc_decoder* rungs[STBC_MAX_RUNGS];
    int n_rungs;
    int usual; /* the rung of the code's default detector, or of the one that was named */
} stbc_ladder;

/* Without a name, the detector is `auto`. A refusal leaves no rungs. */
stbc_status stbc_ladder_init(stbc_ladder* ladder,
                             const stbc_code* code,
                             stbc_decoder_config config,
                             stbc_pool* pool,
                             stbc_error* error);
void stbc_ladder_release(stbc_ladder* ladder);
