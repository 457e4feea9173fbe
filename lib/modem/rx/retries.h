// SPDX-License-Identifier: GPL-3.0-or-later
/* A field that fails is tried again, if a closer look finds weak tones or impulsive noise
 * in it. So a healthy link pays for none of that. */
#pragma once

#include "modem/front/cleaner.h"

typedef struct {
    stbc_source source;
    stbc_span span;         /* the field's samples */
    bool is_payload;        /* a header is too short to show a weak tone */
    bool mends_erasures;    /* its code can fill in what is blanked */
    stbc_sync_params start; /* before the first attempt, with all tones found since */
    int n_tried;
    double noisy_share; /* a result, as in stbc_diagnostics */
} stbc_retries;

/* Writes the parameters of the next attempt that has a cause. Returns false if there is
 * none. */
bool stbc_retries_next(stbc_retries* retries, stbc_sync_params* burst);

/* A failure is reported with all tones and all antennas. If the last attempt left any
 * out, this puts them back and returns true. */
bool stbc_retries_undo(const stbc_retries* retries, stbc_sync_params* burst);
