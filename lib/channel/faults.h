// SPDX-License-Identifier: GPL-3.0-or-later
/* What a receiving radio adds to the signal, in order: a tone and an interferer, its
 * oscillator's phase noise, noise and DC, and the imbalance of I and Q. */
#pragma once

#include "channel/oscillator.h"

#include <stbc/channel.h>

typedef struct {
    const stbc_kernels* kernels;
    int n_rx;
    double noise_var;                     /* of an antenna whose noise_db is 0 */
    double noise_gain[STBC_MAX_ANTENNAS]; /* in power */
    uint64_t noise_key[STBC_MAX_ANTENNAS];
    stbc_cf dc[STBC_MAX_ANTENNAS];

    stbc_oscillator tone; /* with no table if there is none */
    stbc_cf tone_gains[STBC_MAX_ANTENNAS];

    stbc_cf* interferer;
    size_t n_interferer, played;
    stbc_cf interferer_gains[STBC_MAX_ANTENNAS];
    stbc_resampler skewed; /* it comes through the same chains as the signal */
    stbc_cf* scratch[STBC_MAX_ANTENNAS];

    float phase_step; /* rms, in turns per sample */
    uint64_t phase_key;
    double phase;
    stbc_cf* phases; /* of the chunk at hand */

    stbc_cf direct, image; /* y = direct x + image conj(x) */
} stbc_faults;

/* `power` is the mean received signal's, which levels refer to. */
stbc_status stbc_faults_init(stbc_faults* faults,
                             const stbc_channel_config* config,
                             double power,
                             stbc_pool* pool,
                             stbc_error* error);
void stbc_faults_reset(stbc_faults* faults);

/* Multiplies the power of all that is added. */
void stbc_faults_scale(stbc_faults* faults, double factor);

/* Works on out[rx] + at, which are the stream's n samples from number `first` on. */
void stbc_faults_apply(
    stbc_faults* faults, uint64_t first, stbc_cf* const* out, size_t at, size_t n);
