// SPDX-License-Identifier: GPL-3.0-or-later
/* Lays an encoder's blocks out as a frame's payload. */
#pragma once

#include "modem/frame.h"

/* Fills in the stream's payload from samples[n_tx], limited and scrambled. `signs` is as
 * in stbc_scramble_blocks(). Returns how many samples were limited. */
size_t stbc_lay_out_frame(const stbc_stream* stream,
                          const void* const* samples,
                          const float* signs);
