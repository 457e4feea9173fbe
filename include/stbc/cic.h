// SPDX-License-Identifier: GPL-3.0-or-later
/* The passband droop of a radio's four-stage CIC filter, and its compensation.
 *
 * `ratio` is the master clock over the sample rate. Each of the radio's `half_bands` flat
 * filters takes a factor of 2 out of it, if it can, and the CIC filter takes the rest. */
#ifndef STBC_CIC_H
#define STBC_CIC_H

#include <stbc/api.h>

enum { STBC_CIC_MARGIN = 10 }; /* the longest half_len */

/* A symmetric FIR filter at the sample rate, with 2 half_len + 1 taps. */
typedef struct {
    int half_len;
    float taps[2 * STBC_CIC_MARGIN + 1];
} stbc_cic_filter;

/* Has the CIC filter's gain, to within 0.1%, up to 0.42 of the sample rate. */
STBC_API stbc_cic_filter stbc_cic_droop(int ratio, int half_bands);

/* Has the inverse gain: to within 0.15% up to 0.36 of the sample rate, which holds the
 * waveform "single", and to within 0.5 dB up to 0.41, which holds OFDM. */
STBC_API stbc_cic_filter stbc_cic_compensator(int ratio, int half_bands);

/* The same for a transmitter. Where the boost would make OFDM clip, it is lowered as a
 * whole, by 1.4 dB at most. */
STBC_API stbc_cic_filter stbc_cic_precompensator(int ratio, int half_bands);

/* Takes n samples with STBC_CIC_MARGIN more before and after them, and writes those n,
 * filtered and not delayed. The buffers must not overlap. */
STBC_API void stbc_cic_execute(const stbc_cic_filter* filter,
                               const stbc_cf* in,
                               size_t n,
                               stbc_cf* out);

#endif
