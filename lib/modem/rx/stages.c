// SPDX-License-Identifier: GPL-3.0-or-later
/* Takes a detected burst through its stages. */
#include "modem/front/gain.h"
#include "modem/rx/budget.h"
#include "modem/rx/retries.h"

#include <string.h>

static void take_detection(stbc_job* job)
{
    const stbc_geometry* g = &job->waveform.geometry;
    job->burst = (stbc_sync_params){ .position = (double)job->detection.position,
                                     .cfo = job->detection.cfo * g->sps / g->stf_sps,
                                     .tones = job->tones };
    job->convincing = job->detection.convincing;
    job->stage = STBC_LTF;
}

void stbc_job_begin(stbc_job* job,
                    const stbc_stf_peak* detection,
                    const stbc_tones* tones)
{
    job->detection = *detection;
    job->tones = *tones;
    job->is_levelled = job->gave_up = false;
    take_detection(job);
    job->noisy_share = 0;
    job->counts = (stbc_receiver_stats){ 0 };
    job->estimates = (stbc_estimates){ .noise_var = 0 };
    for (int i = 0; i < job->phy.senders; i++)
        job->deliveries[i].passed = false;
}

stbc_span stbc_job_needs(const stbc_job* job)
{
    const stbc_extent* extent = job->stage == STBC_HEADER ? &job->header : &job->payloads;
    const size_t end = job->stage == STBC_LTF ? job->waveform.geometry.ltf_end
                                              : stbc_job_period(job, extent->field.end);
    stbc_span span = job->ops->samples(job->waveform.state, &job->burst, 0, end);
    span.end = STBC_MAX(
        span.end, stbc_gain_span(job->waveform.geometry.stf_sps, &job->detection).end);
    return span;
}

/* The last resort of a detection: to begin again with a radio's step of gain undone. */
static bool level(stbc_job* job)
{
    stbc_gain_step steps[STBC_MAX_ANTENNAS] = { { 0 } };
    stbc_stf_peak moved = job->detection;
    if (job->is_levelled ||
        !stbc_find_gain_steps(
            &job->window, job->waveform.geometry.stf_sps, &moved, steps) ||
        (double)moved.position < job->taken_until)
        return false;
    job->detection = moved;
    job->is_levelled = true;
    take_detection(job);
    memcpy(job->burst.steps, steps, sizeof steps);
    return true;
}

static bool next_candidate(stbc_job* job)
{
    if (!job->n_candidates)
        return level(job);
    const stbc_candidate* candidate = job->candidates + --job->n_candidates;
    job->burst = candidate->burst;
    job->convincing = candidate->margin > STBC_CLEAR_LTF;
    job->stage = STBC_HEADER;
    return true;
}

bool stbc_job_read_ltf(stbc_job* job)
{
    job->n_candidates = job->ops->synchronise(job->waveform.state,
                                              job->source,
                                              &job->burst,
                                              stbc_is_burst(job),
                                              job->candidates);
    return next_candidate(job);
}

static void demodulate(stbc_job* job, const stbc_extent* extent)
{
    job->estimates =
        job->ops->demodulate(job->waveform.state, job->source, extent, &job->burst);
    if (!job->phy.link.downlink)
        return;
    stbc_despreader* despreader = &job->decoder.despreader;
    const stbc_rx_frame frame = stbc_job_frame(job, extent);
    const stbc_power_share share =
        extent == &job->header
            ? stbc_share_by_energy(despreader, frame)
            : stbc_share_of_payload(despreader, frame, job->header_share);
    job->estimates.senders->power *= stbc_share_apply(despreader, share);
}

/* Blanking makes errors certain, and only a header's code or error correction can mend
 * them. */
