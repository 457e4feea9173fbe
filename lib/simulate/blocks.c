/* Error rates of a code with ideal timing and, where it needs one, the true channel. */
#include "channel/fading.h"
#include "codes/bits.h"
#include "simulate/simulate.h"

#include <stbc/spreading.h>

/* Blocks at a time, when each has its own fade. */
enum { BATCH = STBC_TILE, MAX_SAMPLES = 1 << 22 };

typedef struct {
    stbc_encoder* encoder;
    uint8_t* data;
    void* samples[STBC_MAX_ANTENNAS];
} sender;

typedef struct {
    stbc_pool pool;
    const stbc_code* code;
    const stbc_simulation* config;
    stbc_counts* counts;
    stbc_random random;
    stbc_format format;
    int n_rx, n_inputs, n_counted;
    size_t n_blocks;   /* of data, at a time */
    size_t symbol_len; /* in data items */
    bool batched;

    sender senders[STBC_MAX_DOWNLINK_USERS];
    stbc_spreading* spreading;
    stbc_channel* channel;
    stbc_fading fading; /* if batched */
    stbc_decoder* decoder;
    void *sent[STBC_CHANNEL_MAX_INPUTS], *heard[STBC_MAX_ANTENNAS],
        *despread[STBC_MAX_ANTENNAS];
    void* decided[STBC_MAX_USERS];
    uint8_t* bytes;
    stbc_cf *gains, *taps;
} simulator;

static size_t data_bytes(const simulator* s, const stbc_code* code)
{
    return s->n_blocks * stbc_block_bytes(code, s->format);
}

static stbc_status create_senders(simulator* s, size_t n_samples, stbc_error* error)
{
    const stbc_link* link = &s->config->link;
    const stbc_code_info* info = &s->code->info;
    size_t most = 0;
    for (int user = 0; user < link->users; user++) {
        const stbc_code* own = stbc_code_of_user(s->code, s->config, user);
        sender* from = s->senders + user;
        STBC_TRY(stbc_check_companions(s->code, own, error));
        STBC_TRY(stbc_encoder_create(own, s->format, &from->encoder, error));
        most = STBC_MAX(most, data_bytes(s, own));
        from->data = STBC_NEW(&s->pool, uint8_t, data_bytes(s, own) + 8);
        for (int tx = 0; tx < info->n_tx; tx++) {
            from->samples[tx] = STBC_NEW(&s->pool, stbc_cf, n_samples);
            if (!link->downlink)
                s->sent[user * info->n_tx + tx] = from->samples[tx];
        }
    }
    s->bytes = STBC_NEW(&s->pool, uint8_t, most / 8 + 1);
    for (int tx = 0; link->downlink && tx < info->n_tx; tx++)
        s->sent[tx] = STBC_NEW(&s->pool, stbc_cf, n_samples * link->users);
    return link->downlink
               ? stbc_spreading_create(s->code, link->users, NULL, &s->spreading, error)
               : STBC_OK;
}

static stbc_status
create_channel(simulator* s, stbc_channel_config* config, stbc_error* error)
{
    const stbc_code_info* info = &s->code->info;
    if (config->cfo != 0 || config->ppm != 0 || config->delay != 0)
        return STBC_REFUSE(
            error,
            "carrier, clock and delay offsets need the receiver: simulate packets");
    if (config->fingers && !info->real_samples)
        return STBC_REFUSE(error, "fingers are for ppm, not %s", info->family);
    config->n_tx = s->n_inputs;
    config->sps = 1;
    config->hold = 0;
    config->signal_power = stbc_snr_reference(s->code);
    config->real = info->real_samples;
    config->fingers = info->real_samples ? STBC_MAX(config->fingers, 1) : 0;
    STBC_TRY(stbc_channel_create(config, &s->channel, error));
    s->batched = !info->differential && !s->config->link.downlink &&
                 s->config->blocks_per_trial == 1 && config->doppler == 0 &&
                 (strcmp(config->model, "rayleigh") == 0 ||
                  strcmp(config->model, "rician") == 0) &&
                 info->block_len <= STBC_PAD && config->dc_db == -INFINITY &&
                 config->n_taps <= info->memory + 1;
    return s->batched ? stbc_fading_init(&s->fading, config, &s->pool, error) : STBC_OK;
}

