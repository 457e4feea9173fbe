// SPDX-License-Identifier: GPL-3.0-or-later
/* Finds steady tones in the window, and measures them well enough to be subtracted. DC is
 * not among them. */
#pragma once

#include "detect/fft.h"
#include "kernels/kernels.h"
#include "modem/front/window.h"

#include <stbc/modem.h>

typedef struct {
    double frequency; /* cycles per sample */
    int64_t origin;   /* the sample at which it has these values */
    stbc_cf gains[STBC_MAX_ANTENNAS];
} stbc_tone;

typedef struct {
    int n;
    stbc_tone each[STBC_MAX_TONES];
} stbc_tones;

typedef struct {
    int len; /* of a spectrum */
    stbc_fft fft;
    float *taper, *power, *sums;
    stbc_cf* rows; /* a segment, and its transform */
} stbc_tone_finder;

/* `len` is a power of two. */
stbc_status stbc_tone_finder_init(stbc_tone_finder* finder,
                                  int len,
                                  stbc_pool* pool,
                                  stbc_error* error);
void stbc_tone_finder_release(stbc_tone_finder* finder);

/* Adds the frequencies of tones that are not yet listed. The span has at least half of
 * finder->len. */
void stbc_tones_find(stbc_tone_finder* finder,
                     const stbc_window* window,
                     stbc_span span,
                     stbc_tones* tones);

/* Refines each frequency, measures the gains, and drops a tone that is not steady. One
 * that `is_new` must also stand out of what else is there. */
void stbc_tones_fit(const stbc_tone_finder* finder,
                    const stbc_window* window,
                    stbc_span span,
                    bool is_new,
                    stbc_tones* tones);

/* Takes them out of a span of a window. */
void stbc_tones_subtract(const stbc_tones* tones, stbc_window* window, stbc_span span);
