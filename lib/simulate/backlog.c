// SPDX-License-Identifier: GPL-3.0-or-later
/* Gathers trials for the caller's own detector, to which a call may cost much. */
#include "simulate/blocks.h"

enum { SAMPLES = 1 << 14 }; /* on an antenna in a call; more would leave the cache */

/* Bytes in a trial: of an antenna's samples, and of a user's bits. */
static size_t sample_bytes(const stbc_simulator* s)
{
    return s->span * s->code->info.block_len * stbc_channel_output_size(s->channel);
}

static size_t bit_bytes(const stbc_simulator* s)
{
    return s->span * s->code->info.bits_per_block;
}

void stbc_backlog_init(stbc_simulator* s)
{
    stbc_backlog* b = &s->backlog;
    b->capacity =
        stbc_ceil_div(SAMPLES, s->batch * s->span * s->code->info.block_len) * s->batch;
    for (int rx = 0; rx < s->n_rx; rx++)
        b->samples[rx] = STBC_NEW(&s->pool, char, b->capacity* sample_bytes(s));
    for (int user = 0; user < s->n_counted; user++) {
        b->sent[user] = STBC_NEW(&s->pool, uint8_t, b->capacity * bit_bytes(s) + 8);
        b->decided[user] = STBC_NEW(&s->pool, uint8_t, b->capacity * bit_bytes(s) + 8);
    }
    if (!s->code->info.differential)
        b->channel = STBC_NEW(
            &s->pool, stbc_cf, b->capacity * s->span * s->n_links * s->n_taps + STBC_PAD);
}

stbc_cf* stbc_backlog_channel(const stbc_simulator* s, size_t block)
{
    return s->backlog.channel + (s->backlog.n * s->span + block) * s->n_links * s->n_taps;
}

stbc_status stbc_backlog_add(stbc_simulator* s, size_t n, bool is_last, stbc_error* error)
{
    stbc_backlog* b = &s->backlog;
    const size_t samples = sample_bytes(s), bits = bit_bytes(s);
    for (int rx = 0; rx < s->n_rx; rx++)
        memcpy((char*)b->samples[rx] + b->n * samples, s->despread[rx], n * samples);
    for (int user = 0; user < s->n_counted; user++)
        memcpy(b->sent[user] + b->n * bits, s->expected[user], n * bits);
    b->n += n;
    if (b->n < b->capacity && !is_last)
        return STBC_OK;

    const stbc_own_detector* own = &s->config->own;
    const size_t step = s->code->info.differential && own->has_memory ? 1 : b->n;
    for (size_t trial = 0; trial < b->n; trial += step) {
        const void* in[STBC_MAX_ANTENNAS];
        void* out[STBC_MAX_USERS];
        for (int rx = 0; rx < s->n_rx; rx++)
            in[rx] = (char*)b->samples[rx] + trial * samples;
        for (int user = 0; user < s->n_counted; user++)
            out[user] = (uint8_t*)b->decided[user] + trial * bits;
        const stbc_blocks blocks = { .n_rx = s->n_rx,
                                     .users = s->n_counted,
                                     .fingers = STBC_MAX(s->config->channel.fingers, 1),
                                     .n_blocks = step * s->span,
                                     .samples = in,
                                     .channel = b->channel,
                                     .n_taps = s->n_taps,
                                     .noise_var = stbc_channel_noise_var(s->channel) };
        STBC_TRY(stbc_call_detector(own, &blocks, STBC_BITS, out, error));
    }
    stbc_count_errors(s, (const uint8_t* const*)b->sent, b->decided, b->n);
    b->n = 0;
    return STBC_OK;
}
