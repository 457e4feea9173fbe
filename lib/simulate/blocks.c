// SPDX-License-Identifier: GPL-3.0-or-later
/* Sets up a simulation of blocks, and runs it. */
#include "simulate/blocks.h"

enum { MAX_SAMPLES = 1 << 22 };

/* With room to read and write a whole word at the end. */
static size_t data_bytes(const stbc_simulator* s, const stbc_code* code)
{
    return s->batch * s->span * stbc_block_bytes(code, s->format) + 8;
}

static stbc_status create_senders(stbc_simulator* s, size_t n_samples, stbc_error* error)
{
    const stbc_link* link = &s->config->link;
    const stbc_code_info* info = &s->code->info;
    size_t most = 0;
    for (int user = 0; user < link->users; user++) {
        const stbc_code* own = stbc_code_of_user(s->code, s->config, user);
        stbc_sender* from = s->senders + user;
        STBC_TRY(stbc_check_companions(s->code, own, error));
        if (user == link->user && strcmp(own->info.spec, info->spec) != 0)
            return STBC_REFUSE(error,
                               "user %d is counted, so its code must be %.100s",
                               user,
                               info->spec);
        STBC_TRY(stbc_encoder_create(own, s->format, &from->encoder, error));
        most = STBC_MAX(most, data_bytes(s, own));
        from->data = STBC_NEW(&s->pool, uint8_t, data_bytes(s, own));
        for (int tx = 0; tx < info->n_tx; tx++) {
            stbc_cf* padded = STBC_NEW(&s->pool, stbc_cf, STBC_PAD + n_samples);
            STBC_TRY(stbc_pool_check(&s->pool, error));
            /* Stores are quickest when aligned, and most follow a reference block. */
            from->samples[tx] =
                padded + STBC_PAD - (info->differential ? info->block_len % STBC_PAD : 0);
            if (!link->downlink)
                s->sent[user * info->n_tx + tx] = from->samples[tx];
        }
    }
    s->bytes = STBC_NEW(&s->pool, uint8_t, most / 8 + 8);
    for (int tx = 0; link->downlink && tx < info->n_tx; tx++)
        s->sent[tx] = STBC_NEW(&s->pool, stbc_cf, n_samples * link->users);
    if (!link->downlink)
        return STBC_OK;
    STBC_TRY(stbc_spreading_create(s->code, link->users, NULL, &s->spreading, error));
    return stbc_spreading_set_levels(s->spreading, s->config->levels, error);
}

static stbc_status
create_channel(stbc_simulator* s, stbc_channel_config* config, stbc_error* error)
{
    const stbc_code_info* info = &s->code->info;
    if (config->cfo != 0 || config->ppm != 0 || config->delay != 0)
        return STBC_REFUSE(
            error,
            "carrier, clock and delay offsets need the receiver: simulate packets");
    if (config->fingers && !info->real_samples)
        return STBC_REFUSE(error, "fingers are for ppm, not %s", info->family);
    config->n_tx = s->n_inputs;
    config->senders = s->n_counted;
    config->sps = 1;
    config->hold = 0;
    config->signal_power = stbc_snr_reference(s->code);
    config->real = info->real_samples;
    config->fingers = info->real_samples ? STBC_MAX(config->fingers, 1) : 0;
    STBC_TRY(stbc_channel_create(config, &s->channel, error));
    if (!stbc_channel_has_taps(s->channel) || !stbc_channel_is_white(s->channel))
        return STBC_REFUSE(
            error,
            "multipath at any delay and a radio's faults need the receiver: "
            "simulate packets");
    return STBC_OK;
}

/* Batches are for fades that are drawn anew for each trial, and hold still within it. */
static stbc_status
choose_batch(stbc_simulator* s, const stbc_channel_config* channel, stbc_error* error)
{
    const stbc_code_info* info = &s->code->info;
    const bool plain = !s->config->link.downlink && !channel->real &&
                       channel->doppler == 0 && channel->backoff_db == INFINITY &&
                       !s->config->precoding.n_tx &&
                       !stbc_is_coherent_receiver(s->code, s->config) &&
                       (strcmp(channel->model, "rayleigh") == 0 ||
                        strcmp(channel->model, "rician") == 0) &&
                       channel->dc_db == -INFINITY && channel->n_taps <= info->memory + 1;
    s->span = s->config->blocks_per_trial + info->differential;
    const bool brief = info->differential ? s->span <= STBC_TILE
                                          : s->span == 1 && info->block_len <= STBC_PAD;
    if (!plain || !brief) {
        s->run = stbc_run_trial;
        s->batch = 1;
        return STBC_OK;
    }
    s->run = info->differential ? stbc_run_differential_batch : stbc_run_coherent_batch;
    s->batch = STBC_TILE / s->span;
    return stbc_fading_init(&s->fading, channel, &s->pool, error);
}

/* No room is quite flat, so of measured taps the receiver knows only as many as the
 * code's memory allows, and the others interfere. */
