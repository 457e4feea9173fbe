/* Takes each sighted burst through its stages. After a failure the search goes on from
 * the sync, so a bad burst cannot hide the next one. */
#include "modem/single/acquire.h"
#include "modem/single/detection.h"
#include "modem/single/single.h"

#include <string.h>

typedef enum { SEARCH, MARKER, HEADER, PAYLOAD } stage;

typedef struct {
    stbc_receiver* owner;
    stbc_burst_format format;
    stbc_acquirer acquirer;
    stbc_demodulator demodulator;
    stbc_detection detection;
    size_t max_payload[2]; /* without and with error correction */
    stbc_cf* channel;

    double failed_until;
    stage stage;
    stbc_burst burst;
    stbc_header headers[STBC_MAX_USERS]; /* with len 0 for a user without a sound one */
    stbc_field payload;                  /* the longest of theirs */
} hearer;

stbc_status
stbc_single_create_hearer(stbc_receiver* owner, const stbc_code* code, stbc_error* error)
{
    const stbc_receiver_config* config = &owner->config;
    const int sps = config->link.sps;
    stbc_pool* pool = &owner->pool;
    hearer* r = owner->own = STBC_NEW(pool, hearer, 1);
    STBC_TRY(stbc_pool_check(pool, error));
    r->owner = owner;
    STBC_TRY(stbc_burst_format_init(
        &r->format, code, &config->link, owner->packer.noise, error));
    STBC_TRY(stbc_acquirer_init(&r->acquirer, config->n_rx, sps, pool, error));
    STBC_TRY(
        stbc_demodulator_init(&r->demodulator, &r->format, config->n_rx, pool, error));
    STBC_TRY(stbc_detection_init(&r->detection, &r->demodulator, config, pool, error));
    owner->warning = stbc_detection_warning(&r->detection);
    r->max_payload[0] = stbc_max_payload(&r->format, false);
    r->max_payload[1] = stbc_max_payload(&r->format, true);
    r->channel = STBC_NEW(pool, stbc_cf, r->demodulator.pilots.n_paths);

    /* The stream is led by silence, so that a burst at its very start is like any other.
     */
    const size_t longest = stbc_longest_field(&r->format).end;
    owner->searched = owner->lookback =
        (int64_t)(STBC_ACQUIRE_LATENCY + 4 * STBC_MAX_REACH + stbc_clock_slack(longest)) *
        sps;
    stbc_window_init(&owner->window,
                     config->n_rx,
                     (int64_t)longest * sps + 4 * owner->lookback,
                     owner->lookback + STBC_SYNC_LEN * sps,
                     pool);
    stbc_acquirer_restart(&r->acquirer, owner->searched);
    return STBC_OK;
}

void stbc_single_destroy_hearer(stbc_receiver* owner)
{
    hearer* r = owner->own;
    stbc_detection_release(&r->detection);
    stbc_demodulator_release(&r->demodulator);
}

static stage read_marker(hearer* r)
{
    return stbc_demodulate_marker(&r->demodulator, &r->owner->window, &r->burst) ? HEADER
                                                                                 : SEARCH;
}

/* Within a burst that failed, a sighting without a sound header is most likely its data.
 */
static bool is_suspect(const hearer* r) { return r->burst.position < r->failed_until; }

static bool accept_header(hearer* r, int sender)
{
    if (r->format.senders > 1 && r->detection.power[sender] == 0)
        return false;
    const stbc_header_verdict verdict = stbc_receiver_header(
        r->owner, r->detection.out[sender], sender, r->max_payload, r->headers + sender);
    r->owner->stats.header_failures += verdict == STBC_HEADER_BAD && !is_suspect(r);
    return verdict == STBC_HEADER_GOOD;
}

static stbc_field field_of(const hearer* r, int sender)
{
    return stbc_payload_field(&r->format, r->headers[sender].len, r->headers[sender].fec);
}

static stage read_headers(hearer* r)
{
    stbc_demodulate_header(&r->demodulator, &r->owner->window, &r->burst);
    stbc_detection_prepare(&r->detection, &r->format.header, NULL);
    stbc_detection_decode(&r->detection, &r->format.header, STBC_LLR);
    r->payload.end = 0;
    for (int sender = 0; sender < r->format.senders; sender++) {
        if (!accept_header(r, sender))
            r->headers[sender].len = 0;
        else if (field_of(r, sender).end > r->payload.end)
            r->payload = field_of(r, sender);
    }
    r->owner->stats.bursts += r->payload.end || !is_suspect(r);
    return r->payload.end ? PAYLOAD : SEARCH;
}

