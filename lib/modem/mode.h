// SPDX-License-Identifier: GPL-3.0-or-later
/* A mode is a space-time code on a link, with its layout and detector. It never changes,
 * so threads share it. A link may have several. */
#pragma once

#include "modem/link.h"

typedef struct {
    const stbc_phy* phy;
    stbc_layout layout;   /* with the space-time code */
    const char* detector; /* the caller's own spec, or NULL for `auto` */
} stbc_mode;

/* A transmitter passes NULL for `detector`. */
stbc_status stbc_mode_init(stbc_mode* mode,
                           const stbc_phy* phy,
                           const stbc_code* code,
                           const char* detector,
                           stbc_error* error);

/* Refuses an error-correcting code, by its id, that cannot work with this code. */
stbc_status stbc_check_fec(const stbc_code* code, int fec, stbc_error* error);
