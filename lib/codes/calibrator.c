// SPDX-License-Identifier: GPL-3.0-or-later
/* Scales a coherent detector's LLRs when the noise is not given. */
#include "codes/calibrator.h"

#include "codes/modulation.h"
#include "codes/noise_tracker.h"
#include "kernels/volk_ops.h"

#include <string.h>

struct stbc_calibrator {
    stbc_encoder* encoder;
    stbc_noise_tracker noise;
    size_t max_blocks;
    uint8_t* bits;
    stbc_cf* sent[STBC_MAX_ANTENNAS]; /* after `memory` zeros, as the guard leaves them */
    stbc_cf* residual[STBC_MAX_ANTENNAS];
};

stbc_status stbc_calibrator_create(stbc_decoder* decoder, stbc_error* error)
{
    const stbc_code_info* info = &decoder->code->info;
    stbc_calibrator* c = decoder->calibrator =
        STBC_NEW(&decoder->pool, stbc_calibrator, 1);
    STBC_TRY(stbc_pool_check(&decoder->pool, error));
    c->max_blocks = stbc_ceil_div(1024, info->block_len);
    c->bits = STBC_NEW(&decoder->pool, uint8_t, c->max_blocks * info->bits_per_block);
    for (int i = 0; i < STBC_MAX_ANTENNAS; i++) {
        c->sent[i] = STBC_NEW(
            &decoder->pool, stbc_cf, info->memory + c->max_blocks * info->block_len);
        c->residual[i] =
            STBC_NEW(&decoder->pool, stbc_cf, c->max_blocks * info->block_len);
    }
    return stbc_encoder_create(decoder->code, STBC_BITS, &c->encoder, error);
}

void stbc_calibrator_destroy(stbc_calibrator* c)
{
    if (c)
        stbc_encoder_destroy(c->encoder);
}

void stbc_calibrator_reset(stbc_calibrator* c) { c->noise = (stbc_noise_tracker){ 0 }; }

float stbc_least_noise(const stbc_decoder* decoder, const stbc_cf* taps)
{
    const size_t n_links = stbc_decoder_n_links(decoder);
    float energy = 0;
    for (size_t i = 0; i < n_links * (decoder->code->info.memory + 1); i++)
        energy += stbc_normf(taps[i]);
    return fmaxf(1e-6f * energy / (float)n_links, 1e-30f);
}

static void take_away_varying(stbc_cf* restrict residual,
                              const stbc_cf* restrict sent,
                              const stbc_cf* taps,
                              size_t step,
                              size_t n,
                              int len)
{
    for (size_t block = 0; block < n; block++, taps += step)
        for (int t = 0; t < len; t++)
            *residual++ -= *taps * *sent++;
}

static void
take_away(stbc_decoder* decoder, stbc_links links, int user, const float* llrs, size_t n)
{
    const stbc_code_info* info = &decoder->code->info;
    stbc_calibrator* c = decoder->calibrator;
    void* sent[STBC_MAX_ANTENNAS];
    for (size_t i = 0; i < n * info->bits_per_block; i++)
        c->bits[i] = llrs[i] > 0;
    for (int tx = 0; tx < info->n_tx; tx++)
        sent[tx] = c->sent[tx] + info->memory;
    stbc_encode(c->encoder, c->bits, n, sent);
    for (int rx = 0; rx < decoder->n_rx; rx++)
        for (int tx = 0; tx < info->n_tx; tx++)
            if (links.block_step)
                take_away_varying(c->residual[rx],
                                  sent[tx],
                                  links.taps + (rx * decoder->users + user) * info->n_tx +
                                      tx,
                                  links.block_step,
                                  n,
                                  info->block_len);
            else
                for (int tap = 0; tap <= info->memory; tap++)
                    stbc_add_scaled(c->residual[rx],
                                    c->sent[tx] + info->memory - tap,
                                    -stbc_decoder_link(decoder, rx, user, tx)[tap],
                                    n * info->block_len);
}

void stbc_calibrate(stbc_decoder* decoder,
                    const void* const* in,
                    stbc_links links,
                    size_t n,
                    void* const* out)
{
    stbc_calibrator* c = decoder->calibrator;
    const size_t len = decoder->code->info.block_len,
                 n_bits = decoder->code->info.bits_per_block;
    for (size_t done = 0; done < n; done += c->max_blocks) {
        const size_t count = STBC_MIN(n - done, c->max_blocks);
        for (int rx = 0; rx < decoder->n_rx; rx++)
            memcpy(c->residual[rx],
                   (const stbc_cf*)in[rx] + done * len,
                   sizeof(stbc_cf) * count * len);
        for (int user = 0; user < decoder->users; user++)
            take_away(
                decoder, links, user, (const float*)out[user] + done * n_bits, count);
        for (size_t block = 0; block < count; block++, links.taps += links.block_step) {
            float energy = 0;
            for (int rx = 0; rx < decoder->n_rx; rx++)
                energy += stbc_energy(c->residual[rx] + block * len, len);
            const float noise = stbc_noise_track(&c->noise,
                                                 energy / (float)(len * decoder->n_rx)),
                        least = links.block_step ? stbc_least_noise(decoder, links.taps)
                                                 : decoder->noise;
            for (int user = 0; user < decoder->users; user++)
                stbc_scale_finite((float*)out[user] + (done + block) * n_bits,
                                  n_bits,
                                  decoder->noise / fmaxf(noise, least));
        }
    }
}
