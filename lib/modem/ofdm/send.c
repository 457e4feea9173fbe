// SPDX-License-Identifier: GPL-3.0-or-later
/* Lays the users' blocks out on the subcarriers, and makes the burst's samples. */
#include "kernels/volk_ops.h"
#include "modem/ofdm/backoff.h"
#include "modem/ofdm/modulator.h"

#include <string.h>

/* The peak's power over an antenna's mean. A Gaussian signal passes 10 dB in 1 of 22000
 * samples, and limiting it there leaves an error of exp(-10) / 20: -57 dB. */
#define HEADROOM 10.0

typedef struct {
    stbc_ofdm_format format; /* of the first stream; the others differ in their fields */
    stbc_modulator modulator;
    int sender;
    size_t padding;
    double peak;
    float scale; /* a subcarrier's size */
    stbc_cf* stfs[STBC_MAX_ANTENNAS];
    stbc_cf* samples[STBC_MAX_ANTENNAS];      /* from the start of the padding */
    stbc_cf* blocks[STBC_MAX_DOWNLINK_USERS]; /* [subcarrier][time] */
    stbc_cf *spread, *elements;               /* the same; and [time][subcarrier] */
} sender;

/* The end has room for both signs of a clock offset, so that a receiver never has to wait
 * for the next burst. */
static size_t burst_len(const void* state, size_t end)
{
    const sender* s = state;
    const stbc_ofdm_format* f = &s->format;
    const size_t n = f->origin + end * f->len;
    return n + 2 * (s->padding + stbc_clock_slack(n));
}

static stbc_status create(const stbc_tx_settings* settings,
                          const stbc_tx_frame* frame,
                          stbc_tx_waveform* made,
                          stbc_error* error)
{
    stbc_pool* pool = settings->pool;
    sender* s = made->state = STBC_NEW(pool, sender, 1);
    STBC_TRY(stbc_pool_check(pool, error));
    const stbc_ofdm_format* f = &s->format;
    STBC_TRY(stbc_ofdm_format_init(
        &s->format, frame->streams->layout.code, settings->phy, error));
    s->format.signs = stbc_pn_signs(settings->pn, 0, f->n_subcarriers, pool);
    s->padding = settings->padding;
    s->peak = settings->peak;
    const double each = s->peak * s->peak / (HEADROOM * settings->concentration);
    made->signal_power = each * f->n_tx;
    s->sender = settings->phy->link.downlink ? 0 : settings->phy->link.user;
    made->lead = s->padding;
    s->scale = (float)sqrt(made->signal_power / f->n_subcarriers);

    size_t block_len = f->layout.block_len;
    for (int i = 0; i < settings->phy->n_codes; i++)
        block_len = STBC_MAX(block_len, (size_t)settings->phy->codes[i]->info.block_len);
    const size_t row = block_len * f->n_subcarriers,
                 stf_len = (size_t)f->stf.end * f->step;
    for (int i = 0; i < frame->n_streams; i++)
        s->blocks[i] = STBC_NEW(pool, stbc_cf, row / frame->n_streams);
    s->spread = STBC_NEW(pool, stbc_cf, row);
    s->elements = STBC_NEW(pool, stbc_cf, row);
    for (int tx = 0; tx < f->n_tx; tx++) {
        s->samples[tx] = STBC_NEW(pool, stbc_cf, burst_len(s, settings->longest));
        stbc_cf* stf = s->stfs[tx] = STBC_NEW(pool, stbc_cf, stf_len);
        STBC_TRY(stbc_pool_check(pool, error));
        stbc_ofdm_stf_write(f, s->sender * f->n_tx + tx, stf);
        stbc_scale(stf, (float)sqrt(each), stf_len);
    }
    return stbc_modulator_init(&s->modulator, f, pool, error);
}

static void destroy(void* state) { stbc_modulator_release(&((sender*)state)->modulator); }

static stbc_cf* symbol_at(const sender* s, int tx, size_t symbol)
{
    return s->samples[tx] + s->padding + s->format.origin + symbol * s->format.len;
}

static void send_symbol(const sender* s, int tx, size_t symbol, stbc_cf* elements)
{
    stbc_scale(elements, s->scale, s->format.n_subcarriers);
    stbc_modulator_write(&s->modulator, elements, symbol_at(s, tx, symbol));
}

static void send_pilot(const sender* s, int tx, size_t start)
{
    const stbc_ofdm_format* f = &s->format;
    const size_t symbol = start + stbc_pilot_symbol_of(f, s->sender, tx);
    memset(symbol_at(s, tx, start), 0, sizeof(stbc_cf) * f->pilot_len * f->len);
    stbc_ofdm_pilot_write(f, tx, symbol, s->elements);
    send_symbol(s, tx, symbol, s->elements);
}

/* Gathers a stream's block of this number from every subcarrier. Some differential codes
 * use one antenna at a time, so their antennas change places from subcarrier to
 * subcarrier. */
