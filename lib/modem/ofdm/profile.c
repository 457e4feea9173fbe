// SPDX-License-Identifier: GPL-3.0-or-later
/* A sender's power against delay. */
#include "modem/ofdm/profile.h"

#include "kernels/volk_ops.h"

#include <string.h>

/* Responses whose mean shows a path as strong as the noise at its own delay. */
enum { ENOUGH = 32 };

stbc_status stbc_profiler_init(stbc_profiler* p,
                               const stbc_ofdm_grid* grid,
                               stbc_pool* pool,
                               stbc_error* error)
{
    const stbc_ofdm_format* f = grid->format;
    const int n_lags = f->fft / f->comb;
    const size_t most = STBC_MAX(ENOUGH, f->n_tx * grid->n_rx);
    *p = (stbc_profiler){ .grid = grid,
                          .n_lags = n_lags,
                          .first_lag = (f->prefix - n_lags) / 2,
                          .most = most,
                          .rows = STBC_NEW(pool, stbc_cf, 3 * grid->stride),
                          .taper =
                              STBC_NEW(pool, float, (size_t)f->comb * f->n_subcarriers),
                          .responses = STBC_NEW(pool, stbc_cf, most * n_lags),
                          .power = STBC_NEW(pool, float, n_lags),
                          .spare = STBC_NEW(pool, float, n_lags),
                          .paths = STBC_NEW(pool, double, n_lags) };
    STBC_TRY(stbc_pool_check(pool, error));
    for (int tx = 0; tx < f->comb; tx++)
        for (int c = 0; c < f->n_subcarriers;
             c++) { /* Hann's, as its side lobes fall fast */
            const double root = cos(STBC_PI * stbc_bin_of(f, c) / (f->n_subcarriers + 2));
            const float weight = stbc_in_comb(f, tx, c) ? (float)(root * root) : 0;
            p->taper[tx * f->n_subcarriers + c] = weight;
        }
    for (int k = 0; k <= STBC_BAND; k++)
        p->widening[k] =
            k ? (float)(sin(STBC_PI * k / f->fft) / (STBC_PI * k / f->fft)) : 1;
    p->sum = (float)(f->n_subcarriers + 2) / 2 / (float)f->comb;
    p->energy = 0.75f * p->sum;
    return stbc_fft_init(&p->fft, f->fft, 1, grid->stride, p->rows, error);
}

void stbc_profiler_release(stbc_profiler* p) { stbc_fft_release(&p->fft); }

static void respond(const stbc_profiler* p, const stbc_cf* elements, int tx, stbc_cf* out)
{
    const stbc_ofdm_format* f = p->grid->format;
    const float* taper = p->taper + tx % f->comb * f->n_subcarriers;
    const int half = f->n_subcarriers / 2, early = -p->first_lag;
    stbc_cf* lags = p->rows + p->grid->stride;
    volk_32fc_32f_multiply_32fc_u(p->rows + f->fft - half, elements, taper, half);
    volk_32fc_32f_multiply_32fc_u(p->rows + 1, elements + half, taper + half, half);
    stbc_fft_backward(&p->fft, p->rows, lags);
    memcpy(out, lags + f->fft - early, sizeof *out * early);
    memcpy(out + early, lags, sizeof *out * (p->n_lags - early));
}

static void add_power(const stbc_profiler* p, const stbc_cf* x, int n)
{
    volk_32fc_magnitude_squared_32f_u(p->spare, x, n);
    volk_32f_x2_add_32f_u(p->power, p->power, p->spare, n);
}

/* The first of the `len` lags along which the responses change the least. */
static int find_calm(const stbc_profiler* p, size_t count, int len)
{
    const int n = p->n_lags - 1;
    stbc_cf* steps = p->rows + p->grid->stride;
    memset(p->power, 0, sizeof(float) * n);
    for (const stbc_cf* x = p->responses; x < p->responses + count * p->n_lags;
         x += n + 1) {
        volk_32f_x2_subtract_32f_u(
            (float*)steps, (const float*)(x + 1), (const float*)x, 2 * n);
        add_power(p, steps, n);
    }
    int best = 0;
    double sum = 0, least = INFINITY;
    for (int i = 0; i < n; i++) {
        sum += p->power[i] - (i >= len - 1 ? (double)p->power[i - len + 1] : 0);
        if (i >= len - 2 && sum < least) {
            least = sum;
            best = i - len + 2;
        }
    }
    return best;
}

/* The subcarrier that is missing at DC takes one value from every lag of a response.
 * Where there is no path, that is all there is. Returns the power at those lags. */
static double mend_dc(const stbc_profiler* p, size_t count)
{
    const stbc_ofdm_format* f = p->grid->format;
    const stbc_kernels* kernels = stbc_kernels_active();
    const int n = p->n_lags, len = STBC_MAX(3, n / 5), calm = find_calm(p, count, len);
    memset(p->power, 0, sizeof(float) * n);
    for (size_t i = 0; i < count; i++) {
        stbc_cf* x = p->responses + i * n;
        if ((int)i / p->grid->n_rx % f->n_tx % f->comb == 0)
            kernels->split(x, kernels->sum(x + calm, len) / (float)len, 1, n, x, n);
        add_power(p, x, n);
    }
    volk_32f_s32f_multiply_32f_u(p->power, p->power, 1 / (p->energy * (float)count), n);
    double floor = 0;
    for (int i = calm; i < calm + len; i++)
        floor += p->power[i] / (double)len;
    return floor;
}

