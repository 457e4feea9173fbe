// SPDX-License-Identifier: GPL-3.0-or-later
/* Wiener's filter along time. */
#include "modem/wiener.h"

/* The correlation is J0(x) = 1 - change / 2. This inverse is within 3% up to x = 2. */
double stbc_doppler_spread(double change, double time)
{
    const double fall = fmin(change / 2, 1);
    return 2 * sqrt(fall) * (1 + fall / 8 + fall * fall / 16) / (2 * STBC_PI * time);
}

static double correlation(double spread, double lag)
{
    const double x = 2 * STBC_PI * spread * lag;
    return x == 0 ? 1 : sin(x) / x;
}

void stbc_wiener_weights(
    double spread, double noise, const double* lags, int n, float* weights)
{
    stbc_cd covariance[STBC_WIENER_TAPS * STBC_WIENER_TAPS], x[STBC_WIENER_TAPS];
    for (int i = 0; i < n; i++) {
        for (int j = 0; j <= i; j++)
            covariance[i * n + j] =
                correlation(spread, lags[i] - lags[j]) + (i == j ? fmax(noise, 1e-6) : 0);
        x[i] = correlation(spread, lags[i]);
    }
    stbc_matrix_cholesky(n, covariance);
    stbc_matrix_solve(n, covariance, x);
    for (int i = 0; i < n; i++)
        weights[i] = (float)creal(x[i]);
}
