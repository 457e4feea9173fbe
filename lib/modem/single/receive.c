/* Takes each sighted burst through its stages. A field that fails is tried again if a
 * closer look finds weak tones or bursts of noise in it, so a healthy link pays for
 * neither. After a failure the search goes on from the sync, so a bad burst cannot hide
 * the next one. */
#include "modem/single/acquire.h"
#include "modem/single/detection.h"
#include "modem/single/report.h"
#include "modem/single/single.h"

#include <string.h>

enum { TONE_LOOK = 512, NOISE_CELL = 8 }; /* in symbols */

typedef enum { SEARCH, MARKER, HEADER, PAYLOAD } stage;

typedef struct {
    stbc_receiver* owner;
    stbc_burst_format format;
    stbc_cleaner cleaner;
    stbc_acquirer acquirer;
    stbc_demodulator demodulator;
    stbc_detection detection;
    stbc_sounder sounder;
    size_t max_payload[2]; /* without and with error correction */
    stbc_cf* channel;

    double failed_until;
    double lobes_until; /* of a sync that was reported without a marker */
    stage stage;
    bool convincing;          /* by its sync, and then by its marker */
    stbc_placing placings[2]; /* that are yet to be tried */
    int n_placings;
    stbc_burst burst;
    double noisy_share;
    stbc_header headers[STBC_MAX_USERS]; /* with len 0 for a user without a sound one */
    bool delivered[STBC_MAX_USERS];
    stbc_field payload; /* the longest of theirs */
} hearer;

stbc_status
stbc_single_create_hearer(stbc_receiver* owner, const stbc_code* code, stbc_error* error)
{
    const stbc_receiver_config* config = &owner->config;
    const int sps = config->link.sps, n_rx = config->n_rx;
    stbc_pool* pool = &owner->pool;
    hearer* r = owner->own = STBC_NEW(pool, hearer, 1);
    STBC_TRY(stbc_pool_check(pool, error));
    const stbc_burst_format* f = &r->format;
    r->owner = owner;
    STBC_TRY(stbc_burst_format_init(
        &r->format, code, &config->link, owner->packer.noise, error));

    /* The stream is led by silence, so that a burst at its very start is like any other.
     */
    const size_t longest = stbc_longest_field(f).end;
    owner->searched = owner->lookback =
        (int64_t)(STBC_ACQUIRE_LATENCY + TONE_LOOK + 6 * STBC_MAX_REACH +
                  stbc_clock_slack(longest)) *
        sps;
    stbc_window_init(&owner->window,
                     n_rx,
                     (int64_t)longest * sps + 4 * owner->lookback,
                     owner->lookback + STBC_SYNC_LEN * sps,
                     pool);
    /* Only a whole block of slots has a steady power. */
    STBC_TRY(stbc_cleaner_init(
        &r->cleaner,
        n_rx,
        TONE_LOOK * sps,
        (int64_t)STBC_MAX(f->slot_len ? f->block_len : 0, NOISE_CELL) * sps,
        (int64_t)(stbc_demodulator_span(f) + STBC_ACQUIRE_LATENCY) * sps,
        pool,
        error));
    STBC_TRY(stbc_acquirer_init(&r->acquirer, n_rx, sps, pool, error));
    stbc_acquirer_restart(&r->acquirer, owner->searched);
    STBC_TRY(stbc_demodulator_init(
        &r->demodulator, f, &owner->window, &r->cleaner, pool, error));
    STBC_TRY(stbc_detection_init(&r->detection, &r->demodulator, config, pool, error));
    owner->warning = stbc_detection_warning(&r->detection);
    if (config->on_status)
        stbc_sounder_init(&r->sounder, f, n_rx, pool);
    r->max_payload[0] = stbc_max_payload(f, false);
    r->max_payload[1] = stbc_max_payload(f, true);
    r->channel = STBC_NEW(pool, stbc_cf, r->demodulator.pilots.n_paths);
    return STBC_OK;
}

void stbc_single_destroy_hearer(stbc_receiver* owner)
{
    hearer* r = owner->own;
    stbc_detection_release(&r->detection);
    stbc_demodulator_release(&r->demodulator);
    stbc_cleaner_release(&r->cleaner);
}

/* The sample at which the burst's first symbol peaks on the earliest antenna. */
static double position_of(const hearer* r)
{
    double earliest = INFINITY;
    for (int rx = 0; rx < r->owner->config.n_rx; rx++)
        earliest = fmin(earliest, r->burst.delays[rx]);
    return r->burst.position + earliest - (double)r->owner->inserted;
}