static void read_field(stbc_job* job,
                       const stbc_extent* extent,
                       void (*take)(void*),
                       stbc_outcome (*read)(void*, int))
{
    const bool is_payload = extent == &job->payloads;
    stbc_retries retries = {
        .source = job->source,
        .span = job->ops->samples(job->waveform.state,
                                  &job->burst,
                                  stbc_job_period(job, job->layout.header.start),
                                  stbc_job_period(job, extent->field.end)),
        .is_payload = is_payload,
        .mends_erasures = !is_payload || stbc_n_missing(job, true),
        .demodulate = take,
        .read = read,
        .context = job,
        .noisy_share = job->noisy_share,
    };
    if (stbc_attempt(&retries, &job->burst))
        demodulate(job, extent);
    job->noisy_share = retries.noisy_share;
}

/* Counts a valid header that this receiver cannot follow. */
static bool is_unknown(stbc_job* job, const stbc_header* h)
{
    const stbc_fec_scheme* fec = stbc_fec_by_id(h->fec);
    const bool has_version =
        h->version == job->phy.info.version || h->version == STBC_NUMBERED_VERSION;
    if (has_version && h->is_frame != job->config.frames) {
        job->counts.other_kinds++;
    } else if (!has_version || !fec || (fec->is_lent && !job->config.fec.decode)) {
        job->counts.unknown_formats++;
        job->counts.unknown_version = has_version ? 0 : h->version;
        job->counts.unknown_fec = has_version ? h->fec : 0;
    } else {
        return false;
    }
    return true;
}

static size_t bits_of(const stbc_header* h)
{
    return h->is_frame                 ? h->len
           : h->len > STBC_MAX_PAYLOAD ? SIZE_MAX
                                       : stbc_payload_bits(h->len, h->fec);
}

/* Counts it, and returns whether it is sound. */
static bool read_header(stbc_job* job, int sender, stbc_header* h)
{
    const stbc_link* link = &job->phy.link;
    const bool holds = stbc_header_read(
        &job->packer, job->decoder.out[sender], job->layout.header_chips, h);
    if (holds && is_unknown(job, h)) {
        job->unknown |= 1u << sender;
        return false;
    }
    if (!holds || h->user != (link->downlink ? link->user : sender) || !h->len ||
        bits_of(h) > job->layout.max_bits) {
        job->bad_headers |= 1u << sender;
        return false;
    }
    job->counts.users_heard |= 1u << h->user;
    return true;
}

/* Data that repeats can pass for a preamble, but it has no noise gap. */
static bool is_others_data(const stbc_job* job)
{
    const stbc_preamble* p = &job->burst.preamble;
    const stbc_downlink_burst* last = &job->last;
    return job->burst.position < last->until && p->gap_power > p->stf_power / 3 &&
           p->gap_power > fmax(last->power / 4, 4 * last->noise) &&
           p->gap_power < 4 * last->power;
}

static void take_headers(void* context)
{
    stbc_job* job = context;
    demodulate(job, &job->header);
    job->bad_headers = job->unknown = 0;
    job->payloads.field = (stbc_field){ .end = 0 };
    for (int i = 0; i < job->phy.senders; i++)
        job->deliveries[i].header.len = 0;
}

static stbc_outcome read_headers(void* context, int rank)
{
    stbc_job* job = context;
    stbc_extent* all = &job->payloads;
    if (is_others_data(job)) {
        job->convincing = false;
        return STBC_WHOLE;
    }
    if (!stbc_job_decode(job, &job->header, STBC_LLR, rank))
        return STBC_UNREAD;
    job->bad_headers = 0;
    for (int i = 0; i < job->phy.senders; i++) {
        stbc_header* h = &job->deliveries[i].header;
        if (h->len || job->unknown >> i & 1)
            continue;
        if ((job->phy.senders > 1 && job->estimates.senders[i].power == 0) ||
            !read_header(job, i, h)) {
            h->len = 0;
            continue;
        }
        all->parts[i] = (h->is_frame ? stbc_frame_field
                                     : stbc_payload_field)(&job->layout, bits_of(h));
        all->field =
            all->parts[i].n_needed > all->field.n_needed ? all->parts[i] : all->field;
    }
    for (int i = 0; i < job->phy.senders; i++)
        all->parts[i] = job->deliveries[i].header.len ? all->parts[i] : all->field;
    return !job->bad_headers && all->field.end ? STBC_WHOLE
           : all->field.end || job->unknown    ? STBC_PARTLY
                                               : STBC_FAILED;
}

