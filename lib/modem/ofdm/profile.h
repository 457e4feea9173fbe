// SPDX-License-Identifier: GPL-3.0-or-later
/* A sender's power against delay, from a tapered transform of its pilots. It shows which
 * delays the channel's estimate must allow for, and what no delay explains. */
#pragma once

#include "modem/ofdm/grid.h"

enum { STBC_BAND = 64 }; /* subcarriers that are smoothed together, at most */

typedef struct {
    const stbc_ofdm_grid* grid;
    int n_lags, first_lag; /* the delays that a comb tells apart, around the prefix */
    size_t most;           /* responses */
    stbc_fft fft;
    stbc_cf* rows;
    float* taper;
    float sum, energy;  /* of the taper, on one comb */
    stbc_cf* responses; /* [pilot][tx][rx][n_lags] */
    float* power;       /* [n_lags]: noise alone gives its own variance */
    float* spare;
    float widening[STBC_BAND + 1]; /* of a covariance, for a sample's spread of delays */
    double* paths; /* [n_lags]: the power that stands out, of all senders so far */
} stbc_profiler;

stbc_status stbc_profiler_init(stbc_profiler* profiler,
                               const stbc_ofdm_grid* grid,
                               stbc_pool* pool,
                               stbc_error* error);
void stbc_profiler_release(stbc_profiler* profiler);


typedef struct {
    bool is_present;
    double strongest; /* its delay, in samples from the first that the prefix takes */
    /* Of a pilot's resource element without its noise, and the resource element so many
     * bins lower */
    stbc_cf covariance[STBC_BAND + 1];
    double left;      /* the share of a resource element's noise that lies on the paths */
    double floor;     /* the noise in a resource element, with what acts like it */
    double multipath; /* per sample and antenna, beyond the prefix */
} stbc_profile;

/* From the pilots that start at these symbols, whose signs and offsets are out. Uses as
 * many as it needs, from the first on. */
stbc_profile stbc_profile_measure(stbc_profiler* profiler,
                                  int sender,
                                  const size_t* pilots,
                                  size_t n,
                                  double noise_var);

/* By how many samples the symbols should start later, for the least interference from the
 * paths of all profiles since the last call. */
int stbc_profiler_shift(stbc_profiler* profiler);

/* The delay at the peak of some power[n_lags]. */
double stbc_profiler_peak(const stbc_profiler* profiler, const float* power);
