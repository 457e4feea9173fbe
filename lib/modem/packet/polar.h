// SPDX-License-Identifier: GPL-3.0-or-later
/* The header's polar code of 256 bits (Arikan, 2009), and its list decoder. */
#pragma once

#include <stdint.h>

enum { STBC_POLAR_LEN = 256, STBC_POLAR_PATHS = 8, STBC_POLAR_FREE = 2 };

/* Writes the inputs' positions from the least reliable to the most. */
void stbc_polar_order(uint8_t* positions);

/* Turns the inputs into the codeword, or the codeword into the inputs. */
void stbc_polar_transform(uint8_t* bits);

/* `llrs` are positive for 0. Each of `inputs` is a known bit, or STBC_POLAR_FREE. Writes
 * the n_paths likeliest codewords, up to STBC_POLAR_PATHS. */
void stbc_polar_decode(const float* llrs,
                       const uint8_t* inputs,
                       int n_paths,
                       uint8_t (*codewords)[STBC_POLAR_LEN]);
