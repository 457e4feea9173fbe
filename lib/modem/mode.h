// SPDX-License-Identifier: GPL-3.0-or-later
/* A mode is a space-time code and an error-correcting code on a link, with their layout
 * and detector. It never changes, so threads share it. A link may have several. */
#pragma once

#include "modem/link.h"

typedef struct {
    const stbc_phy* phy;
    stbc_layout layout;   /* with the space-time code */
    int fec;              /* the id of the code that is sent */
    const char* detector; /* the caller's own spec, or NULL for `auto` */
} stbc_mode;

/* A receiver passes NULL for `fec`, as it reads any; a transmitter for `detector`. */
stbc_status stbc_mode_init(stbc_mode* mode,
                           const stbc_phy* phy,
                           const stbc_code* code,
                           const stbc_fec_info* fec,
                           const char* detector,
                           stbc_error* error);