static void report(hearer* r, stbc_burst_stage at, size_t n_symbols)
{
    const stbc_receiver_config* config = &r->owner->config;
    if (!config->on_status ||
        (config->wants_status && !config->wants_status(at, config->context)))
        return;
    stbc_burst_status status = { .stage = at,
                                 .position = position_of(r),
                                 .length = (double)n_symbols * r->format.link.sps,
                                 .noisy_share = r->noisy_share };
    const bool has_pilots = r->format.pilot_len && at > STBC_AT_HEADER;
    if (at != STBC_AT_MARKER)
        stbc_report(&r->demodulator,
                    &r->sounder,
                    &r->burst,
                    n_symbols,
                    has_pilots ? r->detection.noise_var : 0,
                    &status);
    config->on_status(&status, config->context);
}

/* Within a burst that failed, a sighting without a sound header is most likely its data.
 */
static bool is_suspect(const hearer* r) { return r->burst.position < r->failed_until; }

static stage next_placing(hearer* r)
{
    if (!r->n_placings)
        return SEARCH;
    const stbc_placing* placing = r->placings + --r->n_placings;
    r->burst = placing->burst;
    r->convincing = placing->margin > STBC_CLEAR_MARKER;
    return HEADER;
}

static stage read_marker(hearer* r)
{
    const bool is_burst = r->convincing && !is_suspect(r);
    r->n_placings =
        stbc_demodulate_marker(&r->demodulator, &r->burst, is_burst, r->placings);
    /* Where a stream ends, so do its tones, and that looks like a sync. */
    if (!r->n_placings && is_burst && !r->owner->flushing &&
        r->burst.position >= r->lobes_until) {
        report(r, STBC_AT_MARKER, r->format.marker);
        r->lobes_until =
            stbc_burst_sample(&r->burst, r->format.link.sps, (double)r->format.marker);
    }
    return next_placing(r);
}

/* The samples of the burst up to a symbol, from where `first` is. */
static stbc_span span_of(const hearer* r, size_t first, size_t end)
{
    return stbc_demodulator_samples(&r->demodulator, &r->burst, first, end);
}

/* Whether the burst has stretches of noise from the header on, which it then blanks. */
static bool finds_noise(hearer* r, size_t end)
{
    const stbc_span span = span_of(r, r->format.header.start, end);
    const stbc_window* clean =
        stbc_cleaner_fit(&r->cleaner, &r->owner->window, span, &r->burst.tones, false);
    r->noisy_share = stbc_blanker_find(&r->cleaner.blanker, clean, span);
    return r->burst.blanks = r->noisy_share > 0;
}

/* Whether only some antennas have such stretches, which it then leaves out. */
static bool finds_noisy_antennas(hearer* r, size_t end)
{
    const int n_rx = r->owner->config.n_rx;
    const stbc_span span = span_of(r, r->format.header.start, end);
    const stbc_window* clean =
        stbc_cleaner_fit(&r->cleaner, &r->owner->window, span, &r->burst.tones, false);
    unsigned noisy = 0;
    for (int rx = 0; n_rx > 1 && rx < n_rx; rx++) {
        stbc_window one = *clean;
        one.n_rx = 1;
        one.samples[0] = clean->samples[rx];
        noisy |= (unsigned)(stbc_blanker_find(&r->cleaner.blanker, &one, span) > 0) << rx;
    }
    if (noisy == r->burst.muted || !noisy || noisy + 1 == 1u << n_rx ||
        !stbc_burst_has_own_rows(&r->burst))
        return false;
    r->burst.muted = noisy;
    return true;
}

static bool finds_tones(hearer* r, size_t end)
{
    const int known = r->burst.tones.n;
    const stbc_span span = span_of(r, r->format.header.start, end);
    if (span.end - span.first >= r->cleaner.look_len / 2)
        stbc_tones_find(&r->cleaner.finder, &r->owner->window, span, &r->burst.tones);
    return r->burst.tones.n > known;
}

static stbc_field field_of(const hearer* r, int sender)
{
    return stbc_payload_field(&r->format, r->headers[sender].len, r->headers[sender].fec);
}

/* Sets r->payload by the sound headers. Returns how many others there were, and the
 * unknown ones in *n_unknown. */
