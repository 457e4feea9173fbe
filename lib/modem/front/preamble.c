// SPDX-License-Identifier: GPL-3.0-or-later
/* The frequency offset and the noise, from the STF's repetition and from the noise gap.
 */
#include "modem/front/preamble.h"

#include "kernels/volk_ops.h"

enum { PERIOD = STBC_STF_PERIOD, HALF = STBC_STF_HALF };

/* The STF repeats through any channel, but for where its signs change and where it ends.
 * So many symbols after and before such a place are left out, for multipath beyond the
 * code's memory and for the pulse's tails. */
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
 * the error. Under long multipath only the middle of the STF's lengthened second half is
 * free of other symbols' multipath. */
static double measure_cfo(const stbc_stf_format* stf,
                          const stbc_whitener* w,
                          stbc_cf* const* rows,
                          int n_rx,
                          int path)
{
    const bool lengthened = stf->end > STBC_STF_LEN;
    const int first = lengthened ? HALF + stf->max_delay : 0,
              end = stf->end - (lengthened ? stf->max_delay : 0);
    stbc_cf rotation = 0;
    for (int i = first; i + HALF + PERIOD <= end; i += PERIOD)
        rotation += (float)(stbc_stf_sign(i) * stbc_stf_sign(i + HALF)) *
                    lag_product(w, rows, n_rx, path + i, HALF);
    return isfinite(stbc_normf(rotation)) ? stbc_turns(rotation) / HALF : 0;
}

/* Adds symbols to a covariance, less what is left of DC, which is no noise and lies at
 * minus the frequency offset that was taken out. That uses up one of them. */
static void add_without_dc(stbc_covariance* c,
                           stbc_cf* const* rows,
                           int first,
                           int n,
                           double cfo,
                           double weight,
                           double gain)
{
    stbc_cf dc[STBC_STF_LEN + 4 * STBC_MAX_DELAY];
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

/* The symbols of one half of the STF that repeat a period later. */
static int first_repeating(const stbc_stf_format* stf, int half)
{
    return half * HALF + stf->max_delay + AFTER_EDGE;
}

static int end_of_repeating(const stbc_stf_format* stf, int half)
{
    return (half ? stf->end - PERIOD : HALF) - BEFORE_EDGE;
}

/* Their phase rotation in a period. Multipath biases `cfo` enough to pass for noise at
 * -40 dB, so that serves only if no whole period repeats. */
static stbc_cf measure_rotation(const stbc_stf_format* stf,
                                const stbc_whitener* w,
                                stbc_cf* const* rows,
                                int n_rx,
                                double cfo)
{
    stbc_cf rotation = 0;
    for (int half = 0; half < 2; half++)
        for (int i = first_repeating(stf, half);
             i + PERIOD <= end_of_repeating(stf, half);
             i += PERIOD)
            rotation += (half ? -1.0f : 1.0f) * lag_product(w, rows, n_rx, i, PERIOD);
    const double size = stbc_norm(rotation);
    return (stbc_cf)(size > 0 && isfinite(size) ? rotation / sqrt(size)
                                                : stbc_phasor(cfo * PERIOD));
}

/* Each symbol less its repeat is noise of twice the power, whatever the channel.
 * Neighbours in time share a symbol, so three differences are worth two independent
 * samples. */
static stbc_covariance measure_differences(const stbc_stf_format* stf,
                                           stbc_cf* const* rows,
                                           int n_rx,
                                           stbc_cf rotation,
                                           double removed_cfo)
{
    stbc_covariance differences = { .n_rx = n_rx };
    for (int half = 0; half < 2; half++) {
        const int first = first_repeating(stf, half), end = end_of_repeating(stf, half);
        const stbc_cf back = (half ? -1.0f : 1.0f) * conjf(rotation);
        for (int rx = 0; rx < n_rx; rx++)
            for (int i = first; i < end; i++)
                rows[rx][i] -= back * rows[rx][i + PERIOD];
        if (end - first > 1)
            add_without_dc(
                &differences, rows, first, end - first, removed_cfo, 2.0 / 3, 2);
    }
    return differences;
}

/* Noise under a converter's step is rounded away in silence, and repeats with the STF. A
 * signal's data meets all of the rounding. */
static void add_rounding(stbc_covariance* c, const double* rounding)
{
    for (int rx = 0; rx < c->n_rx; rx++) {
        stbc_cd* sum = c->sum + rx * (c->n_rx + 1);
        if (creal(*sum) < rounding[rx] * c->count)
            *sum = rounding[rx] * c->count;
    }
}

stbc_preamble stbc_preamble_measure(const stbc_stf_format* stf,
                                    stbc_cf* const* rows,
                                    int n_rx,
                                    int strongest,
                                    double removed_cfo,
                                    const double* rounding)
{
    stbc_preamble p = { .signal = { .n_rx = n_rx } };
    stbc_covariance noise_gap = { .n_rx = n_rx };
    double floors[STBC_MAX_ANTENNAS];
    stbc_covariance_add(&p.signal, rows, stf->max_delay, stf->end - stf->max_delay, 1, 1);
    add_without_dc(&noise_gap,
                   rows,
                   stf->noise_gap + STBC_GAP_EDGE,
                   STBC_GAP_USED,
                   removed_cfo,
                   1,
                   1);
    add_rounding(&noise_gap, rounding);
    for (int rx = 0; rx < n_rx; rx++) {
        p.stf_power += stbc_covariance_power(&p.signal, rx) / n_rx;
        p.gap_power += stbc_covariance_power(&noise_gap, rx) / n_rx;
    }
    stbc_noise_floors(&p.signal, floors);
    const stbc_whitener rough = stbc_whitener_of(&noise_gap, floors, STBC_NOISE_WHITE);
    p.cfo = measure_cfo(stf, &rough, rows, n_rx, strongest);

    /* Fading spoils the differences, a long delay spread the noise gap, and a burst of
     * noise either. So if they differ by three standard errors, the lower one holds. */
    stbc_covariance differences = measure_differences(
        stf, rows, n_rx, measure_rotation(stf, &rough, rows, n_rx, p.cfo), removed_cfo);
    add_rounding(&differences, rounding);
    const stbc_covariance both = stbc_covariance_pool(&noise_gap, &differences);
    p.whitener = stbc_whitener_of(&both, floors, STBC_NOISE_WHITE);
    const stbc_whitener* judge = rough.kind == STBC_NOISE_WHITE ? &rough : &p.whitener;
    const double ratio = stbc_whitened_power(judge, &differences) /
                         stbc_whitened_power(judge, &noise_gap),
                 limit =
                     exp(3 * sqrt((1 / noise_gap.count + 1 / differences.count) / n_rx));
    if (ratio > limit)
        p.noise = noise_gap;
    else if (ratio * limit < 1)
        p.noise = differences;
    else
        p.noise = both;
    /* An interferer keeps its direction as its power varies, so all samples count. */
    if (p.noise.count < both.count && (ratio < 1 || rough.kind != STBC_NOISE_SHARED))
        p.whitener = stbc_whitener_of(&p.noise, floors, STBC_NOISE_WHITE);
    p.noise_var = stbc_whitened_power(&p.whitener, &p.noise);
    if (ratio > limit)
        p.change = 2 * (stbc_whitened_power(&p.whitener, &differences) - p.noise_var);
    return p;
}