static void
gather(const sender* s, const stbc_tx_frame* frame, int stream, int tx, size_t block)
{
    const stbc_ofdm_format* f = &s->format;
    const stbc_stream* from = frame->streams + stream;
    const stbc_layout* l = &from->layout;
    const size_t in_header = l->header.n_blocks;
    const stbc_code_info* info =
        block < in_header ? &l->header.code->info : &l->code->info;
    const size_t len = info->block_len;
    stbc_cf* to = s->blocks[stream];
    if (block >= stbc_stream_blocks(from) || tx >= info->n_tx) {
        memset(to, 0, sizeof *to * len * f->n_subcarriers);
        return;
    }
    const size_t first = block < in_header ? block
                                           : in_header * (f->n_subcarriers - 1) + block,
                 apart = block < in_header ? in_header : from->payload.n_blocks;
    const float* signs = stbc_user_signs(f, s->sender + stream);
    const size_t start = (size_t)(stbc_stream_at(from, 0, first) - from->samples[0]);
    for (int c = 0, antenna = tx; c < f->n_subcarriers; c++) {
        const stbc_cf* x =
            (const stbc_cf*)(from->samples[antenna] + start) + c * apart * len;
        for (size_t i = 0; i < len; i++)
            *to++ = signs[c] * x[i];
        if (info->differential)
            antenna = antenna + 1 < info->n_tx ? antenna + 1 : 0;
    }
}

static void send_field(const sender* s,
                       const stbc_tx_frame* frame,
                       int tx,
                       const stbc_field* field,
                       size_t first)
{
    const stbc_layout* l = &s->format.layout;
    for (size_t block = 0; block < field->n_blocks; block++) {
        for (int stream = 0; stream < frame->n_streams; stream++)
            gather(s, frame, stream, tx, first + block);
        if (frame->spreading)
            stbc_spread(
                frame->spreading, (const stbc_cf* const*)s->blocks, l->lanes, s->spread);
        stbc_kernels_active()->split(frame->spreading ? s->spread : s->blocks[0],
                                     0,
                                     (int)field->block_len,
                                     l->lanes,
                                     s->elements,
                                     l->lanes);
        for (size_t i = 0; i < field->block_len; i++)
            send_symbol(
                s, tx, stbc_block_start(field, block) + i, s->elements + i * l->lanes);
    }
}

static void back_off(const sender* s, const stbc_tx_frame* frame, const stbc_field* field)
{
    const stbc_ofdm_format* f = &s->format;
    stbc_ofdm_symbols symbols = { .format = f, .n_symbols = field->end - field->start };
    for (int tx = 0; tx < f->n_tx; tx++)
        symbols.samples[tx] = symbol_at(s, tx, field->start);
    const stbc_backoff backoff =
        stbc_backoff_choose(&symbols, s->peak, s->scale * stbc_decision_margin(frame));
    stbc_backoff_apply(&backoff, s->samples, burst_len(s, field->end));
}

static void begin(void* state, const stbc_tx_frame* frame)
{
    const sender* s = state;
    const stbc_stream* lead = stbc_longest_stream(frame);
    stbc_ofdm_format f = s->format;
    f.layout = lead->layout;
    for (int tx = 0; tx < f.n_tx; tx++) {
        /* A back-off's delay may have moved the last STF into the noise gap. */
        memset(s->samples[tx], 0, sizeof(stbc_cf) * (s->padding + f.origin));
        memcpy(s->samples[tx] + s->padding,
               s->stfs[tx],
               sizeof(stbc_cf) * f.stf.end * f.step);
        for (size_t k = 0; k < stbc_ofdm_n_pilots(&f, &lead->payload); k++)
            send_pilot(s, tx, stbc_ofdm_pilot_start(&f, &lead->payload, k));
        send_field(s, frame, tx, &f.layout.header, 0);
        send_field(s, frame, tx, &lead->payload, f.layout.header.n_blocks);
        stbc_cf* end = symbol_at(s, tx, lead->payload.end);
        memset(end,
               0,
               sizeof *end * (s->samples[tx] + burst_len(s, lead->payload.end) - end));
    }
    if (lead->payload.is_frame)
        back_off(s, frame, &lead->payload);
    for (int tx = 0; tx < f.n_tx; tx++)
        stbc_limit(s->samples[tx], burst_len(s, lead->payload.end), s->peak);
}

static void read_samples(void* state, size_t first, size_t n, stbc_cf* const* out)
{
    const sender* s = state;
    for (int tx = 0; n && tx < s->format.n_tx; tx++)
        memcpy(out[tx], s->samples[tx] + first, sizeof(stbc_cf) * n);
}

const stbc_tx_ops stbc_ofdm_tx = { .create = create,
                                   .destroy = destroy,
                                   .burst_len = burst_len,
                                   .begin = begin,
                                   .read = read_samples };
