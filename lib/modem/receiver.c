/* Holds a window on the stream and takes each sighted burst through its stages. After a
 * failure the search goes on from the sync, so a bad burst cannot hide the next one. */
#include "modem/demodulate.h"

#include <string.h>

/* Samples taken in at a time; the window is moved up when this many are spent. */
enum { INTAKE = 4096, SPENT = 8192 };

typedef enum { SEARCH, MARKER, HEADER, PAYLOAD } stage;

struct stbc_receiver {
    stbc_pool pool;
    stbc_receiver_config config;
    stbc_receiver_stats stats;
    stbc_burst_format format;
    stbc_acquirer acquirer;
    stbc_demodulator demodulator;
    stbc_decoder *soft, *hard;
    void* decoded;

    stbc_window window;
    int64_t inserted; /* samples of silence that the stream did not bring */
    stage stage;
    stbc_burst burst;
    stbc_header header;
};

stbc_receiver_config stbc_receiver_defaults(void)
{
    return (stbc_receiver_config){ .n_rx = 1, .sps = 2 };
}

/* Samples to keep behind the search, for the burst that it may yet report. */
static int64_t lookback(const stbc_receiver* r)
{
    return (int64_t)(STBC_ACQUIRE_LATENCY + stbc_clock_slack(stbc_burst_symbols(
                                                &r->format, r->format.max_payload))) *
           r->config.sps;
}

static stbc_status build(stbc_receiver* r,
                         const stbc_code* code,
                         const stbc_receiver_config* config,
                         stbc_error* error)
{
    STBC_TRY(stbc_check_range("sps", config->sps, STBC_MIN_SPS, STBC_MAX_SPS, error));
    r->config = *config;
    stbc_decoder_config decoding = { config->n_rx, 1, config->detector, STBC_BITS, 1 };
    STBC_TRY(stbc_decoder_create(code, &decoding, &r->hard, error));
    decoding.output = STBC_LLR;
    STBC_TRY(stbc_decoder_create(code, &decoding, &r->soft, error));
    /* Only the ratios of the header's LLRs matter. */
    STBC_TRY(stbc_decoder_set_noise_var(r->soft, 1, error));
    STBC_TRY(stbc_burst_format_init(&r->format, code, &r->pool, error));
    STBC_TRY(
        stbc_acquirer_init(&r->acquirer, config->n_rx, config->sps, &r->pool, error));
    STBC_TRY(stbc_demodulator_init(
        &r->demodulator, &r->format, config->n_rx, config->sps, &r->pool, error));
    r->decoded = STBC_NEW(&r->pool, float, stbc_max_field_bits(&r->format));

    /* The stream is led by silence, so that a burst at its very start is like any other.
     */
    const size_t longest =
        stbc_burst_symbols(&r->format, r->format.max_payload) * config->sps;
    r->window.n_rx = config->n_rx;
    for (int rx = 0; rx < config->n_rx; rx++)
        r->window.samples[rx] =
            STBC_NEW(&r->pool, stbc_cf, longest + 4 * lookback(r) + SPENT + INTAKE);
    r->window.end = r->inserted = lookback(r) + STBC_SYNC_LEN * config->sps;
    stbc_acquirer_restart(&r->acquirer, lookback(r));
    return stbc_pool_check(&r->pool, error);
}

stbc_status stbc_receiver_create(const stbc_code* code,
                                 const stbc_receiver_config* config,
                                 stbc_receiver** receiver,
                                 stbc_error* error)
{
    STBC_CREATE(receiver, build(*receiver, code, config, error), stbc_receiver_destroy);
}

void stbc_receiver_destroy(stbc_receiver* r)
{
    if (!r)
        return;
    stbc_decoder_destroy(r->soft);
    stbc_decoder_destroy(r->hard);
    stbc_object_release(r);
}

const stbc_receiver_stats* stbc_receiver_get_stats(const stbc_receiver* r)
{
    return &r->stats;
}

static void
decode_field(stbc_receiver* r, stbc_decoder* decoder, size_t start, size_t n_blocks)
{
    const void* in[STBC_MAX_ANTENNAS];
    for (int rx = 0; rx < r->config.n_rx; rx++)
        in[rx] = r->demodulator.symbols[rx] + start;
    stbc_decoder_reset(decoder);
    stbc_decoder_execute(
        decoder, in, n_blocks + r->format.code->info.differential, &r->decoded);
}

