// SPDX-License-Identifier: GPL-3.0-or-later
/* The simulation of blocks, with ideal timing and, for a code that needs one, the true
 * channel. A trial is one fade. Where fades are short, many trials run as one batch. */
#pragma once

#include "channel/fading.h"
#include "simulate/simulate.h"

#include <stbc/spreading.h>

typedef struct {
    stbc_encoder* encoder;
    uint8_t* data;
    void* samples[STBC_MAX_ANTENNAS]; /* for a coherent code, after STBC_PAD zeros */
} stbc_sender;

/* Trials that wait for the caller's own detector, which takes many at once. */
typedef struct {
    size_t n, capacity;
    void *samples[STBC_MAX_ANTENNAS], *decided[STBC_MAX_USERS];
    uint8_t* sent[STBC_MAX_USERS];
    stbc_cf* channel; /* of each block */
} stbc_backlog;

typedef struct stbc_simulator stbc_simulator;

/* Leaves in `decided` the decisions of n trials, from number `first` on. Without a
 * decoder it leaves their channels in the backlog. */
typedef stbc_status
stbc_trials(stbc_simulator* s, uint64_t first, size_t n, stbc_error* error);

struct stbc_simulator {
    stbc_pool pool;
    const stbc_code* code;
    const stbc_simulation* config;
    stbc_counts* counts;
    stbc_random random;
    stbc_format format;
    int n_rx, n_inputs, n_counted;
    int n_links, n_taps; /* of the channel as the receiver knows it */

    stbc_trials* run;
    size_t batch; /* trials at a time */
    /* Blocks from one trial to the next, in samples and data alike. A differential code's
     * data thus has an unused block after each trial. */
    size_t span;

    stbc_sender senders[STBC_MAX_DOWNLINK_USERS];
    stbc_spreading* spreading;
    stbc_channel* channel;
    stbc_fading fading;    /* stands in for the channel in a batch */
    stbc_decoder* decoder; /* NULL with the caller's own detector */
    stbc_backlog backlog;
    void *sent[STBC_CHANNEL_MAX_INPUTS], *heard[STBC_MAX_ANTENNAS],
        *despread[STBC_MAX_ANTENNAS];
    void* decided[STBC_MAX_USERS];
    const uint8_t* expected[STBC_MAX_USERS]; /* the data of the users that are decided */
    uint8_t* bytes;
    stbc_cf *gains, *taps;

    stbc_cf* weights; /* precoding: [delay + 1][n_inputs], as a ring */
    uint64_t n_weights;
    stbc_cf* pairs[STBC_MAX_ANTENNAS]; /* the coherent receiver's input; or NULL */
};

/* trials.c: any one trial; a batch of one coherent block each; a batch of differential
 * ones. */
stbc_trials stbc_run_trial, stbc_run_coherent_batch, stbc_run_differential_batch;

/* count.c: adds the errors of n trials to the counts, and spoils `decided`. */
void stbc_count_errors(stbc_simulator* s,
                       const uint8_t* const* sent,
                       void* const* decided,
                       size_t n);

/* backlog.c */
void stbc_backlog_init(stbc_simulator* s);
/* Where the channel of a block of the trials at hand goes. */
stbc_cf* stbc_backlog_channel(const stbc_simulator* s, size_t block);
/* Takes the n trials at hand. Once it is full, or after the last, all are detected and
 * counted. */
stbc_status
stbc_backlog_add(stbc_simulator* s, size_t n, bool is_last, stbc_error* error);

/* precoding.c */
stbc_status stbc_precoding_init(stbc_simulator* s, stbc_error* error);
/* Feeds back the channel in `taps`, and sends a block with the weights that have arrived.
 * `taps` becomes the channel from that stream to each receive antenna. */
void stbc_precode(stbc_simulator* s, size_t block);
