/* From a burst's symbols to each user's bits, LLRs or equalised symbols. */
#include "modem/single/detection.h"

#include "codes/modulation.h"
#include "kernels/volk_ops.h"
#include "modem/single/slots.h"

#include <string.h>

/* Error correction cannot use more, and a sphere search is far quicker with a limit. */
#define LLR_LIMIT 16
/* For a detector with no soft output. Any size would do: all its bits count alike. */
#define HARD_LLR 4.0f

static stbc_status
create_decoders(stbc_detection* d, const stbc_receiver_config* config, stbc_error* error)
{
    const stbc_burst_format* f = d->format;
    const stbc_code_info* info = &f->code->info;
    stbc_decoder_config decoding = {
        config->n_rx, f->senders, config->detector, STBC_BITS, 2 * f->slot_len
    };
    STBC_TRY(stbc_decoder_create(f->code, &decoding, d->decoders + STBC_BITS, error));
    decoding.output = STBC_LLR;
    /* It differs in nothing else, so a refusal means that there is no soft output. */
    stbc_decoder** soft = d->decoders + STBC_LLR;
    if (stbc_decoder_create(f->code, &decoding, soft, error) == STBC_NO_MEMORY)
        return STBC_NO_MEMORY;
    if (*soft && (*soft)->llr_limit == INFINITY)
        (*soft)->llr_limit = LLR_LIMIT;
    if (!config->on_symbols || info->differential)
        return STBC_OK;
    decoding.output = STBC_SYMBOLS;
    decoding.detector = "mmse";
    if (stbc_decoder_create(f->code, &decoding, d->decoders + STBC_SYMBOLS, error) ==
        STBC_OK)
        return STBC_OK;
    decoding.detector = config->detector;
    return stbc_decoder_create(f->code, &decoding, d->decoders + STBC_SYMBOLS, error);
}

stbc_status stbc_detection_init(stbc_detection* d,
                                stbc_demodulator* demodulator,
                                const stbc_receiver_config* config,
                                stbc_pool* pool,
                                stbc_error* error)
{
    const stbc_burst_format* f = d->format = demodulator->format;
    const stbc_code_info* info = &f->code->info;
    const size_t n_blocks = STBC_MAX(stbc_longest_field(f).n_blocks, f->header.n_blocks);
    d->demodulator = demodulator;
    d->max_run = f->link.downlink ? stbc_ceil_div(1024, info->block_len) : SIZE_MAX;
    STBC_TRY(create_decoders(d, config, error));
    if (f->link.downlink)
        STBC_TRY(
            stbc_spreading_create(f->code, f->link.users, NULL, &d->spreading, error));
    for (int rx = 0; d->spreading && rx < config->n_rx; rx++)
        d->despread[rx] = STBC_NEW(pool, stbc_cf, d->max_run * info->block_len);
    for (int user = 0; user < f->senders; user++)
        d->out[user] =
            STBC_NEW(pool,
                     stbc_cf,
                     n_blocks * STBC_MAX((size_t)info->bits_per_block, f->block_len));
    if (f->pilot_len)
        stbc_tracker_init(&d->tracker, &demodulator->pilots, pool);
    return stbc_pool_check(pool, error);
}

void stbc_detection_release(stbc_detection* d)
{
    for (int i = 0; i < STBC_COUNT(d->decoders); i++)
        stbc_decoder_destroy(d->decoders[i]);
    stbc_spreading_destroy(d->spreading);
}

uint64_t stbc_detection_exhausted(const stbc_detection* d)
{
    const stbc_decoder* soft = d->decoders[STBC_LLR];
    return d->decoders[STBC_BITS]->exhausted + (soft ? soft->exhausted : 0);
}

const char* stbc_detection_warning(const stbc_detection* d)
{
    return d->decoders[d->decoders[STBC_LLR] ? STBC_LLR : STBC_BITS]->warning;
}

typedef struct {
    const stbc_demodulator* demodulator;
    const stbc_burst* burst;
} blanking;

/* The share of their amplitude that the blanker took from some symbols. */
static double loss_of(const blanking* b, size_t first, size_t end)
{
    const int sps = b->demodulator->sps;
    return stbc_blanker_loss(&b->demodulator->cleaner->blanker,
                             stbc_burst_sample(b->burst, sps, (double)first - 0.5),
                             stbc_burst_sample(b->burst, sps, (double)end - 0.5));
}

