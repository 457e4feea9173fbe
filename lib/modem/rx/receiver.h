// SPDX-License-Identifier: GPL-3.0-or-later
/* The receiver: a search along the stream, and a ring of jobs for what it detects. */
#pragma once

#include "base/workers.h"
#include "modem/rx/job.h"

/* How far a search has come. */
typedef struct {
    stbc_acquirer acquirer;
    stbc_cleaner cleaner;
    stbc_downlink_burst last;
    double taken_until;  /* the start of the last valid header */
    double failed_until; /* the end of the last burst */
    double spent_until;  /* as in a job */
    double lobes_until;  /* of an STF that was reported without an LTF */
} stbc_search;

/* A job in the ring, and what lets the search run ahead of it. */
typedef struct {
    stbc_job job;
    bool is_busy;       /* the job has a detection, and waits for samples */
    int64_t keeps_from; /* where the search was at that detection */
    int64_t start, end; /* of the burst, by its header */
    uint64_t exhausted; /* as far as the decoder's count has been passed on */
    stbc_task task;     /* that reads its payloads */
    stbc_search own;    /* for the samples of those payloads, should they fail */
    bool is_searching;  /* it has been delivered, and that search is under way */
} stbc_ring_entry;

struct stbc_receiver {
    stbc_pool pool;
    stbc_receiver_stats stats;
    stbc_window window;
    stbc_search search;
    int64_t inserted; /* samples of silence that the stream did not bring */
    int64_t lookback; /* samples before the search that may yet be wanted */
    int64_t reach;    /* the most samples that the window keeps */
    bool flushing;    /* the stream has ended or has a gap, and silence stands in */

    /* From `oldest` on, so many lie behind the search. The next is the burst at hand. */
    stbc_ring_entry* ring;
    int ring_len, oldest, n_behind;
    bool had_tones; /* the last payload, so the search does not run ahead of the next */
    stbc_workers workers;
    stbc_lender lender; /* of the decoders' scratch */
};

/* scheduler.c: goes as far as the window allows. */
void stbc_receiver_advance(stbc_receiver* receiver);

/* Finishes the oldest job behind the search, if it is done within so many seconds and the
 * window allows. Then advance must follow. */
bool stbc_receiver_retire(stbc_receiver* receiver, double seconds);

/* Waits for the workers, and forgets every job. */
void stbc_receiver_drop_jobs(stbc_receiver* receiver);

/* The first sample that may yet be wanted. */
int64_t stbc_receiver_keeps_from(const stbc_receiver* receiver);
