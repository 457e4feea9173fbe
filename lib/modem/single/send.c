/* Encodes each user's header and payload, and lays the blocks out as a burst's symbols.
 */
#include "modem/single/shaper.h"
#include "modem/single/single.h"
#include "modem/single/slots.h"

#include <string.h>

/* One user's blocks, header and payload end to end, as its encoder writes them. */
typedef struct {
    stbc_burst_format format;
    stbc_encoder* encoder;
    char* samples[STBC_MAX_ANTENNAS];
    stbc_field payload; /* without blocks if the user has no packet */
} stream;

typedef struct {
    stbc_pool* pool;
    stbc_packer* packer;
    size_t padding, max_payload;
    stbc_shaper shaper;
    stbc_spreading* spreading;
    int n_streams;
    stream streams[STBC_MAX_DOWNLINK_USERS];
    uint8_t* bits;
    stbc_cf* pilots[STBC_MAX_ANTENNAS];
    stbc_cf* symbols[STBC_MAX_ANTENNAS]; /* from the first of the sync; silence before */
    size_t n_samples, n_read;
} sender;

/* Symbol periods in a burst. The end has room for both signs of a clock offset, so that
 * a receiver never has to wait for the next burst. */
static size_t periods(const sender* t, size_t n_symbols)
{
    return n_symbols + 2 * (t->padding + STBC_PULSE_REACH + stbc_clock_slack(n_symbols));
}

static stbc_status
add_stream(sender* t, const stbc_code* code, const stbc_link* link, stbc_error* error)
{
    stream* s = t->streams + t->n_streams++;
    STBC_TRY(stbc_burst_format_init(&s->format, code, link, t->packer->noise, error));
    STBC_TRY(stbc_check_companions(t->streams->format.code, code, error));
    t->max_payload =
        STBC_MIN(t->max_payload, stbc_max_payload(&s->format, t->packer->fec.encode));
    return stbc_encoder_create(code, STBC_BITS, &s->encoder, error);
}

static stbc_status allocate(sender* t, stbc_error* error)
{
    const stbc_burst_format* f = &t->streams->format;
    size_t n_blocks = 0, n_symbols = 0, n_bits = 0;
    for (const stream* s = t->streams; s < t->streams + t->n_streams; s++) {
        const stbc_field longest =
            stbc_payload_field(&s->format, t->max_payload, t->packer->fec.encode);
        n_blocks = STBC_MAX(n_blocks, s->format.header.n_blocks + longest.n_blocks);
        n_symbols = STBC_MAX(n_symbols, longest.end);
        n_bits = STBC_MAX(n_bits,
                          stbc_field_bits(&s->format, &longest) +
                              stbc_field_bits(&s->format, &s->format.header));
    }
    t->bits = STBC_NEW(t->pool, uint8_t, n_bits);
    for (int tx = 0; tx < f->code->info.n_tx; tx++) {
        for (stream* s = t->streams; s < t->streams + t->n_streams; s++)
            s->samples[tx] =
                STBC_NEW(t->pool,
                         char,
                         n_blocks * f->code->info.block_len * stbc_sample_size(f->code));
        t->pilots[tx] = STBC_NEW(t->pool, stbc_cf, f->pilot_len);
        stbc_cf* row =
            STBC_NEW(t->pool, stbc_cf, periods(t, n_symbols) + STBC_SHAPER_TAPS);
        STBC_TRY(stbc_pool_check(t->pool, error));
        const int chain = (f->link.downlink ? 0 : f->link.user) * f->code->info.n_tx + tx;
        t->symbols[tx] = row + t->padding + 2 * STBC_PULSE_REACH;
        stbc_preamble_write(f, chain, t->symbols[tx]);
        stbc_pilot_write(f, chain, t->pilots[tx]);
    }
    return STBC_OK;
}

stbc_status stbc_single_create_sender(stbc_transmitter* transmitter,
                                      const stbc_code* code,
                                      const stbc_transmitter_config* config,
                                      stbc_error* error)
{
    const stbc_link* link = &config->link;
    sender* t = transmitter->own = STBC_NEW(&transmitter->pool, sender, 1);
    STBC_TRY(stbc_pool_check(&transmitter->pool, error));
    t->pool = &transmitter->pool;
    t->packer = &transmitter->packer;
    t->padding = config->padding;
    t->max_payload = STBC_MAX_PAYLOAD;
    double peak = 0;
    do {
        const stbc_code* own =
            link->downlink && config->codes ? config->codes[t->n_streams] : code;
        STBC_TRY(add_stream(t, own, link, error));
        peak += own->peak;
    } while (link->downlink && t->n_streams < link->users);
    if (link->downlink)
        STBC_TRY(stbc_spreading_create(code, link->users, NULL, &t->spreading, error));
    stbc_shaper_init(
        &t->shaper, link->sps, config->peak * sqrt(t->n_streams) / peak, t->pool);
    transmitter->max_payload = t->max_payload;
    transmitter->signal_power =
        t->shaper.scale * t->shaper.scale * stbc_snr_reference(t->streams->format.code);
    return allocate(t, error);
}

void stbc_single_destroy_sender(stbc_transmitter* transmitter)
{
    sender* t = transmitter->own;
    for (int i = 0; i < t->n_streams; i++)
        stbc_encoder_destroy(t->streams[i].encoder);
    stbc_spreading_destroy(t->spreading);
}

size_t stbc_single_burst_len(const stbc_transmitter* transmitter, size_t payload_len)
{
    const sender* t = transmitter->own;
    size_t end = 0;
    for (int i = 0; i < t->n_streams; i++)
        end = STBC_MAX(
            end,
            stbc_payload_field(&t->streams[i].format, payload_len, t->packer->fec.encode)
                .end);
    return periods(t, end) * t->shaper.sps;
}

