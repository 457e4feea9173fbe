// SPDX-License-Identifier: GPL-3.0-or-later
/* Shapes symbols into samples, any stretch at a time. */
#pragma once

#include "modem/single/pulse.h"
#include "modem/waveform.h"

enum { STBC_SHAPER_TAPS = 2 * STBC_PULSE_HALF_LEN + 1 };

typedef struct {
    const stbc_kernels* kernels;
    size_t sps;
    double scale;
    float taps[STBC_MAX_SPS][STBC_SHAPER_TAPS];
    int32_t offsets[STBC_SHAPER_TAPS];
    stbc_cf *phases, *samples;
} stbc_shaper;

/* Scales the pulse so that no run of symbols of magnitude 1 exceeds the peak. */
void stbc_shaper_init(stbc_shaper* shaper, int sps, double peak, stbc_pool* pool);

/* Writes n samples from number `first` on, where sample 0 is the peak of symbols[0]. It
 * reads STBC_PULSE_HALF_LEN symbols beyond each end. */
void stbc_shaper_read(const stbc_shaper* shaper,
                      const stbc_cf* symbols,
                      size_t first,
                      size_t n,
                      stbc_cf* out);
