// SPDX-License-Identifier: GPL-3.0-or-later
/* The LTFs are real, so I and Q are each a small real system with the same matrix. */
#include "modem/single/sounder.h"

#include "detect/least_squares.h"

/* The rows start where the last tap no longer reaches into the STF, and end in the noise
 * gap. Beyond MOST_UNKNOWNS too few of them are left to tell the residual. */
enum { ROWS = STBC_LTF_LEN, UNKNOWNS = ROWS / 2, MOST_UNKNOWNS = 40, MOST_BEYOND = 15 };

static int first_row(const stbc_sounder* s) { return s->n_taps - 1 - s->first_tap; }

void stbc_sounder_init(stbc_sounder* s,
                       const stbc_single_format* f,
                       int n_rx,
                       stbc_pool* pool)
{
    const int n_inside = f->max_delay + 1,
              beyond =
                  STBC_MAX(2, STBC_MIN(UNKNOWNS / f->chains - n_inside, MOST_BEYOND));
    *s = (stbc_sounder){ .format = f };
    const int n = f->chains * (n_inside + beyond);
    if (n > MOST_UNKNOWNS)
        return;
    /* The timing follows the strongest path, and most others come after it. */
    s->n_taps = n_inside + beyond;
    s->first_tap = (beyond + 2) / 3;
    s->columns = STBC_NEW(pool, double, n* ROWS);
    s->filters = STBC_NEW(pool, double, n* ROWS);
    s->errors = STBC_NEW(pool, double, n);
    s->response = STBC_NEW(pool, stbc_cf, n * n_rx);
    double* scratch = STBC_NEW(pool, double, n* n);
    if (pool->failed)
        return;
    for (int j = 0; j < n; j++) {
        float chips[STBC_LTF_LEN];
        stbc_ltf_chips(f, j / s->n_taps, chips);
        for (int row = 0, i = s->n_taps - 1 - j % s->n_taps; i < STBC_LTF_LEN; row++, i++)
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
    const stbc_single_format* f = s->format;
    const int n = f->chains * s->n_taps;
    double residual = 0, multipath = 0, errors = 0;
    for (int rx = 0; rx < n_rx; rx++) {
        const stbc_cf* y = symbols[rx] + f->ltf + first_row(s);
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
            if (tap < 0 || tap > f->max_delay) {
                multipath += stbc_norm(gain);
                errors += s->errors[j];
            }
        }
        for (int row = 0; row < ROWS; row++)
            residual += stbc_norm(left[row]);
    }
    /* The taps' errors are related, and the noise is itself an estimate, so each has
     * about half of the samples that it seems to. */
    const int n_residuals = n_rx * (ROWS - n),
              n_outside = n_rx * (n - f->chains * (f->max_delay + 1));
    residual /= n_residuals;
    return (stbc_sounding){ .multipath = beyond_chance(multipath,
                                                       errors * fmax(residual, noise_var),
                                                       n_outside / 4.0) /
                                         (n_rx * f->code->info.n_tx),
                            .unexplained =
                                beyond_chance(residual, noise_var, n_residuals / 4.0) };
}

/* A chirp's cyclic shifts are orthogonal, so a few paths make a few peaks. Against the
 * opposite chirp they spread over eight shifts or more. The sum of the squared powers
 * tells the two apart. */
bool stbc_stf_is_mirrored(stbc_cf* const* rows, int n_rx)
{
    enum { PERIOD = STBC_STF_PERIOD, HALF = STBC_STF_HALF };
    const double clearly_more = 1.3; /* than noise makes of two equal sums */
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
    return peakiness[1] > clearly_more * peakiness[0];
}