static stbc_status build(simulator* s, stbc_error* error)
{
    const stbc_simulation* c = s->config;
    const stbc_code_info* info = &s->code->info;
    const int repeats = c->link.downlink ? c->link.users : 1;
    stbc_channel_config channel = c->channel;
    STBC_TRY(stbc_check_range("users",
                              c->link.users,
                              1,
                              c->link.downlink ? STBC_MAX_DOWNLINK_USERS : STBC_MAX_USERS,
                              error));
    STBC_TRY(stbc_check_range("user", c->link.user, 0, c->link.users - 1, error));
    const int most = MAX_SAMPLES / (info->block_len * repeats *
                                    STBC_MAX(STBC_MIN(channel.fingers, 256), 1));
    STBC_TRY(
        stbc_check_range("the blocks in a fade", c->blocks_per_trial, 1, most, error));
    s->format = c->all_codewords && info->size && !c->codes ? STBC_SYMBOLS : STBC_BITS;
    s->symbol_len = stbc_format_items(s->code, s->format) / info->symbols_per_block;
    s->n_rx = channel.n_rx;
    s->n_counted = c->link.users / repeats;
    s->n_inputs = s->n_counted * info->n_tx;
    s->random = stbc_random_seed(channel.seed, STBC_STREAM_DATA);
    STBC_TRY(create_channel(s, &channel, error));
    const stbc_decoder_config decoding = {
        s->n_rx, s->n_counted, c->detector, s->format, channel.fingers
    };
    STBC_TRY(stbc_decoder_create(s->code, &decoding, &s->decoder, error));
    STBC_TRY(stbc_decoder_set_noise_var(
        s->decoder, stbc_channel_noise_var(s->channel), error));

    s->n_blocks = s->batched ? BATCH : c->blocks_per_trial;
    const size_t n_samples = (s->n_blocks + info->differential) * info->block_len;
    STBC_TRY(create_senders(s, n_samples, error));
    for (int rx = 0; rx < s->n_rx; rx++) {
        s->heard[rx] = STBC_NEW(
            &s->pool, char, n_samples* repeats* stbc_channel_output_size(s->channel));
        s->despread[rx] =
            s->spreading ? STBC_NEW(&s->pool, stbc_cf, n_samples) : s->heard[rx];
    }
    for (int user = 0; user < s->n_counted; user++)
        s->decided[user] = STBC_NEW(&s->pool, uint8_t, data_bytes(s, s->code) + 8);
    s->gains =
        STBC_NEW(&s->pool,
                 stbc_cf,
                 stbc_channel_paths(s->channel) * (s->batched ? BATCH : 1) + STBC_PAD);
    s->taps = STBC_NEW(
        &s->pool, stbc_cf, stbc_channel_paths(s->channel) * (s->batched ? BATCH : 1));
    return stbc_pool_check(&s->pool, error);
}

static void send(simulator* s, size_t n)
{
    const stbc_link* link = &s->config->link;
    size_t written = 0;
    for (sender* from = s->senders; from < s->senders + link->users; from++) {
        const stbc_code_info* info = &from->encoder->code->info;
        const size_t n_bytes =
            s->format == STBC_BITS ? stbc_ceil_div(n * info->bits_per_block, 8) : 0;
        stbc_random_bytes(&s->random, s->bytes, n_bytes);
        stbc_bytes_to_bits(s->bytes, n_bytes, from->data);
        for (size_t i = 0; s->format == STBC_SYMBOLS && i < n; i++)
            ((int32_t*)from->data)[i] = stbc_random_below(&s->random, info->size);
        stbc_encoder_reset(from->encoder);
        stbc_encoder_execute(from->encoder, from->data, n, from->samples, &written, NULL);
    }
    for (int tx = 0; s->spreading && tx < s->code->info.n_tx; tx++) {
        const stbc_cf* users[STBC_MAX_DOWNLINK_USERS];
        for (int user = 0; user < link->users; user++)
            users[user] = s->senders[user].samples[tx];
        stbc_spread(s->spreading, users, written, s->sent[tx]);
    }
}

/* The set bits among n unpacked ones. */
static inline uint64_t count_bits(const uint8_t* wrong, size_t n)
{
    uint64_t count = 0;
    for (size_t i = 0; i < n; i += 8) {
        uint64_t word;
        memcpy(&word, wrong + i, 8);
        word <<= n - i < 8 ? 8 * (8 - (n - i)) : 0;
        count += word * UINT64_C(0x0101010101010101) >> 56;
    }
    return count;
}

