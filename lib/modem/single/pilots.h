// SPDX-License-Identifier: GPL-3.0-or-later
/* The channel as one pilot shows it. Every transmit chain sends its own cyclic shift of a
 * Zadoff-Chu sequence, so least squares is a correlation, and one DFT gives all its lags
 * (Milewski, 1983). */
#pragma once

#include "detect/fft.h"
#include "modem/single/format.h"

typedef struct {
    const stbc_single_format* format;
    int n_rx, n_paths;
    size_t stride;
    stbc_fft fft;
    stbc_cf* chirp;
    stbc_cf *rows,
        *lags; /* [n_rx][stride]; the caller fills `rows` with a pilot's period */
    stbc_cf *rest, *mixers; /* of several senders: [n_rx][stride] and [senders][stride] */
    stbc_cf* taps;          /* room for those of a fit */
} stbc_pilots;

typedef struct {
    float captured; /* the energy that the taps explain */
    float residual; /* the rest */
} stbc_pilot_energy;

typedef struct {
    stbc_pilot_energy all, each[STBC_MAX_ANTENNAS];
} stbc_pilot_fit;

stbc_status stbc_pilots_init(stbc_pilots* pilots,
                             const stbc_single_format* format,
                             int n_rx,
                             stbc_pool* pool,
                             stbc_error* error);
void stbc_pilots_release(stbc_pilots* pilots);

/* Spoils the rows. Writes taps[chains][n_rx][max_delay + 1] times `sign`, if not NULL. */
stbc_pilot_fit stbc_pilots_fit(const stbc_pilots* pilots, float sign, stbc_cf* taps);

/* Reorders such taps as a decoder takes them, [n_rx][chains][max_delay + 1]. */
void stbc_pilots_by_antenna(const stbc_pilots* pilots,
                            const stbc_cf* taps,
                            stbc_cf* channel);

/* Sets each sender's own carrier offset, for the next two functions. */
void stbc_pilots_tune(const stbc_pilots* pilots, const double* cfos);

/* As stbc_pilots_fit, with each sender's taps as they are in the period's middle. */
stbc_pilot_fit
stbc_pilots_fit_apart(const stbc_pilots* pilots, float sign, stbc_cf* taps);

/* After that: symbols from the first tap to a sender's strongest path, within one of the
 * taps. */
double
stbc_pilots_delay(const stbc_pilots* pilots, float sign, const stbc_cf* taps, int sender);

/* The noise power that the residual of one fit shows. */
static inline double stbc_pilots_noise(const stbc_pilots* pilots, double residual)
{
    return residual / ((double)pilots->n_rx * (double)pilots->format->pilot_period -
                       pilots->n_paths);
}
