// SPDX-License-Identifier: GPL-3.0-or-later
/* Monte Carlo error rates, on the same encoders, channel and decoders as everything else.
 * A run is a function of its arguments alone, and may share a code with other threads. */
#ifndef STBC_SIMULATE_H
#define STBC_SIMULATE_H

#include <stbc/channel.h>
#include <stbc/modem.h>

typedef struct {
    /* Its n_tx, sps, hold and signal_power are set here; its seed also seeds the data. */
    stbc_channel_config channel;
    const char* detector;
    /* Uplink users are all counted, and on a downlink only link.user. Packets use all of
     * the link; otherwise just these three fields matter. */
    stbc_link link;
    const stbc_code* const* codes; /* downlink: NULL, or each user's own */
    double alpha;                  /* downlink leakage; not for packets */

    /* A trial is a fresh stream on a new fade. Jakes' fading runs on, or starts from new
     * phases if a trial is shorter than ten Doppler periods. */
    uint64_t trials;
    int blocks_per_trial; /* of data; not for packets */
    bool all_codewords;   /* send every index, not bits; bits are then not counted */

    /* Above 0, a trial is one burst from transmitter to receiver, and a packet counts as
     * a block. Bits are counted after error correction; a packet that is not found has
     * half of them wrong. Uplinks and downlinks work too. */
    int packet_size;
    stbc_fec fec;
    const char* waveform; /* of the packets */
    const char* fec_spec; /* as in stbc_transmitter_config */

    bool counts_one_user; /* of an uplink, only link.user is counted */
    const double* levels; /* of a downlink; an uplink's are the channel's */
} stbc_simulation;

/* The squares of each trial's errors tell how much they cluster. */
typedef struct {
    uint64_t sent, errors;
    double squares;
} stbc_tally;

typedef struct {
    stbc_tally bits, symbols, blocks, trials;
    uint64_t exhausted; /* sphere searches cut short */
} stbc_counts;

STBC_API stbc_status stbc_simulate(const stbc_code* code,
                                   const stbc_simulation* simulation,
                                   stbc_counts* counts,
                                   stbc_error* error);

#endif
