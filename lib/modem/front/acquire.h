// SPDX-License-Identifier: GPL-3.0-or-later
/* Burst detection: finds STFs in the stream, and their carrier frequency offset.
 *
 * The STF repeats every 16 symbols, with the same sign in its first half and the
 * opposite sign in its second. So the lag-16 products of the two halves, A and B, are
 * opposite whatever the channel, timing, level or number of users, while those of DC or
 * a tone are equal. The detector is |A - B| over the energy, after Schmidl and Cox (1997)
 * with the signs of Minn, Bhargava and Letaief (2003). arg(A - B) is the phase rotation
 * in 16 symbols. kernels/sync.h says how several antennas are combined. */
#pragma once

#include "modem/front/cleaner.h"
#include "modem/front/stf.h"

enum {
    STBC_ACQUIRE_BATCH = 32, /* groups at a time */
    /* An STF is reported at most this many symbols after its start. */
    STBC_ACQUIRE_LATENCY = 2 * STBC_STF_LEN + STBC_ACQUIRE_BATCH * STBC_SYNC_GROUP,
};

typedef struct {
    int64_t position; /* of the first symbol, in samples; within two groups */
    double cfo;       /* ambiguous by a multiple of 1 / STBC_STF_PERIOD */
    bool convincing;  /* noise never scores so high */
} stbc_stf_peak;

/* The most symbols that a filter is asked for. */
enum { STBC_ACQUIRE_SYMBOLS = STBC_ACQUIRE_BATCH * STBC_SYNC_GROUP + STBC_STF_PERIOD };

/* Writes n symbols of each antenna, from the sample `first` on. */
typedef void stbc_stf_filter(void* context,
                             const stbc_window* window,
                             int64_t first,
                             size_t n,
                             stbc_cf (*symbols)[STBC_ACQUIRE_SYMBOLS]);

typedef struct {
    stbc_stf_filter* filter;
    void* context;
    int sps;    /* samples in a symbol of the STF */
    int margin; /* symbols that the filter reads on each side */
} stbc_stf_source;

typedef struct {
    stbc_stf_source source;
    int64_t next; /* the sample at which the next group starts */

    stbc_sync_sums sums; /* from the oldest group that a position still needs */
    int n_groups;
    float scores[STBC_ACQUIRE_BATCH]; /* of the positions that the last batch completed */
    stbc_cf correlations[STBC_ACQUIRE_BATCH];
    int n_scored, n_judged;

    float best; /* 0 without a candidate */
    int age;    /* groups since the best */
    stbc_stf_peak detection;
} stbc_acquirer;

void stbc_acquirer_init(stbc_acquirer* acquirer,
                        int n_rx,
                        stbc_stf_source source,
                        stbc_pool* pool);

/* Forgets what it has seen, and goes on from this sample. */
void stbc_acquirer_restart(stbc_acquirer* acquirer, int64_t sample);

/* Whether every STF that starts before this sample has been reported. */
bool stbc_acquirer_is_past(const stbc_acquirer* acquirer, int64_t sample);

/* Reads on until it has a detection, is past the sample `until`, or the window ends. */
bool stbc_acquirer_next(stbc_acquirer* acquirer,
                        const stbc_window* window,
                        stbc_cleaner* cleaner,
                        int64_t until,
                        stbc_stf_peak* detection);
