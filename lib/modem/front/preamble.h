// SPDX-License-Identifier: GPL-3.0-or-later
/* What a burst's sync and quiet field tell, once its timing is known: the carrier offset,
 * and the noise on all antennas. Each function takes the symbols of the preamble, not
 * whitened, as rows[n_rx] from the burst's first symbol on. */
#pragma once

#include "modem/front/sync.h"
#include "modem/front/whitener.h"

/* The quiet symbols that the tails of its neighbours leave alone. */
enum { STBC_QUIET_EDGE = 2, STBC_QUIET_USED = STBC_QUIET_LEN - 2 * STBC_QUIET_EDGE };

typedef struct {
    double cfo; /* that is left in the symbols, in turns per symbol */
    stbc_whitener whitener;
    stbc_covariance noise;          /* the best estimate, before whitening */
    stbc_covariance signal;         /* of the sync, with the noise */
    double sync_power, quiet_power; /* the means over the antennas, before whitening */
    double noise_var;               /* after whitening */
    double change; /* after whitening: the power by which the sync changes in a period */
} stbc_preamble;

/* `strongest` is the delay of the strongest path, and `carrier` the offset that is
 * already out. Spoils the symbols. `rounding` is the least noise that each antenna has.
 */
stbc_preamble stbc_preamble_measure(const stbc_sync* sync,
                                    stbc_cf* const* rows,
                                    int n_rx,
                                    int strongest,
                                    double carrier,
                                    const double* rounding);
