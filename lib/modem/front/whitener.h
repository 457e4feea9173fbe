// SPDX-License-Identifier: GPL-3.0-or-later
/* Makes the noise of several antennas white: alike on each, and unrelated between them.
 * Combining them is then the optimum combining of Winters (1984), which weighs each by
 * its noise and steers a null towards an interferer. */
#pragma once

#include "base/matrix.h"

typedef struct {
    int n_rx;
    double count;                  /* independent samples */
    stbc_cd sum[STBC_MAX_ENTRIES]; /* of y y^H; the lower triangle */
} stbc_covariance;

/* Adds n samples of rows[n_rx], each of which counts as `weight` of an independent one,
 * and has `gain` times the noise's power. */
void stbc_covariance_add(stbc_covariance* covariance,
                         stbc_cf* const* rows,
                         size_t first,
                         size_t n,
                         double weight,
                         double gain);
stbc_covariance stbc_covariance_pool(const stbc_covariance* a, const stbc_covariance* b);

static inline double stbc_covariance_power(const stbc_covariance* c, int rx)
{
    return creal(c->sum[rx * c->n_rx + rx]) / c->count;
}

/* From the covariance of signal and noise, the least noise worth telling apart on each
 * antenna: 50 dB under its own power, and for a dead one 120 dB under the others'. */
void stbc_noise_floors(const stbc_covariance* total, double* floors);

/* Kept within what the estimates can tell. */
static inline double stbc_snr_db(double signal, double noise)
{
    return 10 * log10(fmin(fmax(signal / noise, 1e-2), 1e10));
}

typedef enum { STBC_NOISE_WHITE, STBC_NOISE_UNEQUAL, STBC_NOISE_SHARED } stbc_noise_kind;

/* All zero, it changes nothing. */
typedef struct {
    stbc_noise_kind kind;
    int n_rx;
    stbc_cf forward[STBC_MAX_ENTRIES], back[STBC_MAX_ENTRIES]; /* lower triangular */
    double shared; /* the factor by which the antennas' noise falls without what they
                      share */
} stbc_whitener;

/* Takes the simplest kind that the samples do not refute, and at least `least`. Each
 * antenna's noise counts as no less than floors[n_rx]. */
stbc_whitener stbc_whitener_of(const stbc_covariance* covariance,
                               const double* floors,
                               stbc_noise_kind least);

/* In place, on rows[n_rx] + first. */
void stbc_whiten(const stbc_whitener* whitener,
                 stbc_cf* const* rows,
                 size_t first,
                 size_t n);

/* The inverse, on values[n_rx][n]. */
void stbc_unwhiten(const stbc_whitener* whitener, stbc_cf* values, size_t n);

/* The mean power on each antenna, once what has this covariance is whitened. */
double stbc_whitened_power(const stbc_whitener* whitener,
                           const stbc_covariance* covariance);