static int try_headers(hearer* r, int* n_unknown)
{
    const stbc_burst_format* f = &r->format;
    int n_bad = *n_unknown = 0;
    stbc_demodulate_header(&r->demodulator, &r->burst);
    stbc_detection_prepare(&r->detection, &r->burst, &f->header, NULL);
    stbc_detection_decode(&r->detection, &r->burst, &f->header, STBC_LLR);
    r->payload.end = 0;
    for (int sender = 0; sender < f->senders; sender++) {
        stbc_header* header = r->headers + sender;
        r->delivered[sender] = false;
        header->len = 0;
        if (f->senders > 1 && r->detection.power[sender] == 0)
            continue;
        const stbc_header_verdict verdict = stbc_receiver_header(
            r->owner, r->detection.out[sender], sender, r->max_payload, header);
        n_bad += verdict == STBC_HEADER_BAD;
        *n_unknown += verdict == STBC_HEADER_UNKNOWN;
        if (verdict != STBC_HEADER_GOOD)
            header->len = 0;
        else if (field_of(r, sender).end > r->payload.end)
            r->payload = field_of(r, sender);
    }
    return n_bad;
}

static stage read_headers(hearer* r)
{
    const size_t end = r->format.header.end;
    const stbc_burst marked = r->burst;
    int n_unknown, n_bad = try_headers(r, &n_unknown);
    if (!r->payload.end && !n_unknown) {
        const stbc_burst tried = r->burst;
        r->burst = marked;
        if (finds_noise(r, end))
            n_bad = try_headers(r, &n_unknown);
        else
            r->burst = tried;
        r->burst.blanks = false;
    }
    if (!r->payload.end && !n_unknown) {
        const stbc_burst tried = r->burst;
        const stbc_preamble measured = r->demodulator.preamble;
        r->burst = marked;
        if (finds_noisy_antennas(r, end))
            n_bad = try_headers(r, &n_unknown);
        if (!r->payload.end) {
            r->burst = tried;
            r->demodulator.preamble = measured;
        }
    }
    if (!r->payload.end && !n_unknown && r->n_placings)
        return next_placing(r);
    const bool is_burst = r->payload.end || (r->convincing && !is_suspect(r));
    r->owner->stats.bursts += is_burst;
    r->owner->stats.header_failures += is_burst ? n_bad : 0;
    if (is_burst && !r->payload.end) {
        report(r, STBC_AT_HEADER, end);
        r->failed_until = stbc_burst_sample(&r->burst, r->format.link.sps, (double)end);
    }
    return r->payload.end ? PAYLOAD : SEARCH;
}

static void deliver(hearer* r, int sender)
{
    const stbc_burst_format* f = &r->format;
    const int n_rx = r->owner->config.n_rx;
    stbc_detection* d = &r->detection;
    const size_t per_rx = (size_t)f->code->info.n_tx * (f->code->info.memory + 1);
    if (f->pilot_len) {
        const stbc_cf* all = stbc_tracker_at(&d->tracker, 0, d->tracker.times[0]);
        for (int rx = 0; rx < n_rx; rx++)
            memcpy(r->channel + rx * per_rx,
                   all + (rx * f->senders + sender) * per_rx,
                   sizeof *all * per_rx);
        stbc_unwhiten(&r->burst.whitener, r->channel, per_rx);
    }
    const stbc_packet packet = {
        .payload = r->owner->packer.bytes,
        .len = r->headers[sender].len,
        .user = r->headers[sender].user,
        .position = position_of(r),
        .snr_db = stbc_snr_db(d->power[sender], r->demodulator.preamble.noise_var),
        .cfo = r->burst.cfo,
        .ppm = r->burst.drift * 1e6,
        .channel = f->pilot_len ? r->channel : r->demodulator.links,
        .n_paths = n_rx * per_rx,
    };
    r->owner->config.on_packet(&packet, r->owner->config.context);
}

/* Of the packets with or without error correction, or of both if `fec` is negative. */
static int n_missing(const hearer* r, int fec)
{
    int n = 0;
    for (int sender = 0; sender < r->format.senders; sender++)
        n += r->headers[sender].len && !r->delivered[sender] &&
             (fec < 0 || r->headers[sender].fec == fec);
    return n;
}

static void read_packets(hearer* r, int fec)
{
    stbc_packer* packer = &r->owner->packer;
    stbc_detection_decode(
        &r->detection, &r->burst, &r->payload, fec ? STBC_LLR : STBC_BITS);
    for (int sender = 0; sender < r->format.senders; sender++) {
        const size_t len = r->headers[sender].len;
        const void* data = r->detection.out[sender];
        if (!len || r->headers[sender].fec != fec || r->delivered[sender])
            continue;
        r->delivered[sender] =
            fec ? stbc_payload_correct(packer, data, len, r->burst.blanks)
                : stbc_payload_read(packer, data, len);
        r->owner->stats.packets += r->delivered[sender];
        if (r->delivered[sender] && r->owner->config.on_packet)
            deliver(r, sender);
    }
}

/* From the burst as its header left it, with the tones and the blanking that it has now.
 */
