// SPDX-License-Identifier: GPL-3.0-or-later
/* Codes of real pulses on the air. Each of their samples is a slot of `fingers` symbols,
 * with the pulse in the first and its multipath in the rest. I and Q of each symbol are
 * two Rake fingers. */
#pragma once

#include "modem/single/format.h"

/* Gives a format the maximum delay and the block length of PPM slots. */
void stbc_slots_shape(stbc_single_format* format);

/* Lays out n_blocks. `first` is their number within the burst, which gives the pulses
 * their signs; those keep lines out of the spectrum. */
void stbc_slots_place(const stbc_single_format* format,
                      const float* slots,
                      size_t first,
                      size_t n_blocks,
                      stbc_cf* symbols);

/* Takes the signs off a field of one antenna's symbols. */
void stbc_slots_unsign(const stbc_single_format* format,
                       const stbc_field* field,
                       stbc_cf* symbols);
