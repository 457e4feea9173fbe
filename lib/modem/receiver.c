/* Holds a window on the stream and takes each sighted burst through its stages. After a
 * failure the search goes on from the sync, so a bad burst cannot hide the next one. */
#include "modem/acquire.h"
#include "modem/detection.h"
#include "modem/packet.h"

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
    stbc_detection detection;
    stbc_packer packer;
    size_t max_payload[2]; /* without and with error correction */
    stbc_cf* channel;

    stbc_window window;
    int64_t capacity;
    int64_t
        lookback; /* samples to keep behind the search, for the burst it may yet report */
    int64_t inserted; /* samples of silence that the stream did not bring */
    double failed_until;
    stage stage;
    stbc_burst burst;
    stbc_header headers[STBC_MAX_USERS]; /* with len 0 for a user without a sound one */
    stbc_field payload;                  /* the longest of theirs */
};

stbc_receiver_config stbc_receiver_defaults(void)
{
    return (stbc_receiver_config){ .link = stbc_transmitter_defaults().link, .n_rx = 1 };
}

static stbc_status build(stbc_receiver* r,
                         const stbc_code* code,
                         const stbc_receiver_config* config,
                         stbc_error* error)
{
    const int sps = config->link.sps;
    r->config = *config;
    STBC_TRY(stbc_check_range("n_rx", config->n_rx, 1, STBC_MAX_ANTENNAS, error));
    STBC_TRY(stbc_burst_format_init(&r->format, code, &config->link, &r->pool, error));
    STBC_TRY(stbc_acquirer_init(&r->acquirer, config->n_rx, sps, &r->pool, error));
    STBC_TRY(stbc_demodulator_init(
        &r->demodulator, &r->format, config->n_rx, &r->pool, error));
    STBC_TRY(
        stbc_detection_init(&r->detection, &r->demodulator, config, &r->pool, error));
    stbc_packer_init(&r->packer, &config->fec, &r->pool);
    r->max_payload[0] = stbc_max_payload(&r->format, false);
    r->max_payload[1] = stbc_max_payload(&r->format, true);
    r->channel = STBC_NEW(&r->pool, stbc_cf, r->demodulator.pilots.n_paths);

    /* The stream is led by silence, so that a burst at its very start is like any other.
     */
    const size_t longest = stbc_longest_field(&r->format).end;
    r->lookback =
        (int64_t)(STBC_ACQUIRE_LATENCY + 4 * STBC_MAX_REACH + stbc_clock_slack(longest)) *
        sps;
    r->window.n_rx = config->n_rx;
    r->capacity = 2 * ((int64_t)longest * sps + 4 * r->lookback + SPENT + INTAKE);
    for (int rx = 0; rx < config->n_rx; rx++)
        r->window.samples[rx] = STBC_NEW(&r->pool, stbc_cf, r->capacity);
    r->window.end = r->inserted = r->lookback + STBC_SYNC_LEN * sps;
    stbc_acquirer_restart(&r->acquirer, r->lookback);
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
    stbc_detection_release(&r->detection);
    stbc_demodulator_release(&r->demodulator);
    stbc_object_release(r);
}

const stbc_receiver_stats* stbc_receiver_get_stats(const stbc_receiver* r)
{
    return &r->stats;
}

const char* stbc_receiver_warning(const stbc_receiver* r)
{
    return stbc_detection_warning(&r->detection);
}

bool stbc_receiver_busy(const stbc_receiver* r) { return r->stage != SEARCH; }

static stage read_marker(stbc_receiver* r)
{
    return stbc_demodulate_marker(&r->demodulator, &r->window, &r->burst) ? HEADER
                                                                          : SEARCH;
}

/* Within a burst that failed, a sighting without a sound header is most likely its data.
 */
static bool is_suspect(const stbc_receiver* r)
{
    return r->burst.position < r->failed_until;
}

static bool accept_header(stbc_receiver* r, int sender)
{
    const stbc_link* link = &r->format.link;
    stbc_header* h = r->headers + sender;

    if (r->format.senders > 1 && r->detection.power[sender] == 0)
        return false;
    const bool sound = stbc_header_read(&r->format, r->detection.out[sender], h);
    if (sound &&
        (h->version != STBC_BURST_VERSION || h->fec > (r->packer.fec.decode != NULL))) {
        r->stats.unknown_formats++;
        r->stats.unknown_version = h->version;
        return false;
    }
    if (sound && h->user == (link->downlink ? link->user : sender) && h->len &&
        h->len <= r->max_payload[h->fec]) {
        r->stats.users_heard |= 1u << h->user;
        return true;
    }
    r->stats.header_failures += !is_suspect(r);
    return false;
}

static stbc_field field_of(const stbc_receiver* r, int sender)
{
    return stbc_payload_field(&r->format, r->headers[sender].len, r->headers[sender].fec);
}

static stage read_headers(stbc_receiver* r)
{
    stbc_demodulate_header(&r->demodulator, &r->window, &r->burst);
    stbc_detection_prepare(&r->detection, &r->format.header, NULL);
    stbc_detection_decode(&r->detection, &r->format.header, STBC_LLR);
    r->payload.end = 0;
    for (int sender = 0; sender < r->format.senders; sender++) {
        if (!accept_header(r, sender))
            r->headers[sender].len = 0;
        else if (field_of(r, sender).end > r->payload.end)
            r->payload = field_of(r, sender);
    }
    r->stats.bursts += r->payload.end || !is_suspect(r);
    return r->payload.end ? PAYLOAD : SEARCH;
}