static void deliver(hearer* r, int sender)
{
    const stbc_burst_format* f = &r->format;
    stbc_detection* d = &r->detection;
    const size_t per_rx = (size_t)f->code->info.n_tx * (f->code->info.memory + 1);
    if (f->pilot_len) {
        const stbc_cf* all = stbc_tracker_at(&d->tracker, 0, d->tracker.times[0]);
        for (int rx = 0; rx < r->owner->config.n_rx; rx++)
            memcpy(r->channel + rx * per_rx,
                   all + (rx * f->senders + sender) * per_rx,
                   sizeof *all * per_rx);
    } else {
        stbc_demodulator_sound(&r->demodulator, &r->burst, r->channel);
    }
    const stbc_packet packet = {
        .payload = r->owner->packer.bytes,
        .len = r->headers[sender].len,
        .user = r->headers[sender].user,
        .position = r->burst.position - (double)r->owner->inserted,
        .snr_db = 10 * log10(fmin(fmax(d->power[sender] / d->noise_var, 1e-2), 1e10)),
        .cfo = r->burst.cfo,
        .ppm = r->burst.drift * 1e6,
        .channel = r->channel,
        .n_paths = r->owner->config.n_rx * per_rx,
    };
    r->owner->config.on_packet(&packet, r->owner->config.context);
}

/* Decodes the packets with or without error correction. Returns where the last good one
 * ends, or 0. */
static size_t read_packets(hearer* r, int fec)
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
        if (!(fec ? stbc_payload_correct(&r->owner->packer, data, len)
                  : stbc_payload_read(&r->owner->packer, data, len))) {
            r->owner->stats.crc_failures++;
            continue;
        }
        r->owner->stats.packets++;
        end = STBC_MAX(end, field_of(r, sender).end);
        if (r->owner->config.on_packet)
            deliver(r, sender);
    }
    return end;
}

static void plot(hearer* r)
{
    const size_t per_block = stbc_detection_plot(&r->detection, &r->payload);
    for (int sender = 0; sender < r->format.senders; sender++)
        if (r->headers[sender].len)
            r->owner->config.on_symbols(
                r->detection.out[sender],
                (field_of(r, sender).n_blocks - r->format.code->info.differential) *
                    per_block,
                r->headers[sender].user,
                r->owner->config.context);
}

static stage read_payloads(hearer* r)
{
    size_t ends[STBC_MAX_USERS];
    for (int sender = 0; sender < r->format.senders; sender++)
        ends[sender] =
            r->payload.first_pilot +
            (r->headers[sender].len ? field_of(r, sender) : r->payload).n_segments;
    stbc_demodulate_burst(&r->demodulator, &r->owner->window, &r->burst, &r->payload);
    r->burst.cfo += stbc_detection_prepare(&r->detection, &r->payload, ends);
    const size_t plain = read_packets(r, 0), coded = read_packets(r, 1),
                 end = STBC_MAX(plain, coded);
    if (r->owner->config.on_symbols)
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
static int64_t needed(const hearer* r)
{
    const size_t n_symbols = r->stage == MARKER   ? stbc_marker_end(&r->format)
                             : r->stage == HEADER ? r->format.header.end
                                                  : r->payload.end;
    return stbc_demodulator_reach(&r->demodulator, &r->burst, n_symbols);
}

static void advance(hearer* r)
{
    for (;;) {
        if (r->stage == SEARCH) {
            stbc_sighting sighting;
            if (!stbc_acquirer_next(&r->acquirer, &r->owner->window, &sighting))
                return;
            r->burst = (stbc_burst){ .position = (double)sighting.position,
                                     .cfo = sighting.cfo };
            r->stage = MARKER;
        }
        if (needed(r) > r->owner->window.end)
            return;
        r->stage = r->stage == MARKER   ? read_marker(r)
                   : r->stage == HEADER ? read_headers(r)
                                        : read_payloads(r);
        r->owner->stats.exhausted = stbc_detection_exhausted(&r->detection);
    }
}

void stbc_single_advance(stbc_receiver* owner)
{
    hearer* r = owner->own;
    advance(r);
    owner->searched = r->acquirer.next;
    owner->busy = r->stage != SEARCH;
}
