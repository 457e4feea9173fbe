// SPDX-License-Identifier: GPL-3.0-or-later
/* From a frame's runs to the blocks that a decoder takes. */
#include "modem/rx/despreader.h"

#include "kernels/volk_ops.h"

stbc_status
stbc_despreader_init(stbc_despreader* d, const stbc_rx_settings* s, stbc_error* error)
{
    const stbc_layout* l = s->layout;
    const stbc_link* link = &s->phy->link;
    const stbc_code_info* info = &l->code->info;
    *d = (stbc_despreader){
        .layout = l,
        .n_rx = s->n_rx,
        .user = link->user,
        .gain = l->gain,
        .signs = stbc_pn_signs(s->pn, STBC_PAYLOAD_PN, 0, s->pool),
        .block_len = l->block_len / (link->downlink ? link->users : 1),
        .n_paths = (size_t)s->n_rx * s->phy->senders * info->n_tx * (info->memory + 1),
    };
    for (int rx = 0; rx < s->n_rx; rx++)
        d->rows[rx] = STBC_NEW(s->pool, stbc_cf, stbc_longest_run(l) * d->block_len);
    if ((link->downlink || l->code != l->header.code) && !info->differential)
        d->channels = STBC_NEW(s->pool, stbc_cf, stbc_longest_run(l) * d->n_paths);
    return link->downlink
               ? stbc_spreading_create(l->code, link->users, NULL, &d->spreading, error)
               : STBC_OK;
}

void stbc_despreader_release(stbc_despreader* d) { stbc_spreading_destroy(d->spreading); }

/* Antennas within this share of the best weight are left as they are, as their own SNR is
 * known no better. */
#define NEAR_BEST 0.5

/* An antenna without signal would add its noise in full. The likelihood of a pair of
 * blocks weighs an antenna by snr / (1 + 2 snr). */
static float weight_of(const double* snrs, int n_rx, int rx)
{
    double best = 0;
    for (int other = 0; other < n_rx; other++)
        best = fmax(best, snrs[other]);
    const double own = fmax(snrs[rx], 0),
                 share = own / (1 + 2 * own) * (1 + 2 * best) / best;
    return share < NEAR_BEST ? (float)sqrt(share) : 1;
}

/* The pilots sound all antennas of the link's first code, at their own level. */
static const stbc_cf* own_channel(const stbc_despreader* d, const stbc_run* run)
{
    const stbc_layout* l = d->layout;
    const size_t n_own = l->code->info.n_tx, n_sounded = l->header.code->info.n_tx,
                 n_values = run->step ? run->n_blocks * d->n_paths : d->n_paths;
    if (!run->channel || (d->gain == 1 && n_own == n_sounded))
        return run->channel;
    const size_t row = n_own == n_sounded ? n_values : d->n_paths / d->n_rx;
    for (size_t first = 0; first < n_values; first += row) {
        const stbc_cf* from = run->channel + first / n_own * n_sounded;
        for (size_t i = 0; i < row; i++)
            d->channels[first + i] = d->gain * from[i];
    }
    return d->channels;
}

stbc_received_blocks
stbc_despreader_take(stbc_despreader* d, const stbc_run* run, const stbc_estimates* e)
{
    const stbc_code_info* info = &d->layout->code->info;
    const unsigned n = (unsigned)(run->n_blocks * d->block_len);
    for (int rx = 0; rx < d->n_rx; rx++) {
        const stbc_cf* from = run->samples[rx];
        stbc_cf* to = d->rows[rx];
        if (d->spreading) {
            stbc_despread(d->spreading, d->user, 0, from, run->n_blocks, to, NULL);
            from = to;
        }
        if (run->field->is_frame && !info->real_samples) {
            const size_t first =
                stbc_frame_index(d->layout, run->field, run->lane, run->block);
            stbc_scramble_blocks(d->signs, info, first, run->n_blocks, from, to);
            from = to;
        }
        const float weight =
            e && info->differential ? weight_of(e->snrs, d->n_rx, rx) : 1;
        if (weight < 1) {
            volk_32f_s32f_multiply_32f_u((float*)to, (const float*)from, weight, 2 * n);
            from = to;
        }
        d->samples[rx] = from;
    }
    /* A PPM decoder takes I and Q as two real fingers. */
    return (stbc_received_blocks){ .samples = d->samples,
                                   .n_rx = d->n_rx,
                                   .n_blocks = run->n_blocks,
                                   .block_len = d->block_len,
                                   .channel = own_channel(d, run),
                                   .n_paths = d->n_paths,
                                   .step = run->step ? d->n_paths : 0,
                                   .noise_var =
                                       e ? e->noise_var / (1 + info->real_samples) : 0 };
}