/* A tenth of a pilot's amplitude is an error 20 dB under the signal. */
static bool is_spoiled(const void* context, size_t first, size_t end)
{
    return loss_of(context, first, end) > 0.1;
}

/* Without a channel estimate, an antenna that hears nothing would add its noise in full.
 * The likelihood of a pair of blocks weighs an antenna by snr / (1 + 2 snr). Those near
 * the best are left as they are, as their own SNR is known no better. */
static void
weigh_antennas(const stbc_detection* d, const stbc_field* field, const double* powers)
{
    const stbc_burst_format* f = d->format;
    const stbc_demodulator* m = d->demodulator;
    const double gathering = f->slot_len ? (double)f->block_len / f->code->info.n_tx : 1;
    const stbc_preamble* p = &m->preamble;
    double weights[STBC_MAX_ANTENNAS], best = 0;
    for (int rx = 0; rx < m->n_rx; rx++) {
        /* Slots are mostly empty, so their mean power tells less than the sync's. */
        const double snr = f->slot_len && p->whitener.kind != STBC_NOISE_SHARED
                               ? fmax(stbc_covariance_power(&p->signal, rx) /
                                              stbc_covariance_power(&p->noise, rx) -
                                          1,
                                      0)
                               : gathering * fmax(powers[rx] / d->noise_var - 1, 0);
        weights[rx] = snr / (1 + 2 * snr);
        best = fmax(best, weights[rx]);
    }
    for (int rx = 0; rx < m->n_rx; rx++)
        if (weights[rx] < best / 2)
            stbc_scale(m->symbols[rx] + field->start,
                       (float)sqrt(weights[rx] / best),
                       field->end - field->start);
}

double stbc_detection_prepare(stbc_detection* d,
                              const stbc_burst* burst,
                              const stbc_field* field,
                              const size_t* ends)
{
    const stbc_burst_format* f = d->format;
    const stbc_demodulator* m = d->demodulator;
    if (f->pilot_len) {
        const blanking b = { m, burst };
        const double cfo = stbc_tracker_measure(
            &d->tracker, m->symbols, field, burst->blanks ? is_spoiled : NULL, &b);
        d->noise_var = d->tracker.noise_var;
        for (int user = 0; user < f->senders; user++)
            d->power[user] = stbc_tracker_follow(
                &d->tracker, user, ends ? ends[user] + 1 : d->tracker.n_pilots);
        return cfo;
    }
    const size_t n = field->end - field->start;
    double powers[STBC_MAX_ANTENNAS], mean = 0;
    for (int rx = 0; rx < m->n_rx; rx++) {
        powers[rx] = stbc_energy(m->symbols[rx] + field->start, n) / (double)n;
        mean += powers[rx] / m->n_rx;
    }
    d->noise_var = fmax(m->preamble.noise_var, 1e-6 * mean);
    d->power[0] = (mean - d->noise_var) * f->snr_per_power;
    weigh_antennas(d, field, powers);
    for (int rx = 0; f->slot_len && rx < m->n_rx; rx++)
        stbc_slots_unsign(f, field, m->symbols[rx]);
    return 0;
}

/* Points in[n_rx] at n blocks of the field, as the decoder takes them. */
static void fetch(const stbc_detection* d,
                  const stbc_field* field,
                  size_t block,
                  size_t n,
                  const void** in)
{
    for (int rx = 0; rx < d->demodulator->n_rx; rx++) {
        in[rx] = d->demodulator->symbols[rx] + stbc_block_start(d->format, field, block);
        if (d->spreading) {
            stbc_despread(
                d->spreading, d->format->link.user, 0, in[rx], n, d->despread[rx], NULL);
            in[rx] = d->despread[rx];
        }
    }
}