/* Replaces each decision by whether it is wrong, bit by bit or for a whole index. */
static void mark_errors(simulator* s, size_t n_blocks)
{
    const size_t n = n_blocks * stbc_format_items(s->code, s->format);
    for (int user = 0; user < s->n_counted; user++) {
        const uint8_t* restrict sent =
            s->senders[s->spreading ? s->config->link.user : user].data;
        uint8_t* restrict wrong = s->decided[user];
        if (s->format == STBC_BITS)
            for (size_t i = 0; i < n; i++)
                wrong[i] ^= sent[i];
        else
            for (size_t i = 0; i < n; i++)
                wrong[i] = memcmp(wrong + 4 * i, sent + 4 * i, 4) != 0;
    }
}

/* Adds the errors in some blocks, which are one trial. */
static void count_trial(simulator* s, size_t first, size_t n)
{
    const stbc_code_info* info = &s->code->info;
    const size_t block_len = s->format == STBC_BITS ? info->bits_per_block : 1;
    uint64_t bits = 0, symbols = 0, blocks = 0;
    for (int user = 0; user < s->n_counted; user++) {
        const uint8_t* wrong = (const uint8_t*)s->decided[user] + first * block_len;
        if (info->symbols_per_block == 1 && block_len <= 8) {
            for (size_t block = 0; block < n; block++) {
                const uint64_t count = count_bits(wrong + block * block_len, block_len);
                bits += count;
                blocks += count > 0;
            }
            symbols = blocks;
            continue;
        }
        for (size_t block = 0; block < n; block++) {
            const uint64_t before = bits;
            for (int k = 0; k < info->symbols_per_block; k++, wrong += s->symbol_len) {
                const uint64_t count = count_bits(wrong, s->symbol_len);
                bits += count;
                symbols += count > 0;
            }
            blocks += bits > before;
        }
    }
    stbc_tally_trial(&s->counts->bits, s->format == STBC_BITS ? bits : 0);
    stbc_tally_trial(&s->counts->symbols, symbols);
    stbc_tally_trial(&s->counts->blocks, blocks);
    stbc_tally_trial(&s->counts->trials, blocks > 0);
}

/* Errors are rare, so it goes from one to the next. */
static void count_batch(simulator* s, size_t n)
{
    const size_t n_bits = s->code->info.bits_per_block;
    for (size_t block = 0; block < n; block++) {
        size_t next = n * n_bits;
        for (int user = 0; user < s->n_counted; user++) {
            const uint8_t* wrong = s->decided[user];
            const uint8_t* found =
                memchr(wrong + block * n_bits, 1, next - block * n_bits);
            next = found ? (size_t)(found - wrong) : next;
        }
        if ((block = next / n_bits) < n)
            count_trial(s, block, 1);
    }
}

/* Trials of one block each, with the fades drawn and applied across the batch. The guard
 * keeps each block's echoes within it. */
static stbc_status run_batch(simulator* s, uint64_t first, size_t n, stbc_error* error)
{
    const stbc_fading* f = &s->fading;
    const size_t len = s->code->info.block_len;
    const float sigma = (float)sqrt(stbc_channel_noise_var(s->channel));
    send(s, n);
    stbc_fading_draw(&s->fading, BATCH, s->gains);
    for (int rx = 0, path = 0; rx < s->n_rx; rx++) {
        stbc_cf* heard = memset(s->heard[rx], 0, sizeof(stbc_cf) * n * len);
        f->kernels->add_noise(
            stbc_random_seed(s->config->channel.seed, STBC_STREAM_NOISE + rx).state,
            first * len,
            0,
            sigma,
            n * len,
            heard);
        for (int tx = 0; tx < s->n_inputs; tx++)
            for (int tap = 0; tap < f->n_taps; tap++, path++)
                f->kernels->fade_blocks(s->sent[tx],
                                        s->gains + path * BATCH,
                                        (int)len,
                                        n * len - tap,
                                        heard + tap);
    }
    f->kernels->merge(s->gains, BATCH, f->n_paths, n, s->taps);
    STBC_TRY(stbc_decoder_execute_varying(s->decoder,
                                          (const void* const*)s->heard,
                                          s->taps,
                                          f->n_taps,
                                          n,
                                          s->decided,
                                          error));
    mark_errors(s, n);
    count_batch(s, n);
    return STBC_OK;
}

