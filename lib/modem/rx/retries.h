// SPDX-License-Identifier: GPL-3.0-or-later
/* A field that fails is tried again: with a stronger detector, and if a closer look finds
 * weak tones or bursts of noise in it. So a healthy link pays for none of them. */
#pragma once

#include "modem/front/cleaner.h"
#include "modem/front/sync_params.h"

typedef enum {
    STBC_UNREAD, /* there is no such detector, or no budget for it */
    STBC_FAILED,
    STBC_PARTLY, /* well enough to go on, though a stronger detector may find more */
    STBC_WHOLE
} stbc_outcome;

typedef struct {
    stbc_source source;
    stbc_span span;      /* the field's samples */
    bool is_payload;     /* a header is too short to show a weak tone */
    bool mends_erasures; /* its code can fill in what is blanked */
    /* Takes the field as `burst` describes it now. Then `read` follows for each detector,
     * from the cheapest, rung 0. */
    void (*demodulate)(void* context);
    stbc_outcome (*read)(void* context, int rank);
    void* context;
    double noisy_share; /* a result, as in stbc_burst_status */
} stbc_retries;

/* Makes attempts until one works.
 * Returns true if none did, and `burst` must be measured again for its report. */
bool stbc_attempt(stbc_retries* retries, stbc_sync_params* burst);
