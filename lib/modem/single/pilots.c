// SPDX-License-Identifier: GPL-3.0-or-later
/* The channel as one pilot shows it. */
#include "modem/single/pilots.h"

#include "kernels/volk_ops.h"

#include <string.h>

/* Senders' taps are so nearly orthogonal that each round takes 20 dB off their errors. */
enum { ROUNDS = 3 };

stbc_status stbc_pilots_init(stbc_pilots* p,
                             const stbc_single_format* f,
                             int n_rx,
                             stbc_pool* pool,
                             stbc_error* error)
{
    *p = (stbc_pilots){ .format = f,
                        .n_rx = n_rx,
                        .n_paths = n_rx * f->chains * (f->max_delay + 1),
                        .stride = stbc_round_up(f->pilot_period, STBC_PAD) };
    if (!f->layout.pilot_len)
        return STBC_OK;
    p->chirp = STBC_NEW(pool, stbc_cf, f->pilot_period);
    p->rows = STBC_NEW(pool, stbc_cf, 2 * n_rx * p->stride);
    p->rest = STBC_NEW(pool, stbc_cf, n_rx * p->stride);
    p->taps = STBC_NEW(pool, stbc_cf, p->n_paths);
    p->mixers = STBC_NEW(pool, stbc_cf, f->senders * p->stride);
    STBC_TRY(stbc_pool_check(pool, error));
    p->lags = p->rows + n_rx * p->stride;
    for (size_t i = 0; i < f->pilot_period; i++)
        p->chirp[i] = (stbc_cf)conj(stbc_chirp((int64_t)i, (int64_t)f->pilot_period));
    return stbc_fft_init(&p->fft, (int)f->pilot_period, n_rx, p->stride, p->rows, error);
}

void stbc_pilots_release(stbc_pilots* p) { stbc_fft_release(&p->fft); }

void stbc_pilots_by_antenna(const stbc_pilots* p, const stbc_cf* taps, stbc_cf* channel)
{
    const int chains = p->format->chains, n_taps = p->format->max_delay + 1;
    for (int chain = 0; chain < chains; chain++)
        for (int rx = 0; rx < p->n_rx; rx++)
            for (int tap = 0; tap < n_taps; tap++)
                channel[(rx * chains + chain) * n_taps + tap] = *taps++;
}

/* From what the taps captured of each antenna's total. */
static stbc_pilot_fit completed(stbc_pilot_fit fit, const float* totals, int n_rx)
{
    for (int rx = 0; rx < n_rx; rx++) {
        stbc_pilot_energy* own = fit.each + rx;
        own->residual =
            fmaxf(totals[rx] - own->captured, (float)STBC_NOISE_FLOOR * totals[rx]);
        fit.all.captured += own->captured;
        fit.all.residual += own->residual;
    }
    return fit;
}

/* conj(z[n - l]) = conj(z[n]) exp(2 pi j n l / period) conj(z[l]) */
stbc_pilot_fit stbc_pilots_fit(const stbc_pilots* p, float sign, stbc_cf* taps)
{
    const stbc_single_format* f = p->format;
    const float period = (float)f->pilot_period,
                scale = sign * sqrtf((float)f->code->info.n_tx) / period;
    stbc_pilot_fit fit = { .all = { 0, 0 } };
    float totals[STBC_MAX_ANTENNAS];
    for (int rx = 0; rx < p->n_rx; rx++) {
        stbc_cf* row = p->rows + rx * p->stride;
        totals[rx] = stbc_energy(row, f->pilot_period);
        volk_32fc_x2_multiply_32fc_u(row, row, p->chirp, (unsigned)f->pilot_period);
    }
    stbc_fft_backward(&p->fft, p->rows, p->lags);
    for (int chain = 0; chain < f->chains; chain++) {
        const size_t shift = stbc_pilot_shift(f, chain);
        for (int rx = 0; rx < p->n_rx; rx++)
            for (size_t lag = shift; lag <= shift + f->max_delay; lag++) {
                const stbc_cf value = p->lags[rx * p->stride + lag];
                fit.each[rx].captured += stbc_normf(value) / period;
                if (taps)
                    *taps++ = scale * value * p->chirp[lag];
            }
    }
    return completed(fit, totals, p->n_rx);
}

void stbc_pilots_tune(const stbc_pilots* p, const double* cfos)
{
    const size_t period = p->format->pilot_period;
    for (int i = 0; i < p->format->senders; i++) {
        stbc_cf* mixer =
            memcpy(p->mixers + i * p->stride, p->chirp, sizeof *mixer * period);
        stbc_rotate(mixer, cfos[i] * (double)(period - 1) / 2, -cfos[i], period);
    }
}

