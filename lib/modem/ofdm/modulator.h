// SPDX-License-Identifier: GPL-3.0-or-later
/* From a symbol's subcarriers to its samples. */
#pragma once

#include "detect/fft.h"
#include "modem/ofdm/format.h"

typedef struct {
    const stbc_ofdm_format* format;
    stbc_fft fft;
    stbc_cf *bins, *samples;
} stbc_modulator;

stbc_status stbc_modulator_init(stbc_modulator* modulator,
                                const stbc_ofdm_format* format,
                                stbc_pool* pool,
                                stbc_error* error);
void stbc_modulator_release(stbc_modulator* modulator);

/* Writes the prefix and the sum of the subcarriers, each of its resource element's size.
 */
void stbc_modulator_write(const stbc_modulator* modulator,
                          const stbc_cf* elements,
                          stbc_cf* out);
