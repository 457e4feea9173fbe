// SPDX-License-Identifier: GPL-3.0-or-later
/* The carrier and the noise, from the sync's repetition and from the quiet field. */
#include "modem/front/preamble.h"

#include "kernels/volk_ops.h"

enum { PERIOD = STBC_SYNC_PERIOD, HALF = STBC_SYNC_HALF };

/* The sync repeats through any channel, but for where its signs change and where it ends.
 * So many symbols after and before such a place are left out, for echoes beyond the
 * code's reach and for the pulse's tails. */
enum { AFTER_EDGE = 12, BEFORE_EDGE = 8 };

/* The sum of later[i] conj(rows[i]) over one period, in the whitened space. */
static stbc_cf
lag_product(const stbc_whitener* w, stbc_cf* const* rows, int n_rx, int first, int lag)
{
    stbc_cf copies[STBC_MAX_ANTENNAS][2 * PERIOD], *both[STBC_MAX_ANTENNAS] = { NULL },
                                                   total = 0;
    for (int rx = 0; rx < n_rx; rx++) {
        both[rx] = copies[rx];
        for (int i = 0; i < PERIOD; i++) {
            copies[rx][i] = rows[rx][first + i];
            copies[rx][PERIOD + i] = rows[rx][first + lag + i];
        }
    }
    stbc_whiten(w, both, 0, 2 * PERIOD);
    for (int rx = 0; rx < n_rx; rx++) {
        stbc_cf sum;
        volk_32fc_x2_conjugate_dot_prod_32fc_u(&sum, both[rx] + PERIOD, both[rx], PERIOD);
        total += sum;
    }
    return total;
}

/* Moose's (1994) estimator again, at four times the search's lag, so with a quarter of
 * the error. Under long multipath only the middle of the sync's lengthened second half is
 * free of other symbols' echoes. */
static double measure_cfo(const stbc_sync* sync,
                          const stbc_whitener* w,
                          stbc_cf* const* rows,
                          int n_rx,
                          int path)
{
    const bool lengthened = sync->end > STBC_SYNC_LEN;
    const int first = lengthened ? HALF + sync->reach : 0,
              end = sync->end - (lengthened ? sync->reach : 0);
    stbc_cf turn = 0;
    for (int i = first; i + HALF + PERIOD <= end; i += PERIOD)
        turn += (float)(stbc_sync_sign(i) * stbc_sync_sign(i + HALF)) *
                lag_product(w, rows, n_rx, path + i, HALF);
    return isfinite(stbc_normf(turn)) ? stbc_turns(turn) / HALF : 0;
}

/* Adds symbols to a covariance, less what is left of DC, which is no noise and lies at
 * minus the carrier that was taken out. That uses up one of them. */
static void add_without_dc(stbc_covariance* c,
                           stbc_cf* const* rows,
                           int first,
                           int n,
                           double cfo,
                           double weight,
                           double gain)
{
    stbc_cf dc[STBC_SYNC_LEN + 4 * STBC_MAX_REACH];
    for (int i = 0; i < n; i++)
        dc[i] = 1;
    stbc_rotate(dc, 0, -cfo, n);
    for (int rx = 0; rx < c->n_rx; rx++) {
        stbc_cf sum;
        volk_32fc_x2_conjugate_dot_prod_32fc_u(&sum, rows[rx] + first, dc, n);
        stbc_add_scaled(rows[rx] + first, dc, -sum / (float)n, n);
    }
    const double left = (n - 1.0) / n;
    stbc_covariance_add(c, rows, first, n, weight * left, gain * left);
}

/* The symbols of one half of the sync that repeat a period later. */
static int first_repeating(const stbc_sync* sync, int half)
{
    return half * HALF + sync->reach + AFTER_EDGE;
}

static int end_of_repeating(const stbc_sync* sync, int half)
{
    return (half ? sync->end - PERIOD : HALF) - BEFORE_EDGE;
}

/* By how much they turn in a period. Echoes bias the carrier's estimate enough to pass
 * for noise at -40 dB, so that serves only if they are too few. */
