// SPDX-License-Identifier: GPL-3.0-or-later
/* The transmitters' power amplifiers, by Rapp's (1991) model with a smoothness of 2. */
#pragma once

#include "detect/resampler.h"

#include <stbc/channel.h>

typedef struct {
    double headroom; /* the power at which an input saturates, over signal_power */
    stbc_cf* out[STBC_CHANNEL_MAX_INPUTS]; /* a chunk each; NULL if they are linear */
    double energy, passed; /* of all input so far, and its product with the output */
} stbc_amplifier;

stbc_status stbc_amplifier_init(stbc_amplifier* amplifier,
                                const stbc_channel_config* config,
                                stbc_pool* pool,
                                stbc_error* error);

/* Writes up to a chunk of one input to its `out`. */
void stbc_amplify(
    stbc_amplifier* amplifier, int tx, double signal_power, const stbc_cf* in, size_t n);
