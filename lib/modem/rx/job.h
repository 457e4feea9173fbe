// SPDX-License-Identifier: GPL-3.0-or-later
/* A detected burst on its way through the receiver's stages, and what they found. Jobs
 * share nothing that changes, so several can be at work at once. */
#pragma once

#include "modem/rx/power_share.h"

/* One sender's packet in the burst. */
typedef struct {
    stbc_header header; /* with len 0 unless it is sound */
    bool passed;
    stbc_packet packet; /* as it was in the attempt that passed, in the room below */
    uint8_t* bytes;
    stbc_cf* channel;
} stbc_delivery;

typedef enum { STBC_LTF, STBC_HEADER, STBC_PAYLOAD } stbc_stage;

/* The last burst of a downlink. Other users' data may go on after this user's. */
typedef struct {
    double until;        /* the sample at which the longest burst would end */
    double power, noise; /* before whitening */
} stbc_downlink_burst;

typedef struct {
    stbc_receiver_config config;
    stbc_phy phy;
    stbc_layout layout;
    const stbc_rx_ops* ops;
    stbc_rx_waveform waveform;
    stbc_cleaner cleaner;
    stbc_source source; /* that cleaner, and the window */
    stbc_frame_decoder decoder;
    stbc_packer packer;

    stbc_window window; /* a view of the receiver's */
    int64_t inserted;   /* samples of silence that the stream did not bring */
    stbc_stf_peak detection;
    stbc_tones tones; /* that the search knew */
    bool is_levelled; /* steps of gain have been looked for */
    stbc_stage stage;
    bool convincing;     /* by its STF, and then by its LTF */
    double failed_until; /* the end of the burst before */
    stbc_downlink_burst last;
    double taken_until; /* the start of the last valid header */
    double spent_until; /* the sample whose time has paid for the headers so far */
    stbc_candidate candidates[2]; /* that are yet to be tried */
    int n_candidates;
    stbc_sync_params burst;
    double header_position;       /* the burst's, before its payload was timed */
    stbc_extent header, payloads; /* their field ends at 0 if there are none */
    stbc_estimates estimates;
    stbc_power_share header_share; /* of a downlink, once its header is valid */
    stbc_delivery deliveries[STBC_MAX_USERS];
    unsigned bad_headers; /* a bit for each sender */
    unsigned unknown;     /* the same, for valid headers that it cannot follow */
    bool gave_up;         /* the budget stopped a detector */
    double noisy_share;
    stbc_receiver_stats counts; /* of this burst alone */
} stbc_job;

stbc_status stbc_job_init(stbc_job* job,
                          const stbc_code* code,
                          const stbc_receiver_config* config,
                          stbc_pool* pool,
                          stbc_error* error);
void stbc_job_release(stbc_job* job);

/* In samples: the longest burst with its spare periods. */
int64_t stbc_job_longest(const stbc_job* job);

static inline stbc_burst_stage stbc_sender_stage(const stbc_job* job, int sender)
{
    const stbc_delivery* d = job->deliveries + sender;
    return d->passed                                     ? STBC_DELIVERED
           : job->stage == STBC_PAYLOAD && d->header.len ? STBC_AT_PAYLOAD
                                                         : STBC_AT_HEADER;
}

static inline size_t stbc_job_period(const stbc_job* job, size_t symbol)
{
    return stbc_period_of(&job->waveform.geometry, symbol);
}


/* Of the extent that was demodulated last. */
static inline stbc_rx_frame stbc_job_frame(const stbc_job* job, const stbc_extent* extent)
{
    return (
        stbc_rx_frame){ extent,
                        &job->estimates,
                        { &job->cleaner.blanker, &job->burst, &job->waveform.geometry },
                        job->ops->next_run,
                        job->waveform.state };
}

/* The packets that have not passed their CRC: all, or those with error correction. */
static inline int stbc_n_missing(const stbc_job* job, bool only_coded)
{
    int n = 0;
    for (const stbc_delivery* d = job->deliveries; d < job->deliveries + job->phy.senders;
         d++)
        n += d->header.len && !d->passed && (!only_coded || d->header.fec);
    return n;
}

/* Of a detection without a valid header. Within a burst that failed, it is most likely
 * that one's data. */
static inline bool stbc_is_burst(const stbc_job* job)
{
    return job->convincing && job->burst.position >= job->failed_until;
}

/* stages.c. None of these calls back. */

void stbc_job_begin(stbc_job* job,
                    const stbc_stf_peak* detection,
                    const stbc_tones* tones);
/* The samples that the window must hold for the stage at hand. */
stbc_span stbc_job_needs(const stbc_job* job);
/* These return whether there is a next stage to read. */
bool stbc_job_read_ltf(stbc_job* job);
bool stbc_job_read_headers(stbc_job* job);
void stbc_job_read_payloads(void* job);

/* report.c: what the callbacks get. */
stbc_packet stbc_job_packet(stbc_job* job, int sender, const uint8_t* payload);
void stbc_job_deliver(stbc_job* job);
/* The length is in periods. */
void stbc_job_report(stbc_job* job, stbc_burst_stage stage, size_t length);