static stbc_cf measure_turn(const stbc_sync* sync,
                            const stbc_whitener* w,
                            stbc_cf* const* rows,
                            int n_rx,
                            double cfo)
{
    stbc_cf turn = 0;
    for (int half = 0; half < 2; half++)
        for (int i = first_repeating(sync, half);
             i + PERIOD <= end_of_repeating(sync, half);
             i += PERIOD)
            turn += (half ? -1.0f : 1.0f) * lag_product(w, rows, n_rx, i, PERIOD);
    const double size = stbc_norm(turn);
    return (stbc_cf)(size > 0 && isfinite(size) ? turn / sqrt(size)
                                                : stbc_phasor(cfo * PERIOD));
}

/* Each symbol less its repeat is noise of twice the power, whatever the channel.
 * Neighbours in time share a symbol, so three differences are worth two independent
 * samples. */
static stbc_covariance measure_differences(
    const stbc_sync* sync, stbc_cf* const* rows, int n_rx, stbc_cf turn, double carrier)
{
    stbc_covariance differences = { .n_rx = n_rx };
    for (int half = 0; half < 2; half++) {
        const int first = first_repeating(sync, half), end = end_of_repeating(sync, half);
        const stbc_cf back = (half ? -1.0f : 1.0f) * conjf(turn);
        for (int rx = 0; rx < n_rx; rx++)
            for (int i = first; i < end; i++)
                rows[rx][i] -= back * rows[rx][i + PERIOD];
        if (end - first > 1)
            add_without_dc(&differences, rows, first, end - first, carrier, 2.0 / 3, 2);
    }
    return differences;
}

/* Noise under a converter's step is rounded away in silence, and repeats with the sync. A
 * signal's data meets all of the rounding. */
static void add_rounding(stbc_covariance* c, const double* rounding)
{
    for (int rx = 0; rx < c->n_rx; rx++) {
        stbc_cd* sum = c->sum + rx * (c->n_rx + 1);
        *sum = creal(*sum) < rounding[rx] * c->count ? rounding[rx] * c->count : *sum;
    }
}

stbc_preamble stbc_preamble_measure(const stbc_sync* sync,
                                    stbc_cf* const* rows,
                                    int n_rx,
                                    int strongest,
                                    double carrier,
                                    const double* rounding)
{
    stbc_preamble p = { .signal = { .n_rx = n_rx } };
    stbc_covariance quiet = { .n_rx = n_rx };
    double floors[STBC_MAX_ANTENNAS];
    stbc_covariance_add(&p.signal, rows, sync->reach, sync->end - sync->reach, 1, 1);
    add_without_dc(
        &quiet, rows, sync->quiet + STBC_QUIET_EDGE, STBC_QUIET_USED, carrier, 1, 1);
    add_rounding(&quiet, rounding);
    for (int rx = 0; rx < n_rx; rx++) {
        p.sync_power += stbc_covariance_power(&p.signal, rx) / n_rx;
        p.quiet_power += stbc_covariance_power(&quiet, rx) / n_rx;
    }
    stbc_noise_floors(&p.signal, floors);
    const stbc_whitener rough = stbc_whitener_of(&quiet, floors, STBC_NOISE_WHITE);
    p.cfo = measure_cfo(sync, &rough, rows, n_rx, strongest);

    /* Fading spoils the differences, long echoes the quiet field, and a burst of noise
     * either. So if they differ by three standard errors, the lower one holds. */
    stbc_covariance differences = measure_differences(
        sync, rows, n_rx, measure_turn(sync, &rough, rows, n_rx, p.cfo), carrier);
    add_rounding(&differences, rounding);
    const stbc_covariance both = stbc_covariance_pool(&quiet, &differences);
    p.whitener = stbc_whitener_of(&both, floors, STBC_NOISE_WHITE);
    const stbc_whitener* judge = rough.kind == STBC_NOISE_WHITE ? &rough : &p.whitener;
    const double ratio = stbc_whitened_power(judge, &differences) /
                         stbc_whitened_power(judge, &quiet),
                 limit = exp(3 * sqrt((1 / quiet.count + 1 / differences.count) / n_rx));
    p.noise = ratio > limit ? quiet : ratio * limit < 1 ? differences : both;
    /* An interferer keeps its direction as its power varies, so all samples count. */
    if (p.noise.count < both.count && (ratio < 1 || rough.kind != STBC_NOISE_SHARED))
        p.whitener = stbc_whitener_of(&p.noise, floors, STBC_NOISE_WHITE);
    p.noise_var = stbc_whitened_power(&p.whitener, &p.noise);
    if (ratio > limit)
        p.change = 2 * (stbc_whitened_power(&p.whitener, &differences) - p.noise_var);
    return p;
}