static char* block_at(const stream* s, int tx, size_t block)
{
    return s->samples[tx] +
           block * s->format.code->info.block_len * stbc_sample_size(s->format.code);
}

/* Each field is a stream of its own, so that it can be decoded alone. */
static stbc_status encode_field(
    sender* t, stream* s, const stbc_field* field, size_t first, stbc_error* error)
{
    const stbc_code_info* info = &s->format.code->info;
    void* out[STBC_MAX_ANTENNAS];
    for (int tx = 0; tx < info->n_tx; tx++)
        out[tx] = block_at(s, tx, first);
    size_t written;
    stbc_encoder_reset(s->encoder);
    return stbc_encoder_execute(
        s->encoder, t->bits, field->n_blocks - info->differential, out, &written, error);
}

stbc_status stbc_single_add(stbc_transmitter* transmitter,
                            stbc_header header,
                            const uint8_t* payload,
                            stbc_error* error)
{
    sender* t = transmitter->own;
    stream* s = t->streams + (transmitter->link.downlink ? header.user : 0);
    if (s->payload.n_blocks)
        return STBC_REFUSE(error, "the next burst already holds this user's packet");
    const stbc_field field = stbc_payload_field(&s->format, header.len, header.fec);
    stbc_header_write(
        t->packer, header, t->bits, stbc_field_bits(&s->format, &s->format.header));
    STBC_TRY(encode_field(t, s, &s->format.header, 0, error));
    stbc_payload_write(
        t->packer, payload, header.len, t->bits, stbc_field_bits(&s->format, &field));
    STBC_TRY(encode_field(t, s, &field, s->format.header.n_blocks, error));
    s->payload = field;
    return STBC_OK;
}

/* Puts n blocks of the streams on the air. */
static void place_blocks(const sender* t, int tx, size_t first, size_t n, stbc_cf* to)
{
    const stbc_burst_format* f = &t->streams->format;
    const size_t len = f->code->info.block_len;
    if (t->spreading) {
        const stbc_cf* users[STBC_MAX_DOWNLINK_USERS];
        for (int user = 0; user < t->n_streams; user++)
            users[user] = (const stbc_cf*)block_at(t->streams + user, tx, first);
        stbc_spread(t->spreading, users, n, to);
    } else if (f->slot_len) {
        stbc_slots_place(f, (const float*)block_at(t->streams, tx, first), first, n, to);
    } else {
        memcpy(to, block_at(t->streams, tx, first), sizeof *to * n * len);
    }
}

static void place_pilot(const sender* t, int tx, size_t number, stbc_cf* to)
{
    const stbc_burst_format* f = &t->streams->format;
    const float sign = stbc_noise_sign(f, number);
    for (size_t i = 0; i < f->pilot_len; i++)
        to[i] = sign * t->pilots[tx][i];
}

static void place_field(const sender* t, int tx, const stbc_field* field, size_t first)
{
    const stbc_burst_format* f = &t->streams->format;
    for (size_t block = 0, pilot = field->first_pilot, n; block < field->n_blocks;
         block += n) {
        stbc_cf* to = t->symbols[tx] + stbc_block_start(f, field, block);
        n = STBC_MIN(field->n_blocks - block, f->segment);
        place_blocks(t, tx, first + block, n, to);
        place_pilot(t, tx, ++pilot, to + n * f->block_len);
    }
}

static size_t blocks_in(const stream* s)
{
    return s->payload.n_blocks ? s->format.header.n_blocks + s->payload.n_blocks : 0;
}

size_t stbc_single_begin(stbc_transmitter* transmitter)
{
    sender* t = transmitter->own;
    /* The longest stream sets the layout; on a downlink all have their blocks on its
     * grid. */
    const stream* longest = t->streams;
    for (const stream* s = t->streams; s < t->streams + t->n_streams; s++)
        longest = blocks_in(s) > blocks_in(longest) ? s : longest;
    const stbc_burst_format* f = &longest->format;
    const size_t end = longest->payload.end;
    t->n_read = 0;
    t->n_samples = blocks_in(longest) ? periods(t, end) * t->shaper.sps : 0;
    for (int tx = 0; t->n_samples && tx < f->code->info.n_tx; tx++) {
        for (const stream* s = t->streams; s < t->streams + t->n_streams; s++)
            memset(block_at(s, tx, blocks_in(s)),
                   0,
                   block_at(s, tx, blocks_in(longest)) - block_at(s, tx, blocks_in(s)));
        place_pilot(t, tx, 0, t->symbols[tx] + f->header.start - f->pilot_len);
        place_field(t, tx, &f->header, 0);
        place_field(t, tx, &longest->payload, f->header.n_blocks);
        memset(t->symbols[tx] + end,
               0,
               sizeof(stbc_cf) * (periods(t, end) - end - t->padding));
    }
    for (stream* s = t->streams; s < t->streams + t->n_streams; s++)
        s->payload.n_blocks = 0;
    return t->n_samples;
}

size_t
stbc_single_read(stbc_transmitter* transmitter, stbc_cf* const* out, size_t max_out)
{
    sender* t = transmitter->own;
    const size_t n = STBC_MIN(max_out, t->n_samples - t->n_read);
    for (int tx = 0; tx < t->streams->format.code->info.n_tx; tx++)
        stbc_shaper_read(&t->shaper,
                         t->symbols[tx] - t->padding - STBC_PULSE_REACH,
                         t->n_read,
                         n,
                         out[tx]);
    t->n_read += n;
    return n;
}
