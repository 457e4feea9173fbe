// SPDX-License-Identifier: GPL-3.0-or-later
/* The delays and mean powers of a channel's paths. */
#include "channel/echoes.h"

#include "base/numeric.h"

#include <string.h>

enum { MOST_DELAY = 1 << 16 }; /* of a path, in samples */

/* 3GPP TS 36.104, annex B.2: delays in ns, and powers in dB. */
static const struct {
    const char* name;
    int n_paths;
    double delays[9], gains[9];
} standards[] = {
    { "epa", 7, { 0, 30, 70, 90, 110, 190, 410 }, { 0, -1, -2, -3, -8, -17.2, -20.8 } },
    { "eva",
      9,
      { 0, 30, 150, 310, 370, 710, 1090, 1730, 2510 },
      { 0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9 } },
    { "etu",
      9,
      { 0, 50, 120, 200, 230, 500, 1600, 2300, 5000 },
      { -1, -1, -1, 0, 0, 0, -3, -5, -7 } },
};

static stbc_status make_paths(stbc_channel_config* c,
                              int n,
                              double** delays,
                              float** powers,
                              stbc_pool* pool,
                              stbc_error* error)
{
    c->n_taps = n;
    c->path_delays = *delays = STBC_NEW(pool, double, n);
    c->profile = *powers = STBC_NEW(pool, float, n);
    return stbc_pool_check(pool, error);
}

/* Powers that fall by q in each step have an rms delay of step * sqrt(q) / (1 - q). Paths
 * a sample apart are as good as any closer ones, unless they would be too few. They end
 * at -40 dB, which leaves the rms 0.5% short. */
static stbc_status
settle_exponential(stbc_channel_config* c, stbc_pool* pool, stbc_error* error)
{
    STBC_TRY(stbc_check_range("delay_spread", c->delay_spread, 1e-3, 800, error));
    const double step = fmin(1, c->delay_spread / 2), steps = c->delay_spread / step;
    const double root = (sqrt(1 + 4 * steps * steps) - 1) / (2 * steps), q = root * root;
    double* delays;
    float* powers;
    STBC_TRY(make_paths(c, 1 + (int)(log(1e-4) / log(q)), &delays, &powers, pool, error));
    for (int i = 0; i < c->n_taps; i++) {
        delays[i] = i * step;
        powers[i] = (float)pow(q, i);
    }
    return STBC_OK;
}

static stbc_status
settle_standard(stbc_channel_config* c, int which, stbc_pool* pool, stbc_error* error)
{
    if (c->sample_rate == 0)
        return STBC_REFUSE(error, "model=%s needs sample_rate, in Hz", c->model);
    STBC_TRY(stbc_check_range("sample_rate", c->sample_rate, 1, 1e10, error));
    double* delays;
    float* powers;
    STBC_TRY(make_paths(c, standards[which].n_paths, &delays, &powers, pool, error));
    for (int i = 0; i < c->n_taps; i++) {
        delays[i] = standards[which].delays[i] * 1e-9 * c->sample_rate;
        powers[i] = (float)stbc_from_db(standards[which].gains[i]);
    }
    c->model = "rayleigh";
    return STBC_OK;
}

stbc_status stbc_echoes_settle(stbc_channel_config* c, stbc_pool* pool, stbc_error* error)
{
    int standard = -1;
    for (int i = 0; c->model && i < STBC_COUNT(standards); i++)
        standard = strcmp(c->model, standards[i].name) == 0 ? i : standard;
    const bool is_flat = c->n_taps == 1 && !c->path_delays;
    if ((standard >= 0) + (c->delay_spread != 0) + !is_flat > 1)
        return STBC_REFUSE(
            error,
            "give one kind of multipath: delay_spread, path_delays, profile, "
            "taps, or the model epa, eva or etu");
    if (standard >= 0)
        return settle_standard(c, standard, pool, error);
    return c->delay_spread != 0 ? settle_exponential(c, pool, error) : STBC_OK;
}

static double delay_of(const stbc_channel_config* c, int tx, int tap)
{
    return (c->path_delays ? c->path_delays[tap] : tap * c->sps) +
           (c->tx_skew ? c->tx_skew[tx] : 0);
}

stbc_status stbc_echoes_init(stbc_echoes* e,
                             const stbc_channel_config* c,
                             int n_taps,
                             stbc_pool* pool,
                             stbc_error* error)
{
    enum { HALF = STBC_INTERPOLATOR_TAPS / 2 };
    *e = (stbc_echoes){ .symbol_spaced = !c->path_delays && !c->tx_skew,
                        .memory = (n_taps - 1) * c->sps };
    if (e->symbol_spaced)
        return STBC_OK;
    if (c->path_delays && n_taps != c->n_taps)
        return STBC_REFUSE(error, "model=%s has delays of its own", c->model);
    for (int tap = 0; c->path_delays && tap < n_taps; tap++)
        STBC_TRY(stbc_check_range(
            "a path's delay", c->path_delays[tap], 0, MOST_DELAY, error));
    for (int tx = 0; c->tx_skew && tx < c->n_tx; tx++)
        STBC_TRY(stbc_check_range(
            "a sender's own delay or skew", c->tx_skew[tx], 0, MOST_DELAY, error));
    e->latency = HALF;
    e->paths = STBC_NEW(pool, stbc_path, (size_t)c->n_tx * n_taps);
    STBC_TRY(stbc_pool_check(pool, error));
    for (int i = 0; i < c->n_tx * n_taps; i++) {
        const double delay = delay_of(c, i / n_taps, i % n_taps) + HALF,
                     whole = ceil(delay);
        stbc_path* path = e->paths + i;
        path->back = (int)whole;
        if (delay != whole) {
            path->back += HALF - 1;
            path->filter = STBC_NEW(pool, float, STBC_INTERPOLATOR_TAPS);
            STBC_TRY(stbc_pool_check(pool, error));
            stbc_interpolator(whole - delay, path->filter);
        }
        e->memory = STBC_MAX(e->memory, path->back);
    }
    return STBC_OK;
}
