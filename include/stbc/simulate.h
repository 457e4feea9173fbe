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
    /* A trial is a fresh stream on a new fade. Jakes' fading runs on, or starts from new
     * phases if a trial is shorter than ten Doppler periods. */
    uint64_t trials;

    /* On a downlink only link.user is counted. Only packets use sps and fingers. */
    stbc_link link;
    bool counts_one_user;          /* the same on an uplink, in place of all users */
    const stbc_code* const* codes; /* downlink: NULL, or each user's own */
    const double* levels;          /* of a downlink; an uplink's are the channel's */

    /* With a packet_size of 0, a trial is a run of blocks. */
    int blocks_per_trial; /* of data */
    bool all_codewords;   /* send every index, not bits; bits are then not counted */
    double alpha;         /* a downlink's leakage */

    /* Otherwise it is one burst from transmitter to receiver, and a packet counts as a
     * block. Bits are counted after error correction; a packet that is not found has half
     * of them wrong. The rest is as in stbc_transmitter_config. */
    int packet_size;
    const char *waveform, *fec_spec;
    stbc_fec conv;
} stbc_simulation;

/* The defaults of the channel and of both ends, and 1000 trials of one block. */
STBC_API stbc_simulation stbc_simulation_defaults(void);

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