/* Gives the decoder the channel for the blocks from this one on. Returns how many. */
static size_t hold_channel(stbc_detection* d,
                           stbc_decoder* decoder,
                           const stbc_field* field,
                           size_t block)
{
    const stbc_burst_format* f = d->format;
    const size_t pilot = field->first_pilot + block / f->segment;
    const size_t step = stbc_ceil_div(f->segment, stbc_tracker_steps(&d->tracker, pilot));
    const size_t n =
        STBC_MIN(STBC_MIN(step, d->max_run),
                 STBC_MIN(f->segment - block % f->segment, field->n_blocks - block));
    const double middle =
        (double)stbc_block_start(f, field, block) + (double)(n * f->block_len - 1) / 2;
    stbc_decoder_set_channel(
        decoder, stbc_tracker_at(&d->tracker, pilot, middle), f->reach + 1, NULL);
    return n;
}

/* Turns bits into LLRs in place. Error correction then counts the bits that differ. */
static void widen(void* data, size_t n_bits)
{
    for (size_t i = n_bits; i-- > 0;)
        ((float*)data)[i] = ((const uint8_t*)data)[i] ? HARD_LLR : -HARD_LLR;
}

/* What blanking took from a block is as good as noise to the decoder, which knew nothing
 * of it. From a half on, the block is an erasure. */
static void
discount(const stbc_detection* d, const blanking* b, const stbc_field* field, int user)
{
    const stbc_burst_format* f = d->format;
    const size_t n_bits = f->code->info.bits_per_block, back = f->code->info.differential;
    for (size_t block = back; block < field->n_blocks; block++) {
        double loss = 0;
        for (size_t used = block - back; used <= block; used++) {
            const size_t start = stbc_block_start(f, field, used);
            loss = fmax(loss, loss_of(b, start, start + f->block_len));
        }
        const double trust =
            d->noise_var / (d->noise_var + loss * fmax(d->power[user], 0));
        if (loss > 0)
            stbc_scale_finite((float*)d->out[user] + (block - back) * n_bits,
                              n_bits,
                              loss < 0.5 ? (float)trust : 0);
    }
}

void stbc_detection_decode(stbc_detection* d,
                           const stbc_burst* burst,
                           const stbc_field* field,
                           stbc_format wanted)
{
    const stbc_burst_format* f = d->format;
    const stbc_format output = d->decoders[wanted] ? wanted : STBC_BITS;
    stbc_decoder* decoder = d->decoders[output];
    const size_t block_bytes = stbc_block_bytes(f->code, output);
    const double noise_var = d->noise_var / (f->slot_len ? 2 : 1);
    stbc_decoder_reset(decoder);
    stbc_decoder_set_noise_var(
        decoder, noise_var > 1e-30 && noise_var < 1e30 ? noise_var : 1, NULL);
    for (size_t block = 0, written = 0, n; block < field->n_blocks; block += n) {
        const void* in[STBC_MAX_ANTENNAS];
        void* out[STBC_MAX_USERS];
        n = f->pilot_len ? hold_channel(d, decoder, field, block)
                         : STBC_MIN(field->n_blocks - block, d->max_run);
        fetch(d, field, block, n, in);
        for (int user = 0; user < f->senders; user++)
            out[user] = (char*)d->out[user] + written * block_bytes;
        written += stbc_decoder_execute(decoder, in, n, out);
    }
    for (int user = 0; output != wanted && user < f->senders; user++)
        widen(d->out[user], stbc_field_bits(f, field));
    for (int user = 0; burst->blanks && wanted == STBC_LLR && user < f->senders; user++)
        discount(d, &(blanking){ d->demodulator, burst }, field, user);
}

size_t
stbc_detection_plot(stbc_detection* d, const stbc_burst* burst, const stbc_field* field)
{
    const stbc_burst_format* f = d->format;
    const stbc_demodulator* m = d->demodulator;
    if (f->pilot_len) {
        stbc_detection_decode(d, burst, field, STBC_SYMBOLS);
        return f->code->info.symbols_per_block;
    }
    const bool products = f->code->info.size && !f->slot_len && !d->spreading;
    const float power = (float)fmax(d->power[0], d->noise_var);
    stbc_cf* out = d->out[0];
    for (size_t at = field->start + f->block_len; at < field->end; at++) {
        stbc_cf sum = 0;
        for (int rx = 0; products && rx < m->n_rx; rx++)
            sum += m->symbols[rx][at] * conjf(m->symbols[rx][at - f->block_len]);
        *out++ =
            products ? sum / (power * (float)m->n_rx) : m->symbols[0][at] / sqrtf(power);
    }
    return f->block_len;
}
