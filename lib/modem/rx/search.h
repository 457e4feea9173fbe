// SPDX-License-Identifier: GPL-3.0-or-later
/* From samples to detections. Only the search remembers where earlier bursts lay. Times
 * are in samples. */
#pragma once

#include "modem/waveform.h"

/* The last burst of a downlink. Other users' data may go on after this user's. */
typedef struct {
    double until;        /* where the longest burst would end */
    double power, noise; /* before whitening */
} stbc_downlink_burst;

typedef struct {
    double burst_end;    /* of the last burst, as far as its header told it */
    double header_start; /* of the last valid header */
    double spent_until;  /* as in stbc_budget_spend() */
    unsigned users;      /* a bit for each one that has had a valid header */
    stbc_downlink_burst downlink;
} stbc_history;

/* All that the decoding of a burst is told of the stream before it. */
typedef struct {
    stbc_stf_peak peak;
    stbc_tones tones;
    stbc_history history;
} stbc_detection;

/* What became of a detection, up to its headers. */
typedef struct {
    stbc_burst_stage stage; /* STBC_AT_PAYLOAD if a header is valid */
    bool is_burst;          /* not noise, or the data of another burst */
    double position;
    double end;           /* of what is known of it */
    stbc_history history; /* with this burst in it, but for its end */
} stbc_footprint;

typedef struct {
    stbc_acquirer acquirer;
    stbc_cleaner cleaner;
    stbc_history history;
    double lobes_end; /* up to here, peaks are side lobes of an STF that had no LTF */
} stbc_searcher;

stbc_status stbc_searcher_init(stbc_searcher* search,
                               int n_rx,
                               const stbc_geometry* geometry,
                               stbc_stf_source source,
                               stbc_pool* pool,
                               stbc_error* error);
void stbc_searcher_release(stbc_searcher* search);

/* Forgets everything, and starts at this sample. */
void stbc_searcher_reset(stbc_searcher* search, int64_t sample);

/* Reads on until it has a detection, is past the sample `until`, or the window ends. */
bool stbc_searcher_next(stbc_searcher* search,
                        const stbc_window* window,
                        int64_t until,
                        stbc_detection* detection);

/* Remembers a footprint. Returns whether that is a new burst, to be reported. */
bool stbc_searcher_note(stbc_searcher* search, const stbc_footprint* footprint);

/* Goes on from the end of a burst that had these tones. */
void stbc_searcher_skip(stbc_searcher* search, const stbc_tones* tones, int64_t sample);

/* Skips to a sample, and leaves `rest` to search the samples before it. `rest` needs only
 * an acquirer of its own, and shares the other buffers. */
void stbc_searcher_fork(stbc_searcher* search, int64_t sample, stbc_searcher* rest);
