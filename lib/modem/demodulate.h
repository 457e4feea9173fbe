/* Turns one sighted burst into symbols: DC, carrier, timing and the matched filter. */
#pragma once

#include "modem/acquire.h"

/* What is known of the burst at hand. Its first symbol peaks at the sample `position`. */
typedef struct {
    double position;
    double cfo;   /* turns per symbol */
    double drift; /* by which symbols are longer than sps samples, as a fraction */
    double noise_var, signal_power;
} stbc_burst;

typedef struct {
    const stbc_burst_format* format;
    stbc_matched matched;
    int n_rx, sps;
    float chips[STBC_MAX_ANTENNAS][STBC_MARKER_LEN];
    int32_t chip_offsets[STBC_MARKER_LEN];
    stbc_cf* lines;                      /* the timing line of each segment */
    stbc_cf* symbols[STBC_MAX_ANTENNAS]; /* by their number within the burst */
} stbc_demodulator;

stbc_status stbc_demodulator_init(stbc_demodulator* demodulator,
                                  const stbc_burst_format* format,
                                  int n_rx,
                                  int sps,
                                  stbc_pool* pool,
                                  stbc_error* error);

/* The sample up to which the window must reach for a burst's first n_symbols. */
int64_t stbc_demodulator_reach(const stbc_demodulator* demodulator,
                               const stbc_burst* burst,
                               size_t n_symbols);

/* The marker is sought this many symbols to each side of where it is expected. */
enum { STBC_MARKER_SEARCH = 24 };

/* Corrects the position by the marker; false if there is none. */
bool stbc_demodulate_marker(stbc_demodulator* demodulator,
                            const stbc_window* window,
                            stbc_burst* burst);

/* Fills in the symbols of the header, and refines the carrier offset. */
void stbc_demodulate_header(stbc_demodulator* demodulator,
                            const stbc_window* window,
                            stbc_burst* burst);

/* Refines timing, clock, DC and noise on the whole burst, and fills in its symbols from
 * the quiet field on. */
void stbc_demodulate_burst(stbc_demodulator* demodulator,
                           const stbc_window* window,
                           stbc_burst* burst,
                           size_t n_symbols);