/* Fills the lags from what is left, as it is without one sender's frequency offset. */
static void look(const stbc_pilots* p, int sender)
{
    for (int rx = 0; rx < p->n_rx; rx++)
        volk_32fc_x2_multiply_32fc_u(p->rows + rx * p->stride,
                                     p->rest + rx * p->stride,
                                     p->mixers + sender * p->stride,
                                     (unsigned)p->format->pilot_period);
    stbc_fft_backward(&p->fft, p->rows, p->lags);
}

static float tap_scale(const stbc_single_format* f, float sign)
{
    return sign * sqrtf((float)f->code->info.n_tx) / (float)f->pilot_period;
}

/* Adds to a sender's taps what they can explain of the rest, and takes that out of it. */
static void refine(const stbc_pilots* p, int sender, float sign, stbc_cf* taps)
{
    const stbc_single_format* f = p->format;
    const int n_tx = f->code->info.n_tx;
    const unsigned period = (unsigned)f->pilot_period;
    look(p, sender);
    memset(p->rows, 0, sizeof(stbc_cf) * p->n_rx * p->stride);
    for (int chain = sender * n_tx; chain < (sender + 1) * n_tx; chain++)
        for (int rx = 0; rx < p->n_rx; rx++)
            for (size_t i = 0, lag = stbc_pilot_shift(f, chain);
                 i <= (size_t)f->max_delay;
                 i++, lag++) {
                const stbc_cf value = p->lags[rx * p->stride + lag];
                *taps++ += tap_scale(f, sign) * value * p->chirp[lag];
                p->rows[rx * p->stride + lag] = -value / (float)period;
            }
    stbc_fft_forward(&p->fft, p->rows, p->lags);
    for (int rx = 0; rx < p->n_rx; rx++) {
        stbc_cf *own = p->lags + rx * p->stride, *rest = p->rest + rx * p->stride;
        volk_32fc_x2_multiply_conjugate_32fc_u(
            own, own, p->mixers + sender * p->stride, period);
        volk_32fc_x2_add_32fc_u(rest, rest, own, period);
    }
}

/* Least squares, one sender at a time (Fessler and Hero, 1994). */
stbc_pilot_fit stbc_pilots_fit_apart(const stbc_pilots* p, float sign, stbc_cf* taps)
{
    const int senders = p->format->senders;
    const size_t n = p->n_rx * p->stride, period = p->format->pilot_period;
    float totals[STBC_MAX_ANTENNAS];
    stbc_pilot_fit fit = { .all = { 0, 0 } };
    memcpy(p->rest, p->rows, sizeof(stbc_cf) * n);
    memset(taps, 0, sizeof *taps * p->n_paths);
    for (int rx = 0; rx < p->n_rx; rx++)
        totals[rx] = stbc_energy(p->rest + rx * p->stride, period);
    for (int i = 0; i < ROUNDS * senders; i++)
        refine(p, i % senders, sign, taps + i % senders * (p->n_paths / senders));
    for (int rx = 0; rx < p->n_rx; rx++)
        fit.each[rx].captured =
            totals[rx] - stbc_energy(p->rest + rx * p->stride, period);
    return completed(fit, totals, p->n_rx);
}

/* A link's tap, or beside the taps what is left there. */
static stbc_cf
tap_at(const stbc_pilots* p, float sign, const stbc_cf* taps, int chain, int rx, int tap)
{
    const stbc_single_format* f = p->format;
    const size_t lag =
        (stbc_pilot_shift(f, chain) + f->pilot_period + tap) % f->pilot_period;
    return tap >= 0 && tap <= f->max_delay
               ? taps[(chain * p->n_rx + rx) * (f->max_delay + 1) + tap]
               : tap_scale(f, sign) * p->lags[rx * p->stride + lag] * p->chirp[lag];
}

double
stbc_pilots_delay(const stbc_pilots* p, float sign, const stbc_cf* taps, int sender)
{
    const int n_tx = p->format->code->info.n_tx;
    double most = 0, delay = 0;
    look(p, sender);
    for (int tap = -1; tap <= p->format->max_delay + 1; tap++) {
        double power = 0, lean = 0;
        for (int chain = sender * n_tx; chain < (sender + 1) * n_tx; chain++)
            for (int rx = 0; rx < p->n_rx; rx++) {
                const stbc_cf top = tap_at(p, sign, taps, chain, rx, tap);
                power += stbc_normf(top);
                lean += crealf(conjf(top) * (tap_at(p, sign, taps, chain, rx, tap + 1) -
                                             tap_at(p, sign, taps, chain, rx, tap - 1)));
            }
        /* For our pulse, the neighbours' difference over the top is 1.78 times a small
         * delay, and 1.26 at half a symbol. This meets both. */
        if (power > most) {
            most = power;
            delay = tap + lean / (1.78 * power + 0.59 * fabs(lean));
        }
    }
    return delay;
}
