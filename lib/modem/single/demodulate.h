// SPDX-License-Identifier: GPL-3.0-or-later
/* Turns one detected burst into whitened symbols: tones, DC, carrier, timing and the
 * matched filter. */
#pragma once

#include "modem/front/cleaner.h"
#include "modem/single/marker.h"
#include "modem/single/timing.h"

typedef struct {
    const stbc_burst_format* format;
    stbc_matched matched;
    stbc_marker marker;
    stbc_pilots pilots;
    stbc_timing timing;
    int n_rx, sps;
    stbc_cf* symbols[STBC_MAX_ANTENNAS]; /* by their number within the burst */
    stbc_cf syncs[STBC_MAX_ANTENNAS][STBC_SYNC_HALF];

    /* For codes without pilots: [n_rx][n_tx], the strongest paths as received */
    stbc_cf links[STBC_MAX_ENTRIES];
} stbc_demodulator;

/* Its pilots must be released. */
stbc_status stbc_demodulator_init(stbc_demodulator* demodulator,
                                  const stbc_burst_format* format,
                                  int n_rx,
                                  stbc_pool* pool,
                                  stbc_error* error);

/* The samples that a burst's symbols from `first` up to `end` need. */
stbc_span stbc_demodulator_samples(const stbc_demodulator* demodulator,
                                   const stbc_burst* burst,
                                   size_t first,
                                   size_t end);

/* The symbols that the marker's search needs. */
static inline size_t stbc_marker_end(const stbc_burst_format* format)
{
    return format->quiet + STBC_MARKER_SEARCH;
}

/* Settles the carrier's whole multiples of 1 / STBC_SYNC_PERIOD, and the position and the
 * delays, by the marker. It tries carriers that are off by 15%, or with `far` by half of
 * the symbol rate. Returns how many candidates it wrote, with the likelier last: 0
 * without a marker, and 2 if long echoes leave the carrier in doubt. */
int stbc_demodulate_marker(stbc_demodulator* demodulator,
                           stbc_source source,
                           const stbc_burst* detected,
                           bool far,
                           stbc_candidate candidates[2]);

/* Fills in the symbols up to the end of a field. For the header it measures the preamble
 * and refines the frequency; for a payload, timing, clock and DC on the whole burst. */
void stbc_demodulate_field(stbc_demodulator* demodulator,
                           stbc_source source,
                           stbc_burst* burst,
                           const stbc_field* field);

/* Places a multipath code's taps again, for senders that are apart, and fills in the same
 * symbols. */
void stbc_demodulate_apart(stbc_demodulator* demodulator, stbc_burst* burst);

/* Fills in the symbols up to the end of the quiet field. */
void stbc_demodulate_preamble(stbc_demodulator* demodulator,
                              stbc_source source,
                              const stbc_burst* burst);
