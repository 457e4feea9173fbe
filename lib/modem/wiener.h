// SPDX-License-Identifier: GPL-3.0-or-later
/* Wiener's filter along time, for fading with a flat Doppler spectrum. That shape is the
 * safe guess when only the spread is known (Li, Cimini and Sollenberger, 1998). */
#pragma once

#include "base/matrix.h"

enum { STBC_WIENER_TAPS = 8 };

/* The Doppler shift that makes a channel change so much in a time: by Jakes's spectrum,
 * and from the mean power of the change over the channel's own. */
double stbc_doppler_spread(double change, double time);

/* The weights of n pilots that lie `lags` after the time that is wanted. `noise` is a
 * pilot's, over the channel's power. */
void stbc_wiener_weights(
    double spread, double noise, const double* lags, int n, float* weights);
