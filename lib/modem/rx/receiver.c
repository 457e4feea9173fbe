// SPDX-License-Identifier: GPL-3.0-or-later
/* The receiver that all waveforms share: its parts, and its window on the stream. */
#include "modem/rx/receiver.h"

#include <unistd.h>

/* Few bursts are of the longest kind, so the window need not hold one for each job. */
enum { LONGEST_IN_WINDOW = 4 };

/* Each job reserves room for the longest burst, and threads far beyond the cores gain
 * nothing. */
static int useful_threads(int wanted)
{
    return (int)STBC_MIN(wanted, STBC_MAX(sysconf(_SC_NPROCESSORS_ONLN), 8));
}

stbc_receiver_config stbc_receiver_defaults(void)
{
    return (stbc_receiver_config){ .link = stbc_transmitter_defaults().link, .n_rx = 1 };
}

static stbc_status build_front(stbc_receiver* r, stbc_error* error)
{
    const stbc_job* job = &r->ring->job;
    const stbc_geometry* g = &job->waveform.geometry;
    const int n_rx = job->config.n_rx;
    const int64_t sps = g->sps, step = g->stf_sps;
    r->lookback = STBC_ACQUIRE_LATENCY * step + (int64_t)(g->tone_look + g->spare) * sps;
    r->reach = (stbc_job_longest(job) + 4 * r->lookback) *
               STBC_MIN(r->ring_len, LONGEST_IN_WINDOW);
    stbc_window_init(&r->window, n_rx, r->reach, &r->pool);
    const stbc_stf_source source = {
        job->ops->filter, job->waveform.state, g->stf_sps, g->stf_margin
    };
    stbc_acquirer_init(&r->search.acquirer, n_rx, source, &r->pool);
    for (int i = 0; i < r->ring_len; i++)
        stbc_acquirer_init(&r->ring[i].own.acquirer, n_rx, source, &r->pool);
    STBC_TRY(stbc_cleaner_init(&r->search.cleaner,
                               n_rx,
                               (int64_t)g->tone_look * sps,
                               (int64_t)g->blanking_interval * sps,
                               (STBC_ACQUIRE_LATENCY + 2 * g->stf_margin) * step,
                               &r->pool,
                               error));
    return stbc_pool_check(&r->pool, error);
}

/* The stream is led by silence, so that a burst at its very start is like any other. */
void stbc_receiver_reset(stbc_receiver* r)
{
    stbc_receiver_drop_jobs(r);
    r->stats = (stbc_receiver_stats){ 0 };
    r->inserted = r->lookback + STBC_STF_LEN * r->ring->job.waveform.geometry.stf_sps;
    r->had_tones = false;
    r->search.failed_until = r->search.lobes_until = r->search.spent_until = 0;
    r->search.taken_until = r->search.last.until = -INFINITY;
    stbc_window_reset(&r->window, r->inserted);
    stbc_acquirer_restart(&r->search.acquirer, r->lookback);
    stbc_cleaner_reset(&r->search.cleaner);
}

static stbc_status build(stbc_receiver* r,
                         const stbc_code* code,
                         const stbc_receiver_config* config,
                         stbc_error* error)
{
    const int wanted = config->threads ? config->threads : 1,
              threads = useful_threads(wanted);
    STBC_TRY(stbc_check_range("n_rx", config->n_rx, 1, STBC_MAX_ANTENNAS, error));
    STBC_TRY(stbc_check_range("threads", wanted, 1, STBC_MAX_THREADS, error));
    if (config->frames && (!config->on_blocks || config->on_packet || config->on_soft ||
                           config->on_symbols))
        return STBC_REFUSE(
            error, "frames go to on_blocks, and not to on_packet, on_soft or on_symbols");
    /* One for the burst at hand, and one to wait, so that no worker is idle. */
    const int ring_len = threads > 1 ? threads + 2 : 1;
    r->ring = STBC_NEW(&r->pool, stbc_ring_entry, ring_len);
    STBC_TRY(stbc_pool_check(&r->pool, error));
    r->ring_len = ring_len;
    for (int i = 0; i < ring_len; i++) {
        STBC_TRY(stbc_job_init(&r->ring[i].job, code, config, &r->pool, error));
        r->ring[i].job.decoder.lender = &r->lender;
    }
    /* The caller's thread reads the headers. */
    stbc_lender_init(
        &r->lender, threads + (threads > 1), r->ring->job.decoder.scratch_len, &r->pool);
    STBC_TRY(build_front(r, error));
    stbc_receiver_reset(r);
    return stbc_workers_start(&r->workers, threads > 1 ? threads : 0, &r->pool, error);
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
    stbc_workers_release(&r->workers);
    for (int i = 0; i < r->ring_len; i++)
        stbc_job_release(&r->ring[i].job);
    stbc_cleaner_release(&r->search.cleaner);
    stbc_object_release(r);
}

