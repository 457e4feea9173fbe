/* When a burst's symbols arrive: roughly from the marker, then exactly, with the clock's
 * drift, from the pilots or else from the symbol-rate line of all its symbols. */
#pragma once

#include "modem/single/matched.h"
#include "modem/single/pilots.h"

/* What is known of the burst at hand. Its first symbol peaks at the sample `position`. */
typedef struct {
    double position;
    double cfo;    /* turns per symbol */
    double drift;  /* by which symbols are longer than sps samples, as a fraction */
    int strongest; /* symbols from the first path in reach to the strongest */
} stbc_burst;

/* The marker is sought this many symbols, and the code's reach, around its place. Pilots
 * may then move the timing by up to that reach and STBC_PILOT_SEARCH. */
enum { STBC_MARKER_SEARCH = 24, STBC_PILOT_SEARCH = 2 };

typedef struct {
    const stbc_burst_format* format;
    const stbc_matched* matched; /* must hold the symbols that a function looks at */
    stbc_pilots* pilots;
    int n_rx;
    float chips[STBC_MAX_CHAINS][STBC_MARKER_LEN];
    int32_t chip_offsets[STBC_MARKER_LEN];
    stbc_cf* lines; /* the timing line of each stretch of symbols */
} stbc_timing;

void stbc_timing_init(stbc_timing* timing,
                      const stbc_matched* matched,
                      stbc_pilots* pilots,
                      stbc_pool* pool);

static inline double stbc_burst_sample(const stbc_burst* burst, int sps, double symbol)
{
    return burst->position + symbol * sps * (1 + burst->drift);
}

/* False if there is no marker. */
bool stbc_timing_by_marker(const stbc_timing* timing, stbc_burst* burst);

/* Places a multipath code's taps, from the header's pilots. */
void stbc_timing_place_taps(const stbc_timing* timing, stbc_burst* burst);

/* These refine position and drift, up to the end of a field. */
void stbc_timing_by_pilots(const stbc_timing* timing,
                           stbc_burst* burst,
                           const stbc_field* field);
void stbc_timing_by_line(const stbc_timing* timing,
                         stbc_burst* burst,
                         const stbc_field* field);