bool stbc_job_read_headers(stbc_job* job)
{
    if (!stbc_job_affords_header(job)) {
        job->convincing = false;
        return false;
    }
    read_field(job, &job->header, take_headers, read_headers);
    job->burst.blanks = false;
    job->header_position = job->burst.position;
    /* Noise just before a burst may be detected, and take that one's start for its
     * LTF. A clear LTF needs an SNR of -3 dB, which the STF would show. */
    const stbc_preamble* p = &job->burst.preamble;
    job->convincing &= job->detection.convincing ||
                       stbc_whitened_power(&p->whitener, &p->signal) > 1.3 * p->noise_var;
    if (job->payloads.field.end) {
        job->stage = STBC_PAYLOAD;
        job->gave_up &= job->bad_headers != 0;
        if (job->phy.link.downlink)
            job->header_share = stbc_share_by_header(&job->decoder,
                                                     stbc_job_frame(job, &job->header),
                                                     &job->packer,
                                                     job->deliveries->header);
    }
    return job->payloads.field.end || (!job->unknown && next_candidate(job));
}

static void keep(stbc_job* job, int sender)
{
    stbc_delivery* d = job->deliveries + sender;
    job->counts.packets++;
    memcpy(d->bytes, job->packer.bytes, d->header.len);
    if (!job->config.on_packet)
        return;
    d->packet = stbc_job_packet(job, sender, d->bytes);
    d->packet.channel =
        memcpy(d->channel, d->packet.channel, sizeof(stbc_cf) * d->packet.n_paths);
}

/* Returns whether any of that kind is missing, and the rung has read them. */
static bool read_packets(stbc_job* job, bool are_coded, int rank)
{
    const int n_coded = stbc_n_missing(job, true);
    if (!(are_coded ? n_coded : stbc_n_missing(job, false) - n_coded) ||
        !stbc_job_decode(job, &job->payloads, are_coded ? STBC_LLR : STBC_BITS, rank))
        return false;
    for (int i = 0; i < job->phy.senders; i++) {
        stbc_delivery* d = job->deliveries + i;
        const stbc_header* h = &d->header;
        const void* data = job->decoder.out[i];
        if (!h->len || (h->fec != 0) != are_coded || d->passed)
            continue;
        d->passed = are_coded ? stbc_payload_correct(
                                    &job->packer, data, h->len, h->fec, job->burst.blanks)
                              : stbc_payload_read(&job->packer, data, h->len);
        if (d->passed)
            keep(job, i);
    }
    return true;
}

static void take_payloads(void* context)
{
    stbc_job* job = context;
    demodulate(job, &job->payloads);
}

static stbc_outcome read_payloads(void* context, int rank)
{
    stbc_job* job = context;
    const bool plain = read_packets(job, false, rank),
               coded = read_packets(job, true, rank);
    return !stbc_n_missing(job, false) ? STBC_WHOLE
           : plain || coded            ? STBC_FAILED
                                       : STBC_UNREAD;
}

void stbc_job_read_payloads(void* context)
{
    stbc_job* job = context;
    if (job->config.frames) { /* with no CRC, nothing tells when to try again */
        demodulate(job, &job->payloads);
        for (int i = 0; i < job->phy.senders; i++)
            job->counts.packets += job->deliveries[i].passed =
                job->deliveries[i].header.len;
        return;
    }
    read_field(job, &job->payloads, take_payloads, read_payloads);
    job->counts.crc_failures = stbc_n_missing(job, false);
}
