// SPDX-License-Identifier: GPL-3.0-or-later
/* Scales a coherent detector's LLRs when the noise is not given. It sends the decisions
 * through the code and the channel again; what they leave unexplained is the noise. */
#pragma once

#include "codes/family.h"

typedef struct stbc_calibrator stbc_calibrator;

/* Sets decoder->calibrator. */
stbc_status stbc_calibrator_create(stbc_decoder* decoder, stbc_error* error);
void stbc_calibrator_destroy(stbc_calibrator* calibrator);
void stbc_calibrator_reset(stbc_calibrator* calibrator);

/* What a channel's noise is taken to be at least: 60 dB under its mean link. */
float stbc_least_noise(const stbc_decoder* decoder, const stbc_cf* taps);

/* Rescales n blocks of LLRs that were computed for decoder->noise. */
void stbc_calibrate(stbc_decoder* decoder,
                    const void* const* in,
                    stbc_links links,
                    size_t n,
                    void* const* out);
