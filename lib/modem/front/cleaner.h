// SPDX-License-Identifier: GPL-3.0-or-later
/* Gives a waveform spans of the window without their tones and steps of gain, and on
 * request without their bursts of noise. The window itself stays as it came, so each span
 * gets the best fit that its own samples allow. */
#pragma once

#include "modem/front/sync_params.h"

typedef struct {
    stbc_tone_finder finder;
    stbc_blanker blanker;
    stbc_window copy;
    int64_t look_len; /* the samples in which tones are sought, and the least for a fit */

    stbc_tones ahead; /* for the search: as the samples before next_look predict them */
    int64_t next_look;
    float calm_power;  /* its logarithm, at the last look that was taken */
    int n_skipped;     /* looks since then */
    stbc_tones fitted; /* those of the last span that was cleaned */
} stbc_cleaner;

/* Where a waveform takes a burst's samples from. */
typedef struct {
    const stbc_window* window;
    stbc_cleaner* cleaner;
} stbc_source;

/* `longest` is in samples. A waveform must keep look_len before any span that it asks
 * for. */
stbc_status stbc_cleaner_init(stbc_cleaner* cleaner,
                              int n_rx,
                              const stbc_geometry* geometry,
                              int64_t longest,
                              stbc_pool* pool,
                              stbc_error* error);
void stbc_cleaner_release(stbc_cleaner* cleaner);
void stbc_cleaner_reset(stbc_cleaner* cleaner);

/* For the search, which is at `sample`. Looks for tones if that is due, and returns the
 * sample up to which they hold; `sample` itself if the window must grow first. */
int64_t
stbc_cleaner_look(stbc_cleaner* cleaner, const stbc_window* window, int64_t sample);

/* Says that a burst up to this sample was decoded with these tones. Without any, no look
 * is needed for a while. */
void stbc_cleaner_rest(stbc_cleaner* cleaner, const stbc_tones* tones, int64_t sample);

/* These return the window, or a clean copy of the span that holds until the next call. */
const stbc_window*
stbc_cleaner_predict(stbc_cleaner* cleaner, const stbc_window* window, stbc_span span);
const stbc_window* stbc_cleaner_fit(stbc_cleaner* cleaner,
                                    const stbc_window* window,
                                    stbc_span span,
                                    const stbc_sync_params* burst,
                                    bool blanks);

/* The same for a burst whose noise gap is known, on each antenna. A true tone goes on
 * through that. If the fit adds half to its power, the tones were the burst's own
 * subcarriers or long pilots, and they are taken off the burst's list. */
const stbc_window* stbc_cleaner_check(stbc_cleaner* cleaner,
                                      const stbc_window* window,
                                      stbc_span span,
                                      stbc_sync_params* burst,
                                      const stbc_span* noise_gap);
