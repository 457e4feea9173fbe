// SPDX-License-Identifier: GPL-3.0-or-later
/* A differential code has no pilots, so its offsets come from its own decisions on some
 * of the subcarriers. Encoded again, they show the channel of each block but for a
 * constant factor, which a wrong decision changes only once. */
#pragma once

#include "modem/ofdm/offsets.h"

typedef struct {
    const stbc_ofdm_grid* grid;
    stbc_cf* const* rows; /* room for a subcarrier on each antenna */
    stbc_decider decider;
    stbc_cf *products, *ramp;
    stbc_offset_estimate estimate; /* set its guess before each field */
    double cfo_error;              /* and the standard error of that */
    double change; /* the power by which a resource element changes from block to block,
                      with noise */
} stbc_decisions;

void stbc_decisions_init(stbc_decisions* decisions,
                         const stbc_ofdm_grid* grid,
                         stbc_cf* const* rows,
                         stbc_decider decider,
                         stbc_pool* pool);

/* Extends the estimate by the blocks of a field that end within some symbols. */
stbc_offsets stbc_decisions_follow(stbc_decisions* decisions,
                                   double noise_var,
                                   const stbc_field* field,
                                   size_t first,
                                   size_t end);