static stage read_marker(stbc_receiver* r)
{
    if (!stbc_demodulate_marker(&r->demodulator, &r->window, &r->burst))
        return SEARCH;
    r->stats.bursts++;
    return HEADER;
}

static stage read_header(stbc_receiver* r)
{
    stbc_header* h = &r->header;
    stbc_demodulate_header(&r->demodulator, &r->window, &r->burst);
    decode_field(r, r->soft, r->format.header, stbc_header_blocks(&r->format));
    const bool sound = stbc_header_read(&r->format, r->decoded, h);
    if (sound && (h->version != STBC_BURST_VERSION || h->user || h->fec)) {
        r->stats.unknown_formats++;
        r->stats.unknown_version = h->version;
        return SEARCH;
    }
    if (!sound || h->len == 0 || h->len > r->format.max_payload) {
        r->stats.header_failures++;
        return SEARCH;
    }
    return PAYLOAD;
}

static stage read_payload(stbc_receiver* r)
{
    const stbc_burst* burst = &r->burst;
    const size_t n_symbols = stbc_burst_symbols(&r->format, r->header.len);
    stbc_demodulate_burst(&r->demodulator, &r->window, &r->burst, n_symbols);
    decode_field(
        r, r->hard, r->format.payload, stbc_payload_blocks(&r->format, r->header.len));
    if (!stbc_payload_read(&r->format, r->decoded, r->header.len)) {
        r->stats.crc_failures++;
        return SEARCH;
    }
    r->stats.packets++;
    const stbc_packet packet = {
        .payload = r->format.bytes,
        .len = r->header.len,
        .position = burst->position - (double)r->inserted,
        .snr_db =
            10 * log10(fmin(fmax(burst->signal_power / burst->noise_var, 1e-2), 1e10)),
        .cfo = burst->cfo,
        .ppm = burst->drift * 1e6,
    };
    if (r->config.on_packet)
        r->config.on_packet(&packet, r->config.context);
    const double len = (double)n_symbols * r->config.sps * (1 + burst->drift);
    stbc_acquirer_restart(&r->acquirer, (int64_t)(burst->position + len));
    return SEARCH;
}

/* The sample up to which the window must reach for the current stage. */
static int64_t needed(const stbc_receiver* r)
{
    const size_t n_symbols = r->stage == MARKER ? r->format.quiet + STBC_MARKER_SEARCH
                             : r->stage == HEADER
                                 ? r->format.payload
                                 : stbc_burst_symbols(&r->format, r->header.len);
    return stbc_demodulator_reach(&r->demodulator, &r->burst, n_symbols);
}

static void advance(stbc_receiver* r)
{
    for (;;) {
        if (r->stage == SEARCH) {
            stbc_sighting sighting;
            if (!stbc_acquirer_next(&r->acquirer, &r->window, &sighting))
                return;
            r->burst = (stbc_burst){ .position = (double)sighting.position,
                                     .cfo = sighting.cfo };
            r->stage = MARKER;
        }
        if (needed(r) > r->window.end)
            return;
        r->stage = r->stage == MARKER   ? read_marker(r)
                   : r->stage == HEADER ? read_header(r)
                                        : read_payload(r);
    }
}

/* Appends in[rx] + at, or silence if `in` is NULL. */
static void take(stbc_receiver* r, const stbc_cf* const* in, size_t at, size_t n)
{
    stbc_window* w = &r->window;
    const int64_t first = r->acquirer.next - lookback(r);
    const int64_t spent = first - w->first >= SPENT ? first - w->first : 0;
    w->first += spent;
    for (int rx = 0; rx < w->n_rx; rx++) {
        if (spent)
            memmove(w->samples[rx],
                    w->samples[rx] + spent,
                    sizeof(stbc_cf) * (w->end - w->first));
        stbc_cf* to = w->samples[rx] + (w->end - w->first);
        if (in)
            memcpy(to, in[rx] + at, sizeof *to * n);
        else
            memset(to, 0, sizeof *to * n);
    }
    w->end += (int64_t)n;
    advance(r);
}

void stbc_receiver_execute(stbc_receiver* r, const stbc_cf* const* in, size_t n)
{
    for (size_t done = 0; done < n; done += INTAKE)
        take(r, in, done, STBC_MIN(INTAKE, n - done));
}

void stbc_receiver_flush(stbc_receiver* r)
{
    const int64_t end = r->window.end;
    while (r->stage != SEARCH || r->acquirer.next < end + lookback(r))
        take(r, NULL, 0, INTAKE);
    r->inserted += r->window.end - end;
}
