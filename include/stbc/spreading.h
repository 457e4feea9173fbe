// SPDX-License-Identifier: GPL-3.0-or-later
/* The multi-user downlink of Alsifiany, Ikhlef and Chambers (2018): one transmitter sends
 * every user's block `users` times, each time with that user's sign or phase, and adds
 * them up. It works for any code with complex samples. Power stays 1 per sample in all,
 * and each despread user sees the SNR of that sum. */
#ifndef STBC_SPREADING_H
#define STBC_SPREADING_H

#include <stbc/code.h>

enum { STBC_MAX_DOWNLINK_USERS = 16 };

/* It does not refer to the code once it is made. Only setting the levels changes it. */
typedef struct stbc_spreading stbc_spreading;

/* Users' codes may differ, as long as their antennas and block lengths are this one's.
 * `kind` is "hadamard" (1, 2, 4, 8, 12 or 16 users), "dft", or NULL, "" or "auto" for the
 * first of those that exists. */
STBC_API stbc_status stbc_spreading_create(const stbc_code* code,
                                           int users,
                                           const char* kind,
                                           stbc_spreading** spreading,
                                           stbc_error* error);
STBC_API void stbc_spreading_destroy(stbc_spreading* spreading);

/* Shares the same total power out by levels[users], in dB from -100 to 100. Only their
 * differences count. Despreading leaves each user at its share. NULL makes them equal. */
STBC_API stbc_status stbc_spreading_set_levels(stbc_spreading* spreading,
                                               const double* levels,
                                               stbc_error* error);

/* The amplitude at which a user is despread: 1 with equal levels. */
STBC_API double stbc_spreading_gain(const stbc_spreading* spreading, int user);

/* For one antenna: n_blocks from each of in[users] make users * n_blocks in out. */
STBC_API void stbc_spread(const stbc_spreading* spreading,
                          const stbc_cf* const* in,
                          size_t n_blocks,
                          stbc_cf* out);

/* For one antenna: users * n_blocks make n_blocks of one user, counted from 0. A leakage
 * alpha lets in that much of the next user, as in the paper's (55). */
STBC_API stbc_status stbc_despread(const stbc_spreading* spreading,
                                   int user,
                                   double alpha,
                                   const stbc_cf* in,
                                   size_t n_blocks,
                                   stbc_cf* out,
                                   stbc_error* error);

#endif
