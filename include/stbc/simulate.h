// SPDX-License-Identifier: GPL-3.0-or-later
/* Monte Carlo error rates, on the same encoders, channel and decoders as everything else.
 * A run is a function of its arguments alone, and may share a code with other threads. */
#ifndef STBC_SIMULATE_H
#define STBC_SIMULATE_H

#include <stbc/channel.h>
#include <stbc/modem.h>

/* What a detector is given. A differential code's first block is a reference. */
typedef struct {
    int n_rx, users, fingers;
    size_t n_blocks;
    const void* const* samples; /* [n_rx], as stbc_decoder_execute() takes them */
    const stbc_cf*
        channel; /* [n_blocks][n_rx][users * n_tx][n_taps]; NULL if differential */
    int n_taps;
    double noise_var;
} stbc_blocks;

/* A detector of the caller's. `detect` writes STBC_BITS or STBC_LLR to out[users], or
 * returns false to end the work. */
typedef struct {
    bool (*detect)(void* context,
                   const stbc_blocks* blocks,
                   stbc_format output,
                   void* const* out);
    void* context;
    /* Of a differential code: it looks further back than one block, so each fade needs a
     * call. Otherwise fades come joined, and the step from one to the next is not
     * counted. */
    bool has_memory;
} stbc_own_detector;

/* Decodes a packet from a burst's frame, with such a detector. */
typedef struct stbc_packet_reader stbc_packet_reader;

/* It holds until the reader's next call. The fields are as in stbc_burst_sender. */
typedef struct {
    bool passed;
    const uint8_t* payload;
    const float* llrs;
    size_t n_llrs;
} stbc_read_packet;

/* Of the receiver's configuration, it uses link, waveform, n_rx and conv. */
STBC_API stbc_status stbc_packet_reader_create(const stbc_code* code,
                                               const stbc_receiver_config* config,
                                               const stbc_own_detector* detector,
                                               stbc_packet_reader** reader,
                                               stbc_error* error);
STBC_API void stbc_packet_reader_destroy(stbc_packet_reader* reader);

/* Of the sender, it uses user, len and fec. */
STBC_API stbc_status stbc_packet_reader_execute(stbc_packet_reader* reader,
                                                const stbc_received_frame* frame,
                                                const stbc_burst_sender* sender,
                                                stbc_read_packet* packet,
                                                stbc_error* error);

/* A closed loop: one stream goes out on several antennas, weighted by the channel as it
 * was `delay` blocks before. */
typedef struct {
    int n_tx;     /* 0 for no precoding */
    bool selects; /* the strongest antenna; otherwise maximum-ratio transmission */
    int delay;
} stbc_precoding;

/* Reads "none", "mrt:tx=2,delay=0" or "select:tx=2,delay=0"; those keys are the defaults.
 */
STBC_API stbc_status stbc_precoding_parse(const char* spec,
                                          stbc_precoding* precoding,
                                          stbc_error* error);

typedef struct {
    /* Its n_tx, senders, sps, hold and signal_power are set here; its seed also seeds the
     * data. */
    stbc_channel_config channel;
    /* Blocks of dustm also take "coherent", which knows the channel and the block before.
     */
    const char* detector;
    stbc_own_detector
        own; /* if it is set, `detector` reads only the headers of packets */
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
    stbc_precoding precoding;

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
