// SPDX-License-Identifier: GPL-3.0-or-later
/* Finds a detected burst's LTF, which settles its frequency offset and where its symbols
 * start. It correlates with each chain's symbols at every delay, across whitened
 * antennas: the generalised likelihood ratio for a known signal through an unknown
 * channel (Bliss and Parker, 2010). */
#pragma once

#include "modem/ofdm/modulator.h"

typedef struct {
    const stbc_ofdm_format* format;
    int n_rx, n_symbols;
    int range;  /* samples that are searched on each side of the detection */
    int n_bins; /* of the transforms that correlate */
    stbc_fft fft;
    stbc_cf* rows;            /* [2][n_rx][n_bins] */
    stbc_cf* templates;       /* [repeat][chain][n_bins] */
    stbc_cf* spectra;         /* [symbol][n_rx][n_bins] */
    stbc_whitener* whiteners; /* [symbol] */
    float*
        profiles; /* [n_rx + 2][2 * range]: each antenna's, the whitened, and a spare */
    double* sums;
} stbc_ofdm_ltf;

stbc_status stbc_ofdm_ltf_init(stbc_ofdm_ltf* ltf,
                               const stbc_ofdm_format* format,
                               int n_rx,
                               stbc_pool* pool,
                               stbc_error* error);
void stbc_ofdm_ltf_release(stbc_ofdm_ltf* ltf);

/* The samples of a detected burst that the search reads. */
static inline size_t stbc_ofdm_ltf_end(const stbc_ofdm_ltf* m)
{
    return m->format->origin + (size_t)m->n_symbols * m->format->len + m->range;
}

/* `far` is as in stbc_n_cfo_trials(). */
stbc_candidate stbc_ofdm_ltf_find(const stbc_ofdm_ltf* ltf,
                                  const stbc_window* window,
                                  const stbc_sync_params* detected,
                                  bool far);
