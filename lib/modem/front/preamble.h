// SPDX-License-Identifier: GPL-3.0-or-later
/* What a burst's STF and noise gap tell, once its timing is known: the carrier offset,
 * and the noise on all antennas. Each function takes the symbols of the preamble, not
 * whitened, as rows[n_rx] from the burst's first symbol on. */
#pragma once

#include "modem/front/stf.h"
#include "modem/front/whitener.h"

/* The symbols of the noise gap that the pulse's tails leave alone. */
enum { STBC_GAP_EDGE = 2, STBC_GAP_USED = STBC_GAP_LEN - 2 * STBC_GAP_EDGE };

typedef struct {
    double cfo; /* that is left in the symbols, in cycles per symbol */
    stbc_whitener whitener;
    stbc_covariance noise;       /* the best estimate, before whitening */
    stbc_covariance signal;      /* of the STF, with the noise */
    double stf_power, gap_power; /* the means over the antennas, before whitening */
    double noise_var;            /* after whitening */
    double change; /* after whitening: the power by which the STF changes in a period */
} stbc_preamble;

/* `strongest` is the delay of the strongest path, and `removed_cfo` the offset that has
 * been taken out. It overwrites the symbols. `rounding` is the least noise that each
 * antenna has.
 */
stbc_preamble stbc_preamble_measure(const stbc_stf_format* stf,
                                    stbc_cf* const* rows,
                                    int n_rx,
                                    int strongest,
                                    double removed_cfo,
                                    const double* rounding);
