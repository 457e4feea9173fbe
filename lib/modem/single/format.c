/* Where everything lies in a burst, and its known symbols. */
#include "modem/single/format.h"

#include "modem/single/pulse.h"
#include "modem/single/slots.h"

enum { MAX_BURST_SYMBOLS = 1 << 22, LEAST_PILOT = 16, LEAST_SEGMENT = 96 };

stbc_field stbc_field_at(const stbc_burst_format* f,
                         size_t start,
                         size_t first_pilot,
                         size_t n_blocks)
{
    const size_t n_segments = f->pilot_len ? stbc_ceil_div(n_blocks, f->segment) : 0;
    /* Users whose packets differ in length must still send their pilots together. */
    if (n_segments && f->link.users > 1)
        n_blocks = n_segments * f->segment;
    return (stbc_field){ start,
                         start + n_blocks * f->block_len + n_segments * f->pilot_len,
                         n_blocks,
                         first_pilot,
                         n_segments };
}

static size_t blocks_for(const stbc_burst_format* f, size_t n_bits)
{
    return stbc_ceil_div(n_bits, f->code->info.bits_per_block) +
           f->code->info.differential;
}

stbc_field stbc_payload_field(const stbc_burst_format* f, size_t len, bool fec)
{
    return stbc_field_at(f,
                         f->header.end,
                         f->header.n_segments,
                         blocks_for(f, stbc_payload_bits(len, fec)));
}

size_t stbc_field_bits(const stbc_burst_format* f, const stbc_field* field)
{
    return (field->n_blocks - f->code->info.differential) * f->code->info.bits_per_block;
}

size_t stbc_block_start(const stbc_burst_format* f, const stbc_field* field, size_t block)
{
    return field->start + block * f->block_len + block / f->segment * f->pilot_len;
}

size_t
stbc_pilot_start(const stbc_burst_format* f, const stbc_field* payload, size_t number)
{
    const stbc_field* field = number > f->header.n_segments ? payload : &f->header;
    const size_t segments = number - field->first_pilot;
    return (segments < field->n_segments
                ? stbc_block_start(f, field, segments * f->segment)
                : field->end) -
           f->pilot_len;
}

size_t stbc_max_payload(const stbc_burst_format* f, bool fec)
{
    size_t len = 0;
    for (size_t step = STBC_MAX_PAYLOAD; step; step /= 2)
        if (len + step <= STBC_MAX_PAYLOAD &&
            stbc_payload_field(f, len + step, fec).end <= MAX_BURST_SYMBOLS)
            len += step;
    return len;
}

stbc_field stbc_longest_field(const stbc_burst_format* f)
{
    const stbc_field plain = stbc_payload_field(f, stbc_max_payload(f, false), false);
    const stbc_field coded = stbc_payload_field(f, stbc_max_payload(f, true), true);
    return plain.end > coded.end ? plain : coded;
}

/* Four pilot symbols for each unknown tap cost 1 dB before pilots are averaged. */
static void space_pilots(stbc_burst_format* f)
{
    f->pilot_period = LEAST_PILOT;
    while (f->pilot_period < (size_t)4 * f->chains * (f->reach + 1))
        f->pilot_period *= 2;
    f->pilot_len = stbc_pilot_prefix(f) + f->pilot_period + 1 + f->reach;
    f->segment =
        stbc_ceil_div(STBC_MAX(LEAST_SEGMENT, 3 * f->pilot_period), f->block_len);
}

stbc_status stbc_burst_format_init(stbc_burst_format* f,
                                   const stbc_code* code,
                                   const stbc_link* link,
                                   const uint8_t* pseudo_noise,
                                   stbc_error* error)
{
    const stbc_code_info* info = &code->info;
    STBC_TRY(stbc_check_range("sps", link->sps, 2, STBC_MAX_SPS, error));
    STBC_TRY(stbc_check_range("fingers", link->fingers, 1, STBC_MAX_REACH, error));
    *f = (stbc_burst_format){ .code = code,
                              .link = *link,
                              .senders = link->downlink ? 1 : link->users,
                              .reach = info->memory,
                              .block_len = (size_t)info->block_len *
                                           (link->downlink ? link->users : 1),
                              .segment = SIZE_MAX,
                              .snr_per_power = 1,
                              .pseudo_noise = pseudo_noise };
    if (info->real_samples)
        stbc_slots_shape(f);
    f->chains = f->senders * info->n_tx;
    f->marker = STBC_SYNC_LEN + f->reach / 8 * 2 * STBC_SYNC_PERIOD;
    f->quiet = f->marker + STBC_MARKER_LEN + f->reach;
    if (!info->differential)
        space_pilots(f);
    f->header = stbc_field_at(
        f, f->quiet + STBC_QUIET_LEN + f->pilot_len, 0, blocks_for(f, STBC_HEADER_CHIPS));
    if (stbc_max_payload(f, true) == 0)
        return STBC_REFUSE(error,
                           "blocks of %zu symbols leave no room for a packet in a burst "
                           "of %d: use a smaller code or fewer fingers",
                           f->block_len,
                           MAX_BURST_SYMBOLS);
    return STBC_OK;
}

void stbc_marker_chips(const stbc_burst_format* f, int chain, float* chips)
{
    for (int i = 0; i < STBC_MARKER_LEN; i++)
        chips[i] = stbc_noise_sign(f, chain * STBC_MARKER_LEN + i);
}

stbc_cf stbc_sync_symbol(const stbc_burst_format* f, int chain, int i)
{
    return (stbc_cf)(stbc_sync_sign(i) *
                     stbc_chirp(i + 2 * chain + chain / 8, STBC_SYNC_PERIOD) /
                     sqrt(f->code->info.n_tx));
}

void stbc_preamble_write(const stbc_burst_format* f, int chain, stbc_cf* symbols)
{
    const double amplitude = 1 / sqrt(f->code->info.n_tx);
    for (int i = 0; i < (int)f->marker; i++)
        symbols[i] = stbc_sync_symbol(f, chain, i);
    float chips[STBC_MARKER_LEN];
    stbc_marker_chips(f, chain, chips);
    for (int i = 0; i < STBC_MARKER_LEN; i++)
        symbols[f->marker + i] = (float)amplitude * chips[i];
}

void stbc_pilot_write(const stbc_burst_format* f, int chain, stbc_cf* symbols)
{
    const int64_t delay = (int64_t)(stbc_pilot_prefix(f) + stbc_pilot_shift(f, chain));
    for (size_t i = 0; i < f->pilot_len; i++)
        symbols[i] =
            i + f->reach < f->pilot_len
                ? (stbc_cf)(stbc_chirp((int64_t)i - delay, (int64_t)f->pilot_period) /
                            sqrt(f->code->info.n_tx))
                : 0;
}
