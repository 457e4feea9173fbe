// SPDX-License-Identifier: GPL-3.0-or-later
/* A downlink may share its power unequally, and its pilots are common to all users. So a
 * receiver measures its own user's share, and gives the channel estimate that gain. */
#pragma once

#include "modem/rx/frame_decoder.h"

typedef struct {
    double value; /* 1 for an equal share */
    double variance;
} stbc_power_share;

/* From the energy of the blocks. It needs no decisions, but it needs scrambled bits. */
stbc_power_share stbc_share_by_energy(stbc_despreader* despreader, stbc_rx_frame frame);

/* From a header that has been decoded, whose blocks then serve as pilots. It overwrites
 * the decoder's output. */
stbc_power_share stbc_share_by_header(stbc_frame_decoder* decoder,
                                      stbc_rx_frame frame,
                                      const stbc_packer* packer,
                                      const stbc_header* header);

/* The header's estimate, or the payload's energy where that is more precise. */
stbc_power_share stbc_share_of_payload(stbc_despreader* despreader,
                                       stbc_rx_frame frame,
                                       stbc_power_share by_header);

/* Sets the despreader's gain. Returns the share that it stands for. */
double stbc_share_apply(stbc_despreader* despreader, stbc_power_share share);
