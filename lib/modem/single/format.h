// SPDX-License-Identifier: GPL-3.0-or-later
/* Where everything lies in a burst: the short and long training fields (STF, LTF), the
 * noise gap, header, payload, and for coherent codes the pilots among the last two.
 * Positions are in symbols. Transmitter and receiver share this one description, which
 * docs/burst-format.md specifies. */
#pragma once

#include "modem/waveform.h"

enum { STBC_LTF_LEN = 64, STBC_MAX_CHAINS = STBC_MAX_USERS * 4 };

typedef struct {
    const stbc_code* code; /* of the preamble and the header */
    stbc_link link;
    stbc_layout layout;
    int senders;   /* users with transmitters of their own */
    int chains;    /* all their antennas */
    int max_delay; /* symbols after the first path that the code copes with */

    size_t ltf, noise_gap; /* their starts; the gap's is after the LTF's multipath */
    size_t pilot_period, pilot_len; /* where a field has pilots */
    int slot_len;         /* symbols in a PPM slot; 0 for a code of complex samples */
    double snr_per_power; /* what the SNR refers to, over the mean power of a symbol */
    const uint8_t* pn;
} stbc_single_format;

stbc_status stbc_single_format_init(stbc_single_format* format,
                                    const stbc_code* code,
                                    const stbc_phy* phy,
                                    const uint8_t* pn,
                                    stbc_error* error);

/* The sign of a pilot, or of a PPM slot, by its number within the burst. */
static inline float stbc_pn_sign(const stbc_single_format* format, size_t number)
{
    return (float)(2 * stbc_pn_bit(format->pn, 0, number) - 1);
}

/* exp(j pi n^2 / period), a Zadoff-Chu sequence. Its cyclic shifts are orthogonal. */
static inline stbc_cd stbc_chirp(int64_t n, int64_t period)
{
    return stbc_phasor((double)(n * n % (2 * period)) / (double)(2 * period));
}

/* The LTF of one transmit chain, as +1 and -1. */
void stbc_ltf_chips(const stbc_single_format* format, int chain, float* chips);

stbc_cf stbc_stf_symbol(const stbc_single_format* format, int chain, int i);

/* These write one chain's STF and LTF, and its pilot without a sign. */
void stbc_preamble_write(const stbc_single_format* format, int chain, stbc_cf* symbols);
void stbc_pilot_write(const stbc_single_format* format, int chain, stbc_cf* symbols);

/* A pilot is this many symbols of cyclic prefix, a period, one more, and a guard. */
static inline size_t stbc_pilot_prefix(const stbc_single_format* format)
{
    return format->max_delay + 1;
}

/* By how much a chain's pilot is delayed. */
static inline size_t stbc_pilot_shift(const stbc_single_format* format, int chain)
{
    return chain * (format->pilot_period / format->chains);
}
