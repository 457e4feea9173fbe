/* Turns one sighted burst into symbols: DC, carrier, timing and the matched filter. */
#pragma once

#include "modem/single/timing.h"

typedef struct {
    const stbc_burst_format* format;
    stbc_matched matched;
    stbc_pilots pilots;
    stbc_timing timing;
    int n_rx, sps;
    stbc_cf* symbols[STBC_MAX_ANTENNAS]; /* by their number within the burst */
    stbc_cf syncs[STBC_MAX_ANTENNAS][STBC_SYNC_HALF];
} stbc_demodulator;

stbc_status stbc_demodulator_init(stbc_demodulator* demodulator,
                                  const stbc_burst_format* format,
                                  int n_rx,
                                  stbc_pool* pool,
                                  stbc_error* error);
void stbc_demodulator_release(stbc_demodulator* demodulator);

/* The sample up to which the window must reach for a burst's first n_symbols. */
int64_t stbc_demodulator_reach(const stbc_demodulator* demodulator,
                               const stbc_burst* burst,
                               size_t n_symbols);

/* The symbols that the marker's search needs. */
static inline size_t stbc_marker_end(const stbc_burst_format* format)
{
    return format->quiet + STBC_MARKER_SEARCH;
}

/* Corrects the position by the marker; false if there is none. */
bool stbc_demodulate_marker(stbc_demodulator* demodulator,
                            const stbc_window* window,
                            stbc_burst* burst);

/* Fills in the symbols of the sync and the header, and refines the carrier offset. */
void stbc_demodulate_header(stbc_demodulator* demodulator,
                            const stbc_window* window,
                            stbc_burst* burst);

/* Refines timing, clock and DC on the whole burst, and fills in its symbols from the
 * quiet field on. */
void stbc_demodulate_burst(stbc_demodulator* demodulator,
                           const stbc_window* window,
                           stbc_burst* burst,
                           const stbc_field* payload);

/* For codes without pilots: the noise in the quiet field, and the strongest path of each
 * link, [n_rx][n_tx], from the sync. */
double stbc_demodulator_noise(const stbc_demodulator* demodulator);
void stbc_demodulator_sound(const stbc_demodulator* demodulator,
                            const stbc_burst* burst,
                            stbc_cf* channel);
