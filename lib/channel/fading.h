// SPDX-License-Identifier: GPL-3.0-or-later
/* The gains of all paths, [n_rx][n_tx][n_taps], one stretch of samples at a time. Over a
 * stretch each gain is a polynomial: a constant for block fading, and for Jakes' fading
 * the Taylor series of a sum of sinusoids about the middle of the stretch. */
#pragma once

#include "channel/uwb.h"

typedef enum {
    STBC_MODEL_RAYLEIGH,
    STBC_MODEL_RICIAN,
    STBC_MODEL_JAKES,
    STBC_MODEL_MEASURED,
    STBC_MODEL_AWGN,
    STBC_MODEL_CM1 /* and the next three */
} stbc_model;

/* Independent random streams of one seed. Each receive antenna's noise has its own. */
enum {
    STBC_STREAM_FADES,
    STBC_STREAM_PHASES,
    STBC_STREAM_DC,
    STBC_STREAM_NOISE, /* one for each antenna */
    STBC_STREAM_INTERFERER = STBC_STREAM_NOISE + STBC_MAX_ANTENNAS,
    STBC_STREAM_PHASE_NOISE
};

typedef struct {
    const stbc_kernels* kernels;
    stbc_model model;
    int n_tx, n_rx, n_taps, n_paths, sps;
    float gain, tx_correlation, rx_correlation;
    float levels[STBC_CHANNEL_MAX_INPUTS]; /* of each input, as an amplitude */
    float* amplitudes;                     /* [n_taps], of the scattered part */
    stbc_cf* direct;                       /* [n_rx][n_tx], on the first tap */
    bool shaped; /* false if the paths are independent, of mean 0 and power 1 */
    stbc_cf* snapshots;
    int n_snapshots;
    stbc_uwb uwb;
    bool real;
    uint64_t key, first_fade, n_fades, hold;

    /* Jakes' fading: [n_paths][sinusoids]. NULL for block fading. */
    float* cosines; /* of the angles of arrival */
    stbc_cd *phasors, *advance;
    double doppler;

    /* The current stretch. Its polynomials are in t = (sample - len / 2) * step. */
    stbc_cf* coefficients; /* [n_paths][n_terms] */
    int n_terms;
    uint64_t len, used;
    float step;
} stbc_fading;

stbc_status stbc_fading_init(stbc_fading* fading,
                             const stbc_channel_config* config,
                             stbc_pool* pool,
                             stbc_error* error);

/* Goes back to the first fade. */
void stbc_fading_reset(stbc_fading* fading);

stbc_status
stbc_fading_set_doppler(stbc_fading* fading, double doppler, stbc_error* error);

/* The Rayleigh or Rician fades that a channel goes through, from number `first` on, as
 * gains[n][n_paths]. */
void stbc_fading_series(const stbc_fading* fading,
                        uint64_t first,
                        size_t n,
                        stbc_cf* gains);

/* From the same random numbers, a tile of other fades, as gains[n_paths][STBC_TILE]. */
void stbc_fading_tile(const stbc_fading* fading, uint64_t first, stbc_cf* gains);

/* Starts Jakes' fading again, from new phases. */
void stbc_fading_redraw(stbc_fading* fading);

/* Moves to the next stretch. */
void stbc_fading_next(stbc_fading* fading);

/* The argument of the polynomials at the next sample, in steps. */
static inline int stbc_fading_time(const stbc_fading* fading)
{
    return fading->phasors ? (int)fading->used - (int)(fading->len / 2) : 0;
}