/* The top of a path is nearly Gaussian, so a parabola fits its logarithm. */
double stbc_profiler_peak(const stbc_profiler* p, const float* power)
{
    int top = 1;
    for (int i = 2; i < p->n_lags - 1; i++)
        top = power[i] > power[top] ? i : top;
    const double early = log((double)power[top - 1] / power[top]),
                 late = log((double)power[top + 1] / power[top]),
                 vertex = 0.5 * (early - late) / (early + late);
    return p->first_lag + top + (fabs(vertex) < 1 ? vertex : 0);
}

/* The taper widens a path by 2 of the band's own samples each way. Whatever is only noise
 * or distortion stays within a sixth of the floor. */
static double multipath_of(const stbc_profiler* p, double floor)
{
    const stbc_ofdm_format* f = p->grid->format;
    const double width = 2.0 * f->fft / f->n_subcarriers;
    double sum = 0;
    for (int i = 0, lag = p->first_lag; i < p->n_lags; i++, lag++)
        if (lag < -width || lag > f->prefix + width)
            sum += (p->power[i] - floor) / p->n_lags;
    return sum > floor / 6 ? sum * f->n_subcarriers * f->n_tx / (f->comb * f->fft) : 0;
}

/* The transform of the power that is not noise, from the lag `first` to `last`. A lag
 * stands for all delays within half a sample of it. */
static void
correlate(const stbc_profiler* p, int first, int last, double noise, stbc_profile* to)
{
    const int n = p->grid->format->fft;
    stbc_cf *lags = p->rows + p->grid->stride, *bins = lags + p->grid->stride;
    memset(lags, 0, sizeof *lags * n);
    for (int i = first; i <= last; i++) {
        const double power = fmax(p->power[i] - noise, 0), gain = power / (power + noise);
        lags[(p->first_lag + i + n) % n] = (float)(power / p->n_lags);
        to->left += power > 0 ? gain * gain / p->n_lags : 0;
    }
    stbc_fft_forward(&p->fft, lags, bins);
    for (int k = 0; k <= STBC_BAND; k++)
        to->covariance[k] = bins[k % n] * p->widening[k];
}

stbc_profile stbc_profile_measure(
    stbc_profiler* p, int sender, const size_t* pilots, size_t n, double noise_var)
{
    const stbc_ofdm_grid* g = p->grid;
    const stbc_ofdm_format* f = g->format;
    size_t count = 0;
    for (size_t k = 0; k < n && count + (size_t)f->n_tx * g->n_rx <= p->most; k++)
        for (int tx = 0; tx < f->n_tx; tx++)
            for (int rx = 0; rx < g->n_rx; rx++)
                respond(
                    p,
                    stbc_grid_at(g, rx, pilots[k] + stbc_pilot_symbol_of(f, sender, tx)),
                    tx,
                    p->responses + count++ * p->n_lags);
    const double floor = mend_dc(p, count);
    stbc_profile found = { .strongest = stbc_profiler_peak(p, p->power),
                           .floor = floor,
                           .multipath = multipath_of(p, floor) };
    /* The mean of `count` unit exponentials passes `chance` once in 1e4 times. */
    const double top = p->power[lrint(found.strongest) - p->first_lag],
                 chance = 1 + (3.7 * sqrt((double)count) + 4.5) / (double)count,
                 noise = fmax(noise_var, STBC_NOISE_FLOOR * top),
                 level = fmax(floor, noise);
    found.is_present = top > (chance + 1) * level && isfinite(top);
    /* A floor above the noise may be the tail of the multipath, so allow for it. */
    int first = p->n_lags, last = -1;
    for (int i = 0; i < p->n_lags; i++) {
        if (p->power[i] > chance * noise) {
            first = STBC_MIN(first, i);
            last = i;
        }
        if (p->power[i] > chance * level)
            p->paths[i] += p->power[i];
    }
    if (last < 0)
        correlate(p, -p->first_lag, f->prefix - p->first_lag, noise, &found);
    else
        correlate(
            p, STBC_MAX(first - 1, 0), STBC_MIN(last + 1, p->n_lags - 1), noise, &found);
    return found;
}

/* A path interferes by its power times its distance from the prefix. So a step pays while
 * more power lies beyond the edge ahead than would fall behind the other. */
int stbc_profiler_shift(stbc_profiler* p)
{
    const int prefix = p->grid->format->prefix, zero = -p->first_lag,
              most = STBC_MIN(prefix / 2, zero - 1);
    double* below = p->paths; /* becomes the power up to each lag */
    for (int i = 1; i < p->n_lags; i++)
        below[i] += below[i - 1];
    const double all = below[p->n_lags - 1];
    int shift = 0;
    while (shift < most && all - below[zero + shift + prefix] > below[zero + shift])
        shift++;
    while (shift <= 0 && shift > -most &&
           below[zero + shift - 1] > all - below[zero + shift + prefix - 1])
        shift--;
    memset(p->paths, 0, sizeof(double) * p->n_lags);
    return shift;
}
