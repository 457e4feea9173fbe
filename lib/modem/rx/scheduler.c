// SPDX-License-Identifier: GPL-3.0-or-later
/* Which burst is read when.
 *
 * Once a header is sound, its payloads go to a worker with all their retries, and the
 * search goes on from the burst's end. If a payload fails, the samples that were skipped
 * are searched after all, so a burst that broke off cannot hide the next. Only if that
 * finds a valid header, or if there are tones, is the later work dropped and done again.
 * Callbacks come from the caller's thread, so any number of threads gives the same. */
#include "modem/rx/receiver.h"

static stbc_ring_entry* entry_at(const stbc_receiver* r, int place)
{
    const int at = r->oldest + place;
    return r->ring + (at < r->ring_len ? at : at - r->ring_len);
}

int64_t stbc_receiver_keeps_from(const stbc_receiver* r)
{
    return (r->n_behind ? entry_at(r, 0)->keeps_from : r->search.acquirer.next) -
           r->lookback;
}

/* Takes an entry to the next detection before the sample `until`, and through its LTF
 * and headers. Returns whether it has come that far, or as far as it can. */
static bool read_preamble(stbc_receiver* r,
                          stbc_search* search,
                          int64_t until,
                          stbc_ring_entry* entry)
{
    stbc_job* job = &entry->job;
    if (!entry->is_busy) {
        stbc_stf_peak detection;
        if (!stbc_acquirer_next(
                &search->acquirer, &r->window, &search->cleaner, until, &detection))
            return false;
        stbc_job_begin(job, &detection, &search->cleaner.ahead);
        job->failed_until = search->failed_until;
        job->taken_until = search->taken_until;
        job->spent_until = search->spent_until;
        job->last = search->last;
        entry->is_busy = true;
    }
    job->window = r->window;
    job->inserted = r->inserted;
    while (job->stage != STBC_PAYLOAD) {
        if (stbc_job_needs(job).end > r->window.end)
            return false;
        if (!(job->stage == STBC_LTF ? stbc_job_read_ltf : stbc_job_read_headers)(job))
            break;
    }
    if (job->stage != STBC_PAYLOAD)
        search->spent_until = job->spent_until;
    return true;
}

static void count(stbc_receiver* r, stbc_ring_entry* entry, bool is_burst)
{
    stbc_receiver_stats* own = &entry->job.counts;
    const uint64_t exhausted = stbc_frame_decoder_exhausted(&entry->job.decoder);
    own->bursts = is_burst;
    own->given_up = is_burst && entry->job.gave_up &&
                    (entry->job.bad_headers || entry->job.stage != STBC_PAYLOAD ||
                     stbc_n_missing(&entry->job, false));
    for (int i = 0; is_burst && i < entry->job.phy.senders; i++) {
        const stbc_burst_stage stage = stbc_sender_stage(&entry->job, i);
        own->users[i].packets = stage == STBC_DELIVERED;
        own->users[i].crc_failures = stage == STBC_AT_PAYLOAD;
        own->header_failures += own->users[i].header_failures =
            entry->job.bad_headers >> i & 1;
    }
    own->exhausted = exhausted - entry->exhausted;
    stbc_receiver_stats_add(&r->stats, own);
    entry->exhausted = exhausted;
}

/* Where the search may go on after a symbol. It is early by what a detection and the
 * header's timing may be off, as with a large OFDM symbol the padding is less than that.
 */
static int64_t sample_of(const stbc_ring_entry* entry, size_t symbol)
{
    const stbc_job* job = &entry->job;
    const stbc_geometry* g = &job->waveform.geometry;
    return entry->start + (int64_t)stbc_period_of(g, symbol) * g->sps -
           STBC_SYNC_GROUP * g->stf_sps;
}

static void skip_to(stbc_search* search, const stbc_tones* tones, int64_t end)
{
    stbc_acquirer_restart(&search->acquirer, end);
    stbc_cleaner_rest(&search->cleaner, tones, end);
}

void stbc_receiver_drop_jobs(stbc_receiver* r)
{
    for (stbc_ring_entry* e = r->ring; e < r->ring + r->ring_len; e++) {
        stbc_workers_await(&r->workers, &e->task, INFINITY);
        e->exhausted = stbc_frame_decoder_exhausted(&e->job.decoder);
        e->is_busy = e->is_searching = false;
    }
    r->n_behind = 0;
}

/* Drops the later jobs, and goes on with the oldest entry's own search and detection. */
static void go_back(stbc_receiver* r, stbc_ring_entry* entry)
{
    const bool is_busy = entry->is_busy;
    const uint64_t exhausted = entry->exhausted;
    const stbc_search ahead = r->search;
    stbc_receiver_drop_jobs(r);
    r->search = entry->own;
    entry->own = ahead;
    entry->is_busy = is_busy;
    entry->exhausted = exhausted;
}

