// SPDX-License-Identifier: GPL-3.0-or-later
/* Turns one detected burst into whitened symbols: tones, DC, frequency offset, timing and
 * the matched filter. */
#pragma once

#include "modem/front/cleaner.h"
#include "modem/single/ltf.h"
#include "modem/single/timing.h"

typedef struct {
    const stbc_single_format* format;
    stbc_matched matched;
    stbc_ltf ltf;
    stbc_pilots pilots;
    stbc_timing timing;
    int n_rx, sps;
    stbc_cf* symbols[STBC_MAX_ANTENNAS]; /* by their number within the burst */
    stbc_cf stfs[STBC_MAX_ANTENNAS][STBC_STF_HALF];

    /* For codes without pilots: [n_rx][n_tx], the strongest paths as received */
    stbc_cf links[STBC_MAX_ENTRIES];
} stbc_demodulator;

/* Its pilots must be released. */
stbc_status stbc_demodulator_init(stbc_demodulator* demodulator,
                                  const stbc_single_format* format,
                                  int n_rx,
                                  stbc_pool* pool,
                                  stbc_error* error);

/* The samples that a burst's symbols from `first` up to `end` need. */
stbc_span stbc_demodulator_samples(const stbc_demodulator* demodulator,
                                   const stbc_sync_params* burst,
                                   size_t first,
                                   size_t end);

/* The symbols that the LTF's search needs. */
static inline size_t stbc_ltf_end(const stbc_single_format* format)
{
    return format->noise_gap + STBC_LTF_SEARCH;
}

/* As `synchronise` in stbc_rx_ops. It covers 15% of the symbol rate, or with `far` half
 * of it. It gives 2 candidates if multipath leaves the frequency offset in doubt. */
int stbc_demodulate_ltf(stbc_demodulator* demodulator,
                        stbc_source source,
                        const stbc_sync_params* detected,
                        bool far,
                        stbc_candidate candidates[2]);

/* Fills in the symbols up to the end of a field. For the header it measures the preamble
 * and refines the frequency; for a payload, timing, clock and DC on the whole burst. */
void stbc_demodulate_field(stbc_demodulator* demodulator,
                           stbc_source source,
                           stbc_sync_params* burst,
                           const stbc_field* field);

/* Places a multipath code's taps again, for senders that are apart, and fills in the same
 * symbols. */
void stbc_demodulate_apart(stbc_demodulator* demodulator, stbc_sync_params* burst);

/* Fills in the symbols up to the end of the noise gap. */
void stbc_demodulate_preamble(stbc_demodulator* demodulator,
                              stbc_source source,
                              const stbc_sync_params* burst);
