// SPDX-License-Identifier: GPL-3.0-or-later
/* Keeps the limiter from damaging a frame. A packet's bits are scrambled, so its symbols
 * have the mean power. A frame's are not: zeros in 64-QAM have 3.7 dB more, and a code
 * such as the Golden code adds them up on one antenna.
 *
 * Such a burst is sent through a matrix that shares the power among the antennas, and
 * lowers it as far as is still needed. The preamble and the pilots pass through the same
 * matrix, so to a receiver it is part of the channel. */
#pragma once

#include "modem/ofdm/format.h"

/* Some OFDM symbols on each antenna, before the limiter. */
typedef struct {
    const stbc_ofdm_format* format;
    const stbc_cf* samples[STBC_MAX_ANTENNAS];
    size_t n_symbols;
} stbc_ofdm_symbols;

typedef struct {
    bool is_needed;
    int n_tx;
    int delay; /* in samples, of the code's odd outputs before the matrix */
    stbc_cf matrix[STBC_MAX_ANTENNAS][STBC_MAX_ANTENNAS]; /* [antenna][code's output] */
} stbc_backoff;

/* How far a resource element of the frame lies from a decision boundary, if the mean
 * power summed over the antennas is 1. */
double stbc_decision_margin(const stbc_tx_frame* frame);

/* `margin` is that distance at the symbols' own scale. */
stbc_backoff
stbc_backoff_choose(const stbc_ofdm_symbols* symbols, double peak, double margin);

/* In place, on the n samples of a whole burst with its padding. */
void stbc_backoff_apply(const stbc_backoff* backoff, stbc_cf* const* samples, size_t n);