static void deliver(stbc_receiver* r, int sender)
{
    const stbc_burst_format* f = &r->format;
    stbc_detection* d = &r->detection;
    const size_t per_rx = (size_t)f->code->info.n_tx * (f->code->info.memory + 1);
    if (f->pilot_len) {
        const stbc_cf* all = stbc_tracker_at(&d->tracker, 0, d->tracker.times[0]);
        for (int rx = 0; rx < r->config.n_rx; rx++)
            memcpy(r->channel + rx * per_rx,
                   all + (rx * f->senders + sender) * per_rx,
                   sizeof *all * per_rx);
    } else {
        stbc_demodulator_sound(&r->demodulator, &r->burst, r->channel);
    }
    const stbc_packet packet = {
        .payload = r->packer.bytes,
        .len = r->headers[sender].len,
        .user = r->headers[sender].user,
        .position = r->burst.position - (double)r->inserted,
        .snr_db = 10 * log10(fmin(fmax(d->power[sender] / d->noise_var, 1e-2), 1e10)),
        .cfo = r->burst.cfo,
        .ppm = r->burst.drift * 1e6,
        .channel = r->channel,
        .n_paths = r->config.n_rx * per_rx,
    };
    r->config.on_packet(&packet, r->config.context);
}

/* Decodes the packets with or without error correction. Returns where the last good one
 * ends, or 0. */
static size_t read_packets(stbc_receiver* r, int fec)
{
    size_t end = 0;
    bool decoded = false;
    for (int sender = 0; sender < r->format.senders; sender++) {
        const size_t len = r->headers[sender].len;
        if (!len || r->headers[sender].fec != fec)
            continue;
        if (!decoded)
            stbc_detection_decode(&r->detection, &r->payload, fec ? STBC_LLR : STBC_BITS);
        decoded = true;
        const void* data = r->detection.out[sender];
        if (!(fec ? stbc_payload_correct(&r->packer, &r->format, data, len)
                  : stbc_payload_read(&r->packer, &r->format, data, len))) {
            r->stats.crc_failures++;
            continue;
        }
        r->stats.packets++;
        end = STBC_MAX(end, field_of(r, sender).end);
        if (r->config.on_packet)
            deliver(r, sender);
    }
    return end;
}

static void plot(stbc_receiver* r)
{
    const size_t per_block = stbc_detection_plot(&r->detection, &r->payload);
    for (int sender = 0; sender < r->format.senders; sender++)
        if (r->headers[sender].len)
            r->config.on_symbols(
                r->detection.out[sender],
                (field_of(r, sender).n_blocks - r->format.code->info.differential) *
                    per_block,
                r->headers[sender].user,
                r->config.context);
}

static stage read_payloads(stbc_receiver* r)
{
    size_t ends[STBC_MAX_USERS];
    for (int sender = 0; sender < r->format.senders; sender++)
        ends[sender] =
            r->payload.first_pilot +
            (r->headers[sender].len ? field_of(r, sender) : r->payload).n_segments;
    stbc_demodulate_burst(&r->demodulator, &r->window, &r->burst, &r->payload);
    r->burst.cfo += stbc_detection_prepare(&r->detection, &r->payload, ends);
    const size_t plain = read_packets(r, 0), coded = read_packets(r, 1),
                 end = STBC_MAX(plain, coded);
    if (r->config.on_symbols)
        plot(r);
    r->failed_until =
        stbc_burst_sample(&r->burst, r->format.link.sps, (double)r->payload.end);
    if (end)
        stbc_acquirer_restart(
            &r->acquirer,
            (int64_t)stbc_burst_sample(&r->burst, r->format.link.sps, (double)end));
    return SEARCH;
}

/* The sample up to which the window must reach for the current stage. */
static int64_t needed(const stbc_receiver* r)
{
    const size_t n_symbols = r->stage == MARKER   ? stbc_marker_end(&r->format)
                             : r->stage == HEADER ? r->format.header.end
                                                  : r->payload.end;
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
                   : r->stage == HEADER ? read_headers(r)
                                        : read_payloads(r);
        r->stats.exhausted = stbc_detection_exhausted(&r->detection);
    }
}

/* Appends in[rx] + at, or silence if `in` is NULL. */
static void take(stbc_receiver* r, const stbc_cf* const* in, size_t at, size_t n)
{
    stbc_window* w = &r->window;
    const int64_t first = r->acquirer.next - r->lookback;
    /* Moving only when most is spent keeps the cost linear after a long burst has failed.
     */
    const bool full = w->end - w->first + INTAKE > r->capacity;
    const int64_t spent = full || first - w->first >= STBC_MAX(SPENT, w->end - first)
                              ? first - w->first
                              : 0;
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
    while (r->stage != SEARCH || r->acquirer.next < end + r->lookback)
        take(r, NULL, 0, INTAKE);
    r->inserted += r->window.end - end;
}

void stbc_receiver_gap(stbc_receiver* r)
{
    r->stats.gaps++;
    stbc_receiver_flush(r);
}
