// SPDX-License-Identifier: GPL-3.0-or-later
/* The markers are real, so I and Q are each a small real system with the same matrix. */
#include "modem/single/sounder.h"

#include "detect/least_squares.h"

/* The rows start where the last tap no longer reaches into the sync, and end in the quiet
 * field. Beyond MOST_UNKNOWNS too few of them are left to tell the residual. */
enum {
    ROWS = STBC_MARKER_LEN,
    UNKNOWNS = ROWS / 2,
    MOST_UNKNOWNS = 40,
    MOST_BEYOND = 15
};

static int first_row(const stbc_sounder* s) { return s->n_taps - 1 - s->first_tap; }

void stbc_sounder_init(stbc_sounder* s,
                       const stbc_burst_format* f,
                       int n_rx,
                       stbc_pool* pool)
{
    const int in_reach = f->reach + 1,
              beyond =
                  STBC_MAX(2, STBC_MIN(UNKNOWNS / f->chains - in_reach, MOST_BEYOND));
    *s = (stbc_sounder){ .format = f };
    const int n = f->chains * (in_reach + beyond);
    if (n > MOST_UNKNOWNS)
        return;
    /* The timing follows the strongest path, and most others come after it. */
    s->n_taps = in_reach + beyond;
    s->first_tap = (beyond + 2) / 3;
    s->columns = STBC_NEW(pool, double, n* ROWS);
    s->filters = STBC_NEW(pool, double, n* ROWS);
    s->errors = STBC_NEW(pool, double, n);
    s->response = STBC_NEW(pool, stbc_cf, n * n_rx);
    double* scratch = STBC_NEW(pool, double, n* n);
    if (pool->failed)
        return;
    for (int j = 0; j < n; j++) {
        float chips[STBC_MARKER_LEN];
        stbc_marker_chips(f, j / s->n_taps, chips);
        for (int row = 0, i = s->n_taps - 1 - j % s->n_taps; i < STBC_MARKER_LEN;
             row++, i++)
            s->columns[j * ROWS + row] = chips[i] / sqrt(f->code->info.n_tx);
    }
    stbc_least_squares(s->columns, n, ROWS, 1e-6, s->filters, s->errors, scratch);
}

/* A measured power, less the noise and three standard errors of that. */
static double beyond_chance(double power, double noise, double n_samples)
{
    return power > noise * (1 + 3 / sqrt(n_samples)) ? power - noise : 0;
}

stbc_sounding
stbc_sound(stbc_sounder* s, stbc_cf* const* symbols, int n_rx, double noise_var)
{
    const stbc_burst_format* f = s->format;
    const int n = f->chains * s->n_taps;
    double residual = 0, echoes = 0, errors = 0;
    for (int rx = 0; rx < n_rx; rx++) {
        const stbc_cf* y = symbols[rx] + f->marker + first_row(s);
        stbc_cd left[ROWS];
        for (int row = 0; row < ROWS; row++)
            left[row] = y[row];
        for (int j = 0; j < n; j++) {
            stbc_cd gain = 0;
            for (int row = 0; row < ROWS; row++)
                gain += s->filters[j * ROWS + row] * y[row];
            for (int row = 0; row < ROWS; row++)
                left[row] -= s->columns[j * ROWS + row] * gain;
            s->response[rx * n + j] = (stbc_cf)gain;
            const int tap = j % s->n_taps - s->first_tap;
            echoes += tap < 0 || tap > f->reach ? stbc_norm(gain) : 0;
            errors += tap < 0 || tap > f->reach ? s->errors[j] : 0;
        }
        for (int row = 0; row < ROWS; row++)
            residual += stbc_norm(left[row]);
    }
    /* The taps' errors are related, and the noise is itself an estimate, so each has
     * about half of the samples that it seems to. */
    const int n_residuals = n_rx * (ROWS - n),
              n_echoes = n_rx * (n - f->chains * (f->reach + 1));
    residual /= n_residuals;
    return (stbc_sounding){
        .echoes =
            beyond_chance(echoes, errors * fmax(residual, noise_var), n_echoes / 4.0) /
            (n_rx * f->code->info.n_tx),
        .unexplained = beyond_chance(residual, noise_var, n_residuals / 4.0)
    };
}

/* A chirp's cyclic shifts are orthogonal, so a few paths make a few peaks. Against the
 * opposite chirp they spread over eight shifts or more. The sum of the squared powers
 * tells the two apart. */
bool stbc_sync_is_mirrored(stbc_cf* const* rows, int n_rx)
{
    enum { PERIOD = STBC_SYNC_PERIOD, HALF = STBC_SYNC_HALF };
    stbc_cf chirp[2 * PERIOD];
    double peakiness[2] = { 0 };
    for (int i = 0; i < 2 * PERIOD; i++)
        chirp[i] = (stbc_cf)stbc_chirp(i, PERIOD);
    for (int shift = 0; shift < PERIOD; shift++) {
        double powers[2] = { 0 };
        for (int rx = 0; rx < n_rx; rx++) {
            stbc_cf sums[2] = { 0 };
            for (int i = PERIOD; i < HALF + PERIOD; i++) {
                sums[0] += rows[rx][i] * conjf(chirp[i % PERIOD + shift]);
                sums[1] += rows[rx][i] * chirp[i % PERIOD + shift];
            }
            for (int k = 0; k < 2; k++)
                powers[k] += stbc_normf(sums[k]);
        }
        for (int k = 0; k < 2; k++)
            peakiness[k] += powers[k] * powers[k];
    }
    return peakiness[1] > 1.3 * peakiness[0];
}