const stbc_receiver_stats* stbc_receiver_get_stats(const stbc_receiver* r)
{
    return &r->stats;
}

void stbc_receiver_stats_add(stbc_receiver_stats* all, const stbc_receiver_stats* later)
{
    all->bursts += later->bursts;
    all->packets += later->packets;
    all->header_failures += later->header_failures;
    all->crc_failures += later->crc_failures;
    all->exhausted += later->exhausted;
    all->given_up += later->given_up;
    all->gaps += later->gaps;
    all->unknown_formats += later->unknown_formats;
    all->unknown_version =
        later->unknown_version ? later->unknown_version : all->unknown_version;
    all->users_heard |= later->users_heard;
    all->unknown_fec = later->unknown_fec ? later->unknown_fec : all->unknown_fec;
    all->other_kinds += later->other_kinds;
    for (int i = 0; i < STBC_MAX_USERS; i++) {
        all->users[i].packets += later->users[i].packets;
        all->users[i].header_failures += later->users[i].header_failures;
        all->users[i].crc_failures += later->users[i].crc_failures;
    }
}

const char* stbc_receiver_warning(const stbc_receiver* r)
{
    return stbc_frame_decoder_warning(&r->ring->job.decoder);
}

bool stbc_receiver_busy(const stbc_receiver* r)
{
    bool is_busy = false;
    for (int i = 0; i < r->ring_len; i++)
        is_busy |= r->ring[i].is_busy || r->ring[i].is_searching;
    return is_busy;
}

size_t stbc_receiver_collect(stbc_receiver* r, double seconds)
{
    while (stbc_receiver_retire(r, seconds)) {
        stbc_receiver_advance(r);
        seconds = isinf(seconds) ? seconds : 0;
    }
    return r->ring[r->oldest].is_searching ? 0 : (size_t)r->n_behind;
}

static void take(stbc_receiver* r, const stbc_cf* const* in, size_t at, size_t n)
{
    if (r->window.end - stbc_receiver_keeps_from(r) > r->reach)
        stbc_receiver_collect(r, INFINITY);
    stbc_window_append(&r->window,
                       in,
                       at,
                       n,
                       stbc_receiver_keeps_from(r),
                       r->ring_len > 1 && r->n_behind);
    stbc_receiver_advance(r);
}

void stbc_receiver_execute(stbc_receiver* r, const stbc_cf* const* in, size_t n)
{
    for (size_t done = 0; done < n; done += STBC_INTAKE)
        take(r, in, done, STBC_MIN(STBC_INTAKE, n - done));
}

void stbc_receiver_flush(stbc_receiver* r)
{
    const int64_t end = r->window.end;
    stbc_receiver_collect(r, INFINITY);
    r->flushing = true;
    while (stbc_receiver_busy(r) || r->search.acquirer.next < end + r->lookback) {
        take(r, NULL, 0, STBC_INTAKE);
        stbc_receiver_collect(r, INFINITY);
    }
    r->flushing = false;
    r->inserted += r->window.end - end;
    r->window.real_from = r->window.end;
}

void stbc_receiver_gap(stbc_receiver* r)
{
    r->stats.gaps++;
    stbc_receiver_flush(r);
}
