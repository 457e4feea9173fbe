// SPDX-License-Identifier: GPL-3.0-or-later
/* Channel sounding: the impulse response around the code's own taps, by least squares on
 * the LTF. It shows the multipath that a receiver's own estimate has no taps for, and
 * what no path explains. */
#pragma once

#include "modem/single/format.h"

typedef struct {
    const stbc_single_format* format;
    int n_taps, first_tap;     /* as in stbc_diagnostics */
    double *columns, *filters; /* [chain][tap][row]: the LTFs, and their inverse */
    double* errors;            /* [chain][tap]: noise in a tap, over that in a symbol */
    stbc_cf* response;         /* [n_rx][chain][tap] */
} stbc_sounder;

void stbc_sounder_init(stbc_sounder* sounder,
                       const stbc_single_format* format,
                       int n_rx,
                       stbc_pool* pool);

/* Fills in the response from the symbols[n_rx] of a preamble. Needs n_taps > 0. */
stbc_sounding
stbc_sound(stbc_sounder* sounder, stbc_cf* const* symbols, int n_rx, double noise_var);

/* Whether the STF's chirp runs the wrong way, as it does if I and Q are swapped. */
bool stbc_stf_is_mirrored(stbc_cf* const* rows, int n_rx);
