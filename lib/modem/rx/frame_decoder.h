// SPDX-License-Identifier: GPL-3.0-or-later
/* From a frame to each sender's bits, LLRs or symbols, with the code's own decoders. */
#pragma once

#include "modem/rx/despreader.h"

typedef struct {
    stbc_despreader despreader;
    int senders;
    stbc_decoder* each[STBC_LLR + 1]; /* by their output; NULL if there is none */
    void* out[STBC_MAX_USERS];        /* a field of each sender, in any format */
    void* scratch[STBC_MAX_USERS];    /* the same for a run */
    size_t* starts;                   /* [sender][lanes + 1]: of each lane's data */
    stbc_encoder* encoder;            /* with `sent`, to encode decisions again */
    void* sent[STBC_MAX_USERS * STBC_MAX_ANTENNAS];
} stbc_frame_decoder;

/* `fingers` is as in stbc_decoder_config. */
stbc_status stbc_frame_decoder_init(stbc_frame_decoder* decoder,
                                    const stbc_rx_settings* settings,
                                    const stbc_receiver_config* config,
                                    int fingers,

                                    stbc_error* error);
void stbc_frame_decoder_release(stbc_frame_decoder* decoder);

uint64_t stbc_frame_decoder_exhausted(const stbc_frame_decoder* decoder);
const char* stbc_frame_decoder_warning(const stbc_frame_decoder* decoder);

/* Writes each sender's data to `out`. A detector without LLRs gives all the same size. */
void stbc_decode_frame(stbc_frame_decoder* decoder,
                       stbc_rx_frame frame,
                       stbc_format output);

/* Writes each sender's error vector magnitude, squared, as in stbc_soft_packet. */
void stbc_measure_evm(stbc_frame_decoder* decoder, stbc_rx_frame frame, double* evms);
/* Writes each sender's points for a plot to `out`, and how many to counts[senders]. */
void stbc_plot_frame(stbc_frame_decoder* decoder, stbc_rx_frame frame, size_t* counts);

/* Gives the blocks to `on_blocks`, as the decoder of LLRs takes them. `info` may be NULL.
 */
void stbc_show_frame(stbc_frame_decoder* decoder,
                     stbc_rx_frame frame,
                     const stbc_frame_info* info,
                     const stbc_receiver_config* config);

stbc_decider stbc_frame_decider(stbc_frame_decoder* decoder);