/* Makes a finished job's callbacks, and readies its own search. */
static void deliver(stbc_receiver* r, stbc_ring_entry* entry)
{
    stbc_job* job = &entry->job;
    stbc_job_deliver(job);
    count(r, entry, true);
    r->had_tones = job->cleaner.fitted.n > 0;
    size_t end = 0;
    for (int i = 0; i < job->phy.senders; i++)
        end = job->deliveries[i].passed ? STBC_MAX(end, job->payloads.parts[i].end) : end;
    if (end && !job->config.frames) /* no CRC says that a frame was whole */
        skip_to(&entry->own, &job->cleaner.fitted, sample_of(entry, end));
    /* Now and then noise passes for a user that never sends. */
    stbc_job_report(job,
                    job->bad_headers & r->stats.users_heard ? STBC_AT_HEADER
                    : stbc_n_missing(job, false)            ? STBC_AT_PAYLOAD
                                                            : STBC_DELIVERED,
                    stbc_job_period(job, job->payloads.field.end));
    entry->is_searching = true;
}

static void report_failure(stbc_receiver* r, stbc_ring_entry* entry)
{
    stbc_job* job = &entry->job;
    if (job->stage == STBC_LTF) {
        stbc_job_report(job, STBC_AT_LTF, job->waveform.geometry.ltf);
        return;
    }
    count(r, entry, stbc_is_burst(job));
    if (stbc_is_burst(job))
        stbc_job_report(
            job, STBC_AT_HEADER, stbc_job_period(job, job->layout.header.end));
}

typedef enum { NOTHING, SOMETHING, NOT_YET } finding;

static finding search_skipped(stbc_receiver* r, stbc_ring_entry* entry)
{
    if (r->had_tones)
        return SOMETHING;
    while (read_preamble(r, &entry->own, entry->end, entry)) {
        if (entry->job.stage == STBC_PAYLOAD)
            return SOMETHING;
        count(r, entry, false);
        entry->is_busy = false;
    }
    if (entry->is_busy || !stbc_acquirer_is_past(&entry->own.acquirer, entry->end))
        return NOT_YET;
    return entry->own.cleaner.ahead.n ? SOMETHING : NOTHING;
}

bool stbc_receiver_retire(stbc_receiver* r, double seconds)
{
    stbc_ring_entry* entry = entry_at(r, 0);
    if (!r->n_behind || !stbc_workers_await(&r->workers, &entry->task, seconds))
        return false;
    if (!entry->is_searching)
        (entry->job.stage == STBC_PAYLOAD ? deliver : report_failure)(r, entry);
    const finding found = entry->is_searching ? search_skipped(r, entry) : NOTHING;
    if (found == SOMETHING) {
        go_back(r, entry);
    } else if (found == NOTHING) {
        entry->is_searching = false;
        r->oldest = (int)(entry_at(r, 1) - r->ring);
        r->n_behind--;
    }
    return found != NOT_YET;
}


static void run_ahead(stbc_receiver* r, stbc_ring_entry* entry)
{
    stbc_job* job = &entry->job;
    entry->start = stbc_burst_span(&job->burst, job->config.n_rx, 1, 0, 0, 0).first;
    entry->end = sample_of(entry, job->payloads.field.end);
    r->search.failed_until = (double)entry->end;
    r->search.taken_until =
        stbc_burst_sample(&job->burst,
                          job->waveform.geometry.sps,
                          (double)stbc_job_period(job, job->layout.header.start));
    if (job->phy.link.downlink)
        r->search.last =
            (stbc_downlink_burst){ (double)(entry->start + stbc_job_longest(job)),
                                   job->burst.preamble.stf_power,
                                   job->burst.preamble.gap_power };
    const stbc_acquirer spare = entry->own.acquirer;
    entry->own = r->search;
    r->search.acquirer = spare;
    skip_to(&r->search, &(stbc_tones){ .n = 0 }, entry->end);
    entry->task = (stbc_task){ .run = stbc_job_read_payloads, .context = job };
    stbc_workers_give(&r->workers, &entry->task);
}

/* Notes a detection that has no payload, and returns whether it is to be reported. Where
 * a stream ends, so do its tones, and that looks like an STF. */
static bool note_failure(stbc_receiver* r, const stbc_job* job)
{
    stbc_search* search = &r->search;
    const stbc_geometry* g = &job->waveform.geometry;
    if (job->stage == STBC_HEADER) {
        if (stbc_is_burst(job))
            search->failed_until = stbc_burst_sample(
                &job->burst, g->sps, (double)stbc_period_of(g, job->layout.header.end));
        return true;
    }
    if (!stbc_is_burst(job) || r->flushing || job->burst.position < search->lobes_until)
        return false;
    search->lobes_until = stbc_burst_sample(&job->burst, g->sps, (double)g->ltf);
    return true;
}

void stbc_receiver_advance(stbc_receiver* r)
{
    for (;;) {
        while (stbc_receiver_retire(
            r, r->n_behind == r->ring_len || r->had_tones ? INFINITY : 0))
            continue;
        if (r->n_behind == r->ring_len)
            return;
        stbc_ring_entry* entry = entry_at(r, r->n_behind);
        stbc_job* job = &entry->job;
        if (!read_preamble(r, &r->search, INT64_MAX, entry))
            return;
        const bool has_payload = job->stage == STBC_PAYLOAD;
        if (has_payload && stbc_job_needs(job).end > r->window.end)
            return;
        entry->is_busy = false;
        entry->keeps_from = r->search.acquirer.next;
        if (has_payload)
            run_ahead(r, entry);
        r->n_behind += has_payload || note_failure(r, job);
    }
}