static void propagate(simulator* s, size_t first, size_t n)
{
    const void* in[STBC_CHANNEL_MAX_INPUTS];
    void* out[STBC_MAX_ANTENNAS];
    for (int tx = 0; tx < s->n_inputs; tx++)
        in[tx] = (char*)s->sent[tx] + first * stbc_channel_input_size(s->channel);
    for (int rx = 0; rx < s->n_rx; rx++)
        out[rx] = (char*)s->heard[rx] + first * stbc_channel_output_size(s->channel);
    size_t n_in = n, n_out = n;
    stbc_channel_execute(s->channel, in, &n_in, out, &n_out);
}

/* A coherent decoder gets the true channel at the middle of each run of blocks. */
static stbc_status run_trial(simulator* s, stbc_error* error)
{
    const stbc_code_info* info = &s->code->info;
    const stbc_link* link = &s->config->link;
    const size_t total = s->n_blocks + info->differential,
                 len = (size_t)info->block_len * (s->spreading ? link->users : 1);
    const size_t step =
        !info->differential && stbc_channel_drifts(s->channel) ? 1 : total;
    send(s, s->n_blocks);
    stbc_channel_next_fade(s->channel);
    stbc_decoder_reset(s->decoder);
    for (size_t block = 0; block < total; block += step) {
        const size_t half = info->differential ? 0 : step * len / 2;
        if (!info->differential) {
            propagate(s, block * len, half);
            stbc_channel_taps(s->channel, s->taps);
            STBC_TRY(stbc_decoder_set_channel(s->decoder,
                                              s->taps,
                                              (int)stbc_channel_paths(s->channel) /
                                                  (s->n_rx * s->n_inputs),
                                              error));
        }
        propagate(s, block * len + half, step * len - half);
        const void* in[STBC_MAX_ANTENNAS];
        void* out[STBC_MAX_USERS];
        for (int rx = 0; rx < s->n_rx; rx++) {
            in[rx] = (stbc_cf*)s->despread[rx] + block * info->block_len;
            if (s->spreading)
                STBC_TRY(stbc_despread(s->spreading,
                                       link->user,
                                       s->config->alpha,
                                       (stbc_cf*)s->heard[rx] + block * len,
                                       step,
                                       (stbc_cf*)in[rx],
                                       error));
        }
        for (int user = 0; user < s->n_counted; user++)
            out[user] = (uint8_t*)s->decided[user] + block * info->bits_per_block;
        stbc_decoder_execute(s->decoder, in, step, out);
    }
    mark_errors(s, s->n_blocks);
    count_trial(s, 0, s->n_blocks);
    return STBC_OK;
}

static stbc_status run(simulator* s, stbc_error* error)
{
    STBC_TRY(build(s, error));
    const uint64_t trials = s->config->trials;
    for (uint64_t done = 0; done < trials; done += s->batched ? BATCH : 1)
        STBC_TRY(s->batched ? run_batch(s, done, STBC_MIN(trials - done, BATCH), error)
                            : run_trial(s, error));
    stbc_counts* counts = s->counts;
    counts->trials.sent = trials;
    counts->blocks.sent = trials * s->config->blocks_per_trial * s->n_counted;
    counts->symbols.sent = counts->blocks.sent * s->code->info.symbols_per_block;
    counts->bits.sent =
        s->format == STBC_BITS ? counts->blocks.sent * s->code->info.bits_per_block : 0;
    counts->exhausted = stbc_decoder_exhausted(s->decoder);
    return STBC_OK;
}

stbc_status stbc_simulate(const stbc_code* code,
                          const stbc_simulation* simulation,
                          stbc_counts* counts,
                          stbc_error* error)
{
    *counts = (stbc_counts){ 0 };
    if (simulation->packet_size)
        return stbc_simulate_packets(code, simulation, counts, error);
    simulator s = { .code = code, .config = simulation, .counts = counts };
    const stbc_status status = run(&s, error);
    for (int user = 0; user < STBC_MAX_DOWNLINK_USERS; user++)
        stbc_encoder_destroy(s.senders[user].encoder);
    stbc_spreading_destroy(s.spreading);
    stbc_channel_destroy(s.channel);
    stbc_decoder_destroy(s.decoder);
    stbc_pool_release(&s.pool);
    return status;
}