static void try_payloads(hearer* r, const stbc_burst* after_header)
{
    size_t ends[STBC_MAX_USERS];
    for (int sender = 0; sender < r->format.senders; sender++)
        ends[sender] =
            r->payload.first_pilot +
            (r->headers[sender].len ? field_of(r, sender) : r->payload).n_segments;
    stbc_burst again = *after_header;
    again.tones = r->burst.tones;
    again.blanks = r->burst.blanks;
    again.muted = r->burst.muted;
    r->burst = again;
    stbc_demodulate_burst(&r->demodulator, &r->burst, &r->payload);
    r->burst.cfo += stbc_detection_prepare(&r->detection, &r->burst, &r->payload, ends);
    for (int fec = 0; fec < 2; fec++)
        if (n_missing(r, fec))
            read_packets(r, fec);
}

static void plot(hearer* r)
{
    const size_t per_block = stbc_detection_plot(&r->detection, &r->burst, &r->payload);
    for (int sender = 0; sender < r->format.senders; sender++)
        if (r->headers[sender].len)
            r->owner->config.on_symbols(
                r->detection.out[sender],
                (field_of(r, sender).n_blocks - r->format.code->info.differential) *
                    per_block,
                r->headers[sender].user,
                r->owner->config.context);
}

/* A closer look takes the span that the window was awaited for, whatever the timing is
 * now.
 */
static void look_closer(hearer* r, const stbc_burst* after_header)
{
    const stbc_burst tried = r->burst;
    r->burst = *after_header;
    const bool has_tones = finds_tones(r, r->payload.end);
    const bool has_noise = finds_noise(r, r->payload.end);
    r->burst.blanks = false;
    if (has_tones)
        try_payloads(r, after_header);
    else
        r->burst = tried;
    /* Blanking makes errors certain, and only error correction can mend them. */
    if (has_noise && n_missing(r, 1)) {
        r->burst.blanks = true;
        try_payloads(r, after_header);
    }
    if (!n_missing(r, -1))
        return;
    /* The report on a failure is of all antennas, so the muting ends with it. */
    const stbc_burst failed = r->burst;
    r->burst = *after_header;
    r->burst.tones = failed.tones;
    if (finds_noisy_antennas(r, r->payload.end))
        try_payloads(r, after_header);
    else
        r->burst = failed;
    r->burst.blanks = false;
    r->burst.muted = n_missing(r, -1) ? after_header->muted : r->burst.muted;
}

static stage read_payloads(hearer* r)
{
    const int sps = r->format.link.sps;
    const stbc_burst after_header = r->burst;
    try_payloads(r, &after_header);
    if (n_missing(r, -1))
        look_closer(r, &after_header);
    r->owner->stats.crc_failures += n_missing(r, -1);
    if (r->owner->config.on_symbols)
        plot(r);

    size_t end = 0;
    for (int sender = 0; sender < r->format.senders; sender++)
        end = r->delivered[sender] ? STBC_MAX(end, field_of(r, sender).end) : end;
    r->failed_until = stbc_burst_sample(&r->burst, sps, (double)r->payload.end);
    if (end) {
        const int64_t after = (int64_t)stbc_burst_sample(&r->burst, sps, (double)end);
        stbc_acquirer_restart(&r->acquirer, after);
        stbc_cleaner_rest(&r->cleaner, after);
    }
    report(r, n_missing(r, -1) ? STBC_AT_PAYLOAD : STBC_DELIVERED, r->payload.end);
    return SEARCH;
}

static bool sight(hearer* r)
{
    stbc_sighting sighting;
    if (!stbc_acquirer_next(&r->acquirer, &r->owner->window, &r->cleaner, &sighting))
        return false;
    r->burst = (stbc_burst){ .position = (double)sighting.position,
                             .cfo = sighting.cfo,
                             .tones = r->cleaner.ahead };
    r->convincing = sighting.convincing;
    r->noisy_share = 0;
    r->stage = MARKER;
    return true;
}

/* The symbols that the window must hold for the stage at hand. */
static size_t needed(const hearer* r)
{
    return r->stage == MARKER   ? stbc_marker_end(&r->format)
           : r->stage == HEADER ? r->format.header.end
                                : r->payload.end;
}

void stbc_single_advance(stbc_receiver* owner)
{
    hearer* r = owner->own;
    while ((r->stage != SEARCH || sight(r)) &&
           span_of(r, 0, needed(r)).end <= owner->window.end) {
        r->stage = r->stage == MARKER   ? read_marker(r)
                   : r->stage == HEADER ? read_headers(r)
                                        : read_payloads(r);
        owner->stats.exhausted = stbc_detection_exhausted(&r->detection);
    }
    owner->searched = r->acquirer.next;
    owner->busy = r->stage != SEARCH;
}
