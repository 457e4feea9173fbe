// SPDX-License-Identifier: GPL-3.0-or-later
/* Lays the users' blocks out as a burst's symbols. */
#include "modem/single/shaper.h"
#include "modem/single/slots.h"

#include <string.h>

typedef struct {
    stbc_single_format
        format; /* of the first stream; the others differ in their fields */
    size_t padding;
    stbc_shaper shaper;
    stbc_cf* pilots[STBC_MAX_ANTENNAS];
    stbc_cf* symbols[STBC_MAX_ANTENNAS]; /* from the first of the STF; silence before */
} sender;

/* Symbol periods in a burst. The end has room for both signs of a clock offset, so that
 * a receiver never has to wait for the next burst. */
static size_t periods(const sender* s, size_t n_symbols)
{
    return n_symbols +
           2 * (s->padding + STBC_PULSE_HALF_LEN + stbc_clock_slack(n_symbols));
}

static size_t burst_len(const void* state, size_t end)
{
    const sender* s = state;
    return periods(s, end) * s->format.link.sps;
}

static stbc_status create(const stbc_tx_settings* settings,
                          const stbc_tx_frame* frame,
                          stbc_tx_waveform* made,
                          stbc_error* error)
{
    stbc_pool* pool = settings->pool;
    const stbc_code* code = frame->streams->layout.code;
    sender* s = made->state = STBC_NEW(pool, sender, 1);
    STBC_TRY(stbc_pool_check(pool, error));
    const stbc_single_format* f = &s->format;
    STBC_TRY(
        stbc_single_format_init(&s->format, code, settings->phy, settings->pn, error));
    s->padding = settings->padding;
    double peak = 0;
    for (int i = 0; i < frame->n_streams; i++)
        peak += frame->streams[i].layout.code->peak *
                (frame->spreading ? stbc_spreading_gain(frame->spreading, i) : 1);
    stbc_shaper_init(
        &s->shaper, f->link.sps, settings->peak * sqrt(frame->n_streams) / peak, pool);
    made->lead = (s->padding + STBC_PULSE_HALF_LEN) * f->link.sps;
    made->signal_power = s->shaper.scale * s->shaper.scale * stbc_snr_reference(code);
    for (int tx = 0; tx < code->info.n_tx; tx++) {
        s->pilots[tx] = STBC_NEW(pool, stbc_cf, f->pilot_len);
        stbc_cf* row =
            STBC_NEW(pool, stbc_cf, periods(s, settings->longest) + STBC_SHAPER_TAPS);
        STBC_TRY(stbc_pool_check(pool, error));
        const int chain = (f->link.downlink ? 0 : f->link.user) * code->info.n_tx + tx;
        s->symbols[tx] = row + s->padding + 2 * STBC_PULSE_HALF_LEN;
        stbc_preamble_write(f, chain, s->symbols[tx]);
        stbc_pilot_write(f, chain, s->pilots[tx]);
    }
    return STBC_OK;
}

/* Puts n blocks of the streams on the air. */
static void place_blocks(const stbc_single_format* f,
                         const stbc_tx_frame* frame,
                         const stbc_field* field,
                         int tx,
                         size_t first,
                         size_t n,
                         stbc_cf* to)
{
    const void* blocks = stbc_stream_at(frame->streams, tx, first);
    if (frame->spreading) {
        const stbc_cf* users[STBC_MAX_DOWNLINK_USERS];
        for (int user = 0; user < frame->n_streams; user++)
            users[user] =
                (const stbc_cf*)stbc_stream_at(frame->streams + user, tx, first);
        stbc_spread(frame->spreading, users, n, to);
    } else if (f->slot_len) {
        stbc_slots_place(f, blocks, first, n, to);
    } else {
        memcpy(to, blocks, sizeof *to * n * field->block_len);
    }
}

static void place_pilot(const sender* s, int tx, size_t number, stbc_cf* to)
{
    const stbc_single_format* f = &s->format;
    const float sign = stbc_pn_sign(f, number);
    for (size_t i = 0; i < f->pilot_len; i++)
        to[i] = sign * s->pilots[tx][i];
}

static void place_field(const sender* s,
                        const stbc_tx_frame* frame,
                        int tx,
                        const stbc_field* field,
                        size_t first)
{
    for (size_t block = 0, pilot = field->first_pilot, n; block < field->n_blocks;
         block += n) {
        stbc_cf* to = s->symbols[tx] + stbc_block_start(field, block);
        n = STBC_MIN(field->n_blocks - block, field->segment);
        place_blocks(&s->format, frame, field, tx, first + block, n, to);
        if (field->pilot_len)
            place_pilot(s, tx, ++pilot, to + n * field->block_len);
    }
}

/* On a downlink, all streams have their blocks on the grid of the longest. */
static void begin(void* state, const stbc_tx_frame* frame)
{
    const sender* s = state;
    const stbc_stream* lead = stbc_longest_stream(frame);
    const stbc_layout* l = &lead->layout;
    const size_t end = lead->payload.end;
    for (int tx = 0; tx < s->format.code->info.n_tx; tx++) {
        for (const stbc_stream* x = frame->streams; x < frame->streams + frame->n_streams;
             x++) {
            char* rest = stbc_stream_at(x, tx, stbc_stream_blocks(x));
            memset(rest, 0, stbc_stream_at(x, tx, stbc_stream_blocks(lead)) - rest);
        }
        if (l->header.pilot_len || l->pilot_len)
            place_pilot(
                s, tx, 0, s->symbols[tx] + stbc_pilot_start(l, &lead->payload, 0));
        place_field(s, frame, tx, &l->header, 0);
        place_field(s, frame, tx, &lead->payload, l->header.n_blocks);
        memset(s->symbols[tx] + end,
               0,
               sizeof(stbc_cf) * (periods(s, end) - end - s->padding));
    }
}

static void read_samples(void* state, size_t first, size_t n, stbc_cf* const* out)
{
    sender* s = state;
    for (int tx = 0; tx < s->format.code->info.n_tx; tx++)
        stbc_shaper_read(&s->shaper,
                         s->symbols[tx] - s->padding - STBC_PULSE_HALF_LEN,
                         first,
                         n,
                         out[tx]);
}

const stbc_tx_ops stbc_single_tx = {
    .create = create, .burst_len = burst_len, .begin = begin, .read = read_samples
};
