// SPDX-License-Identifier: GPL-3.0-or-later
/* A field that fails is tried again if a closer look finds weak tones or bursts of noise
 * in it, so a healthy link pays for neither. */
#pragma once

#include "modem/front/burst.h"
#include "modem/front/cleaner.h"

typedef struct {
    stbc_source source;
    stbc_span span;      /* the field's samples */
    bool is_payload;     /* a header is too short to show a weak tone */
    bool mends_erasures; /* its code can fill in what is blanked */
    /* Reads the field as `burst` describes it now, and returns whether all is well. */
    bool (*attempt)(void* context);
    void* context;
    double noisy_share; /* a result, as in stbc_burst_status */
} stbc_retries;

/* After an attempt that began from `start` and left `burst`, makes more until one works.
 * Returns true if none did, and `burst` must be measured again for its report. */
bool stbc_retry(stbc_retries* retries, stbc_burst start, stbc_burst* burst);
