/* The channel as one pilot shows it. */
#include "modem/single/pilots.h"

#include "kernels/volk_ops.h"

stbc_status stbc_pilots_init(stbc_pilots* p,
                             const stbc_burst_format* f,
                             int n_rx,
                             stbc_pool* pool,
                             stbc_error* error)
{
    *p = (stbc_pilots){ .format = f,
                        .kernels = stbc_kernels_active(),
                        .n_rx = n_rx,
                        .n_paths = n_rx * f->chains * (f->reach + 1),
                        .stride = stbc_round_up(f->pilot_period, STBC_PAD) };
    if (!f->pilot_period)
        return STBC_OK;
    p->chirp = STBC_NEW(pool, stbc_cf, f->pilot_period);
    p->rows = STBC_NEW(pool, stbc_cf, 2 * n_rx * p->stride);
    STBC_TRY(stbc_pool_check(pool, error));
    p->lags = p->rows + n_rx * p->stride;
    for (size_t i = 0; i < f->pilot_period; i++)
        p->chirp[i] = (stbc_cf)conj(stbc_chirp((int64_t)i, (int64_t)f->pilot_period));
    return stbc_fft_init(&p->fft, (int)f->pilot_period, n_rx, p->stride, p->rows, error);
}

void stbc_pilots_release(stbc_pilots* p) { stbc_fft_release(&p->fft); }

/* conj(z[n - l]) = conj(z[n]) exp(2 pi j n l / period) conj(z[l]) */
stbc_pilot_fit stbc_pilots_fit(const stbc_pilots* p, float sign, stbc_cf* taps)
{
    const stbc_burst_format* f = p->format;
    const float period = (float)f->pilot_period,
                scale = sign * sqrtf((float)f->code->info.n_tx) / period;
    stbc_pilot_fit fit = { .all = { 0, 0 } };
    float totals[STBC_MAX_ANTENNAS];
    for (int rx = 0; rx < p->n_rx; rx++) {
        stbc_cf* row = p->rows + rx * p->stride;
        totals[rx] =
            p->kernels->dot((const float*)row, (const float*)row, 2 * f->pilot_period);
        volk_32fc_x2_multiply_32fc_u(row, row, p->chirp, (unsigned)f->pilot_period);
    }
    stbc_fft_backward(&p->fft, p->rows, p->lags);
    for (int chain = 0; chain < f->chains; chain++) {
        const size_t shift = stbc_pilot_shift(f, chain);
        for (int rx = 0; rx < p->n_rx; rx++)
            for (size_t lag = shift; lag <= shift + f->reach; lag++) {
                const stbc_cf value = p->lags[rx * p->stride + lag];
                fit.each[rx].captured += stbc_normf(value) / period;
                if (taps)
                    *taps++ = scale * value * p->chirp[lag];
            }
    }
    for (int rx = 0; rx < p->n_rx; rx++) {
        stbc_pilot_energy* own = fit.each + rx;
        /* Rounding leaves so much. */
        own->residual = fmaxf(totals[rx] - own->captured, 1e-6f * totals[rx]);
        fit.all.captured += own->captured;
        fit.all.residual += own->residual;
    }
    return fit;
}
