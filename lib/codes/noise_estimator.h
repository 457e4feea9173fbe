// SPDX-License-Identifier: GPL-3.0-or-later
/* Estimates the noise power for a coherent decoder that was not given it. A second
 * decoder decides some of the blocks, and their bits are sent through the code and the
 * channel again: what that leaves unexplained is the noise. */
#pragma once

#include "codes/family.h"

typedef struct stbc_noise_estimator stbc_noise_estimator;

/* Sets decoder->estimator, which then owns `hard`: a decoder like it that gives bits. */
stbc_status
stbc_noise_estimator_create(stbc_decoder* decoder, stbc_decoder* hard, stbc_error* error);
void stbc_noise_estimator_destroy(stbc_noise_estimator* estimator);
void stbc_noise_estimator_reset(stbc_noise_estimator* estimator);

/* What a channel's noise is taken to be at least: 60 dB under its mean link. */
float stbc_least_noise(const stbc_decoder* decoder, const stbc_cf* taps);

/* Looks at the next n blocks, whose channels are taps[n][links][n_taps], or the decoder's
 * own if that is NULL. Sets decoder->noise_var, and returns for how many of the blocks
 * that holds, at least 1. The caller decodes so many. */
size_t stbc_estimate_noise(stbc_decoder* decoder,
                           const void* const* in,
                           const stbc_cf* taps,
                           int n_taps,
                           size_t n);
