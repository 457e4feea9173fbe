// SPDX-License-Identifier: GPL-3.0-or-later
/* Gives a transmitter's bursts another carrier, clock and start, and holds their peak. */
#pragma once

#include "detect/resampler.h"

typedef struct {
    double cfo, ppm, delay; /* as in stbc_transmitter_correct() */
} stbc_correction;

typedef struct {
    void (*read)(void* source, size_t first, size_t n, stbc_cf* const* out);
    void* source;
    double peak;
    stbc_correction next, now; /* for the bursts to come, and for this one */
    stbc_resampler resampler;
    size_t n_samples, n_taken; /* of the burst as its source makes it */
} stbc_corrector;

void stbc_corrector_begin(stbc_corrector* corrector, size_t n_samples);

/* Writes the burst's next n samples, of which `first` came before. */
void stbc_corrector_read(stbc_corrector* corrector,
                         size_t first,
                         size_t n,
                         stbc_cf* const* out);
