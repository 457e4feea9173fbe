// SPDX-License-Identifier: GPL-3.0-or-later
/* The modem's pilots and its estimator, on a stream of frames. */
#include "modem/interpolator.h"
#include "modem/link.h"
#include "modem/single/pilots.h"

#include <stbc/training.h>
#include <string.h>

enum { HISTORY = 16, MOST_SAMPLES = 1 << 16 };

struct stbc_training {
    stbc_pool pool;
    stbc_training_info info;
    stbc_single_format format;
    stbc_pilots pilots;
    stbc_interpolator track;
    double residuals[HISTORY]; /* of the track's pilots */
    double start;              /* of the next frame */
    stbc_cf* sent[STBC_MAX_ANTENNAS];
    stbc_cf* values;
};

static stbc_status build(stbc_training* t,
                         const stbc_code* code,
                         const stbc_training_config* config,
                         stbc_error* error)
{
    if (code->info.differential)
        return STBC_REFUSE(
            error, "%s is differential, and needs no pilots", code->info.family);
    const int n_rx = config->n_rx ? config->n_rx : 1;
    STBC_TRY(stbc_check_range("n_rx", n_rx, 1, STBC_MAX_ANTENNAS, error));
    STBC_TRY(stbc_check_range(
        "blocks", config->blocks, 0, (int)(MOST_SAMPLES / code->info.block_len), error));
    stbc_link link = stbc_link_defaults();
    link.users = config->users ? config->users : 1;
    link.user = config->user;
    stbc_phy phy;
    STBC_TRY(stbc_phy_init(&phy, code, &link, NULL, error));
    STBC_TRY(stbc_single_format_init(&t->format, code, &phy, NULL, error));
    STBC_TRY(stbc_pilots_init(&t->pilots, &t->format, n_rx, &t->pool, error));

    const stbc_layout* l = &t->format.layout;
    const size_t blocks = config->blocks ? (size_t)config->blocks : l->segment;
    t->info = (stbc_training_info){ blocks,
                                    blocks * l->block_len,
                                    blocks * l->block_len + l->pilot_len,
                                    t->pilots.n_paths };
    stbc_interpolator_init(&t->track, t->info.n_paths, HISTORY, &t->pool);
    t->values = STBC_NEW(&t->pool, stbc_cf, t->info.n_paths);
    for (int tx = 0; tx < code->info.n_tx; tx++) {
        t->sent[tx] = STBC_NEW(&t->pool, stbc_cf, l->pilot_len);
        STBC_TRY(stbc_pool_check(&t->pool, error));
        stbc_pilot_write(&t->format, link.user * code->info.n_tx + tx, t->sent[tx]);
    }
    return stbc_pool_check(&t->pool, error);
}

stbc_status stbc_training_create(const stbc_code* code,
                                 const stbc_training_config* config,
                                 stbc_training** training,
                                 stbc_error* error)
{
    STBC_CREATE(training, build(*training, code, config, error), stbc_training_destroy);
}

void stbc_training_destroy(stbc_training* t)
{
    if (t)
        stbc_pilots_release(&t->pilots);
    stbc_object_release(t);
}

const stbc_training_info* stbc_training_get_info(const stbc_training* t)
{
    return &t->info;
}

void stbc_training_reset(stbc_training* t)
{
    t->track.n = 0;
    t->start = 0;
}

void stbc_training_insert(const stbc_training* t,
                          const stbc_cf* const* in,
                          stbc_cf* const* out)
{
    for (int tx = 0; tx < t->format.code->info.n_tx; tx++) {
        memcpy(out[tx], in[tx], sizeof(stbc_cf) * t->info.data_len);
        memcpy(out[tx] + t->info.data_len,
               t->sent[tx],
               sizeof(stbc_cf) * t->format.layout.pilot_len);
    }
}

/* A pilot that holds NaN or an absurd value is left out. */
static void take_pilot(stbc_training* t, const stbc_cf* const* in)
{
    const stbc_pilots* p = &t->pilots;
    const size_t first = t->info.data_len + stbc_pilot_prefix(&t->format),
                 period = t->format.pilot_period;
    for (int rx = 0; rx < p->n_rx; rx++)
        memcpy(p->rows + rx * p->stride, in[rx] + first, sizeof(stbc_cf) * period);
    const stbc_pilot_energy energy = stbc_pilots_fit(p, 1, t->values).all;
    if (!(energy.captured + energy.residual < 1e24f))
        return;
    if (t->track.n == HISTORY) {
        stbc_interpolator_drop_first(&t->track);
        memmove(t->residuals, t->residuals + 1, sizeof(double) * t->track.n);
    }
    t->residuals[t->track.n] = energy.residual;
    stbc_pilots_by_antenna(
        p,
        t->values,
        stbc_interpolator_add(&t->track,
                              t->start + (double)first + (double)(period - 1) / 2));
}

double stbc_training_estimate(stbc_training* t,
                              const stbc_cf* const* in,
                              stbc_cf* const* out,
                              stbc_cf* channel)
{
    const stbc_single_format* f = &t->format;
    for (int rx = 0; rx < t->pilots.n_rx; rx++)
        memcpy(out[rx], in[rx], sizeof(stbc_cf) * t->info.data_len);
    take_pilot(t, in);
    double noise_var = 0;
    for (size_t k = 0; k < t->track.n; k++)
        noise_var += stbc_pilots_noise(&t->pilots, t->residuals[k]) / (double)t->track.n;
    if (t->track.n)
        stbc_interpolator_smooth(
            &t->track, noise_var * f->code->info.n_tx / (double)f->pilot_period);
    else
        memset(channel, 0, sizeof *channel * t->info.blocks * t->info.n_paths);
    const double len = (double)f->layout.block_len;
    for (size_t i = 0; t->track.n && i < t->info.blocks; i++)
        stbc_interpolator_at(&t->track,
                             t->start + (double)i * len + (len - 1) / 2,
                             channel + i * t->info.n_paths);
    t->start += (double)t->info.frame_len;
    return fmax(noise_var, 0);
}