static stbc_status create_receiver(stbc_simulator* s, int fingers, stbc_error* error)
{
    const stbc_simulation* c = s->config;
    const stbc_code_info* info = &s->code->info;
    s->n_links = s->n_rx * s->n_counted * info->n_tx;
    s->n_taps = (int)stbc_channel_paths(s->channel) / (s->n_rx * s->n_inputs);
    if (c->channel.snapshots || info->differential)
        s->n_taps = STBC_MIN(s->n_taps, info->memory + 1);
    if (c->own.detect && s->format != STBC_BITS)
        return STBC_REFUSE(error,
                           "a detector of your own gives bits: leave out all_codewords");
    if (c->own.detect) {
        stbc_backlog_init(s);
        return STBC_OK;
    }
    const bool takes_pairs = stbc_is_coherent_receiver(s->code, c);
    for (int rx = 0; takes_pairs && rx < s->n_rx; rx++)
        s->pairs[rx] = STBC_NEW(&s->pool, stbc_cf, 2 * s->span * info->block_len);
    const stbc_decoder_config decoding = {
        s->n_rx, s->n_counted, takes_pairs ? "ml" : c->detector, s->format, fingers
    };
    STBC_TRY(stbc_decoder_create(s->code, &decoding, &s->decoder, error));
    return stbc_decoder_set_noise_var(
        s->decoder, stbc_channel_noise_var(s->channel), error);
}

static stbc_status build(stbc_simulator* s, stbc_error* error)
{
    const stbc_simulation* c = s->config;
    const stbc_code_info* info = &s->code->info;
    const int repeats = c->link.downlink ? c->link.users : 1;
    stbc_channel_config channel = c->channel;
    STBC_TRY(stbc_check_users(&c->link, error));
    const int most = MAX_SAMPLES / (info->block_len * repeats *
                                    STBC_MAX(STBC_MIN(channel.fingers, 256), 1));
    STBC_TRY(
        stbc_check_range("the blocks in a fade", c->blocks_per_trial, 1, most, error));
    s->format = c->all_codewords ? STBC_SYMBOLS : STBC_BITS;
    for (int user = 0; user < c->link.users; user++)
        if (!stbc_code_of_user(s->code, c, user)->info.size)
            s->format = STBC_BITS;

    s->n_rx = channel.n_rx;
    s->n_counted = c->link.users / repeats;
    s->n_inputs = c->precoding.n_tx ? c->precoding.n_tx : s->n_counted * info->n_tx;
    s->random = stbc_random_seed(channel.seed, STBC_STREAM_DATA);
    STBC_TRY(create_channel(s, &channel, error));
    STBC_TRY(choose_batch(s, &channel, error));
    STBC_TRY(create_receiver(s, channel.fingers, error));

    const size_t n_samples = s->batch * s->span * info->block_len;
    STBC_TRY(create_senders(s, n_samples, error));
    if (c->precoding.n_tx)
        STBC_TRY(stbc_precoding_init(s, error));
    for (int rx = 0; rx < s->n_rx; rx++) {
        s->heard[rx] = STBC_NEW(
            &s->pool, char, n_samples* repeats* stbc_channel_output_size(s->channel));
        s->despread[rx] =
            s->spreading ? STBC_NEW(&s->pool, stbc_cf, n_samples) : s->heard[rx];
    }
    for (int user = 0; user < s->n_counted; user++) {
        s->expected[user] = s->senders[s->spreading ? c->link.user : user].data;
        s->decided[user] =
            STBC_NEW(&s->pool, uint8_t, (s->pairs[0] ? 2 : 1) * data_bytes(s, s->code));
    }
    s->gains =
        STBC_NEW(&s->pool, stbc_cf, stbc_channel_paths(s->channel) * s->batch + STBC_PAD);
    s->taps = STBC_NEW(&s->pool, stbc_cf, stbc_channel_paths(s->channel) * s->batch);
    return stbc_pool_check(&s->pool, error);
}

static stbc_status run(stbc_simulator* s, stbc_error* error)
{
    STBC_TRY(build(s, error));
    const uint64_t trials = s->config->trials;
    for (uint64_t done = 0; done < trials; done += s->batch) {
        const size_t n = STBC_MIN(trials - done, s->batch);
        STBC_TRY(s->run(s, done, n, error));
        if (s->decoder)
            stbc_count_errors(s, s->expected, s->decided, n);
        else
            STBC_TRY(stbc_backlog_add(s, n, done + n == trials, error));
    }
    stbc_counts* counts = s->counts;
    counts->trials.sent = trials;
    counts->blocks.sent = trials * s->config->blocks_per_trial *
                          (s->config->counts_one_user ? 1 : s->n_counted);
    counts->symbols.sent = counts->blocks.sent * s->code->info.symbols_per_block;
    counts->bits.sent =
        s->format == STBC_BITS ? counts->blocks.sent * s->code->info.bits_per_block : 0;
    counts->exhausted = s->decoder ? stbc_decoder_exhausted(s->decoder) : 0;
    return STBC_OK;
}

stbc_simulation stbc_simulation_defaults(void)
{
    const stbc_transmitter_config sending = stbc_transmitter_defaults();
    return (stbc_simulation){ .channel = stbc_channel_defaults(),
                              .trials = 1000,
                              .link = sending.link,
                              .blocks_per_trial = 1,
                              .waveform = sending.waveform,
                              .fec_spec = sending.fec_spec };
}

stbc_status stbc_simulate(const stbc_code* code,
                          const stbc_simulation* simulation,
                          stbc_counts* counts,
                          stbc_error* error)
{
    *counts = (stbc_counts){ 0 };
    if (simulation->packet_size)
        return stbc_simulate_packets(code, simulation, counts, error);
    stbc_simulator s = { .code = code, .config = simulation, .counts = counts };
    const stbc_status status = run(&s, error);
    for (int user = 0; user < STBC_MAX_DOWNLINK_USERS; user++)
        stbc_encoder_destroy(s.senders[user].encoder);
    stbc_spreading_destroy(s.spreading);
    stbc_channel_destroy(s.channel);
    stbc_decoder_destroy(s.decoder);
    stbc_pool_release(&s.pool);
    return status;
}
