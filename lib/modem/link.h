// SPDX-License-Identifier: GPL-3.0-or-later
/* The settings of a link: their defaults, and all checks of their ranges. */
#pragma once

#include "modem/waveform.h"

/* `code` is the one whose antennas and memory shape the preamble. */
stbc_status stbc_phy_init(stbc_phy* phy,
                          const stbc_code* code,
                          const stbc_link* link,
                          const char* waveform,
                          stbc_error* error);

/* Adds further codes for payloads. */
stbc_status stbc_phy_add_modes(stbc_phy* phy,
                               const stbc_code* const* modes,
                               size_t n,
                               stbc_error* error);

/* A code's place in the link's list, or -1. */
int stbc_phy_find(const stbc_phy* phy, const stbc_code* code);

stbc_status stbc_check_users(const stbc_link* link, stbc_error* error);

/* These check the settings that only one end has. */
stbc_status stbc_check_transmitter(const stbc_transmitter_config* config,
                                   stbc_error* error);
stbc_status stbc_check_receiver(const stbc_receiver_config* config, stbc_error* error);
