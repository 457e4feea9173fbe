// SPDX-License-Identifier: GPL-3.0-or-later
/* The delays and mean powers of a channel's paths. */
#include "channel/echoes.h"

#include "base/numeric.h"

#include <string.h>

enum { MOST_DELAY = 1 << 16 }; /* of a path, in samples */

/* 3GPP TS 36.104, annex B.2, with delays in ns; and TR 38.901, tables 7.7.2-1 to 7.7.2-5,
 * with delays in units of the rms delay spread. Powers are in dB. */
typedef struct {
    const char* name;
    double direct; /* the line of sight, which arrives with the first path */
    bool is_tdl;
    int n_paths;
    double delays[24], gains[24];
} standard;

static const standard
    standards[] = {
        { "epa",
          -INFINITY,
          false,
          7,
          { 0, 30, 70, 90, 110, 190, 410 },
          { 0, -1, -2, -3, -8, -17.2, -20.8 } },
        { "eva",
          -INFINITY,
          false,
          9,
          { 0, 30, 150, 310, 370, 710, 1090, 1730, 2510 },
          { 0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9 } },
        { "etu",
          -INFINITY,
          false,
          9,
          { 0, 50, 120, 200, 230, 500, 1600, 2300, 5000 },
          { -1, -1, -1, 0, 0, 0, -3, -5, -7 } },
        { "tdl-a",
          -INFINITY,
          true,
          23,
          { 0,      0.3819, 0.4025, 0.5868, 0.4610, 0.5375, 0.6708, 0.5750,
            0.7618, 1.5375, 1.8978, 2.2242, 2.1718, 2.4942, 2.5119, 3.0582,
            4.0810, 4.4579, 4.5695, 4.7966, 5.0066, 5.3043, 9.6586 },
          { -13.4, 0,     -2.2,  -4,    -6,    -8.2,  -9.9,  -10.5,
            -7.5,  -15.9, -6.6,  -16.7, -12.4, -15.2, -10.8, -11.3,
            -12.7, -16.2, -18.3, -18.9, -16.6, -19.9, -29.7 } },
        { "tdl-b",
          -INFINITY,
          true,
          23,
          { 0,      0.1072, 0.2155, 0.2095, 0.2870, 0.2986, 0.3752, 0.5055,
            0.3681, 0.3697, 0.5700, 0.5283, 1.1021, 1.2756, 1.5474, 1.7842,
            2.0169, 2.8294, 3.0219, 3.6187, 4.1067, 4.2790, 4.7834 },
          { 0,    -2.2, -4,   -3.2, -9.8, -1.2,  -3.4, -5.2,  -7.6,  -3,   -8.9, -9,
            -4.8, -5.7, -7.5, -1.9, -7.6, -12.2, -9.8, -11.4, -14.9, -9.2, -11.3 } },
        { "tdl-c",
          -INFINITY,
          true,
          24,
          { 0,      0.2099, 0.2219, 0.2329, 0.2176, 0.6366, 0.6448, 0.6560,
            0.6584, 0.7935, 0.8213, 0.9336, 1.2285, 1.3083, 2.1704, 2.7105,
            4.2589, 4.6003, 5.4902, 5.6077, 6.3065, 6.6374, 7.0427, 8.6523 },
          { -4.4,  -1.2,  -3.5,  -5.2,  -2.5, 0,     -2.2,  -3.9,
            -7.4,  -7.1,  -10.7, -11.1, -5.1, -6.8,  -8.7,  -13.2,
            -13.9, -13.9, -15.8, -17.1, -16,  -15.7, -21.6, -22.8 } },
        { "tdl-d",
          -0.2,
          true,
          13,
          { 0,
            0.035,
            0.612,
            1.363,
            1.405,
            1.804,
            2.596,
            1.775,
            4.042,
            7.937,
            9.424,
            9.708,
            12.525 },
          { -13.5,
            -18.8,
            -21,
            -22.8,
            -17.9,
            -20.1,
            -21.9,
            -22.9,
            -27.8,
            -23.6,
            -24.8,
            -30,
            -27.7 } },
        { "tdl-e",
          -0.03,
          true,
          14,
          { 0,
            0.5133,
            0.5440,
            0.5630,
            0.5440,
            0.7112,
            1.9092,
            1.9293,
            1.9589,
            2.6426,
            3.7136,
            5.4524,
            12.0034,
            20.6519 },
          { -22.03,
            -15.8,
            -18.1,
            -19.8,
            -22.9,
            -22.4,
            -18.6,
            -20.8,
            -22.6,
            -22.3,
            -25.6,
            -20.2,
            -29.8,
            -29.2 } },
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

static stbc_status settle_standard(stbc_channel_config* c,
                                   const standard* model,
                                   stbc_pool* pool,
                                   stbc_error* error)
{
    const char* scale = model->is_tdl ? "delay_spread" : "sample_rate";
    const double given = model->is_tdl ? c->delay_spread : c->sample_rate,
                 unit = model->is_tdl ? given : 1e-9 * given;
    if (given == 0)
        return STBC_REFUSE(error,
                           "model=%s needs %s, in %s",
                           c->model,
                           scale,
                           model->is_tdl ? "samples" : "Hz");
    STBC_TRY(model->is_tdl ? stbc_check_range(scale, given, 1e-3, 800, error)
                           : stbc_check_range(scale, given, 1, 1e10, error));
    double *delays, scattered = 0;
    float* powers;
    STBC_TRY(make_paths(c, model->n_paths, &delays, &powers, pool, error));
    for (int i = 0; i < c->n_taps; i++) {
        delays[i] = model->delays[i] * unit;
        powers[i] = (float)stbc_from_db(model->gains[i]);
        scattered += powers[i];
    }
    c->k_factor = stbc_from_db(model->direct) / scattered;
    c->model = c->k_factor > 0 ? "rician" : "rayleigh";
    return STBC_OK;
}

stbc_status stbc_echoes_settle(stbc_channel_config* c, stbc_pool* pool, stbc_error* error)
{
    const standard* model = NULL;
    for (int i = 0; c->model && i < STBC_COUNT(standards); i++)
        model = strcmp(c->model, standards[i].name) == 0 ? standards + i : model;
    const bool is_flat = c->n_taps == 1 && !c->path_delays,
               is_exponential = c->delay_spread != 0 && !(model && model->is_tdl);
    if ((model != NULL) + is_exponential + !is_flat > 1)
        return STBC_REFUSE(
            error,
            "give one kind of multipath: delay_spread, path_delays, profile, "
            "taps, or one of 3GPP's models");
    if (model)
        return settle_standard(c, model, pool, error);
    return is_exponential ? settle_exponential(c, pool, error) : STBC_OK;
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
