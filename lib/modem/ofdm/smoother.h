// SPDX-License-Identifier: GPL-3.0-or-later
/* From a comb of pilots to the channel on every subcarrier: Wiener's filter for the
 * measured profile of delays (Edfors, Sandell, van de Beek, Wilson and Boerjesson, 1998).
 * One made for paths of even strength errs 10 dB more at the edges of the band. A wide
 * band is taken in parts. */
#pragma once

#include "modem/ofdm/profile.h"

/* Combs that are filtered at once. Rows a power of two apart would crowd the cache. */
enum { STBC_COLUMNS = 40 };

typedef struct {
    const stbc_ofdm_format* format;
    stbc_cd* factor;
    stbc_cf *down, *up;        /* [pilot][pilot]: the weights of the two substitutions */
    stbc_cf *halfway, *solved; /* [pilot][STBC_COLUMNS] */
} stbc_smoother;

void stbc_smoother_init(stbc_smoother* smoother,
                        const stbc_ofdm_format* format,
                        stbc_pool* pool);

/* Filters n columns of resource elements[subcarriers][STBC_COLUMNS] in place, from the
 * subcarriers of antenna tx alone, in parts of up to `band`. */
void stbc_smooth(const stbc_smoother* smoother,
                 const stbc_profile* profile,
                 double noise_var,
                 int tx,
                 int band,
                 stbc_cf* elements,
                 size_t n);
