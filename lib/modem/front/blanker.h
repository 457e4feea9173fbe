// SPDX-License-Identifier: GPL-3.0-or-later
/* Noise blanking: attenuates the intervals of a burst that have impulsive noise, as
 * from a switch, a motor or another radio's packet. */
#pragma once

#include "modem/front/window.h"

typedef struct {
    float* losses; /* of each interval: the share of its amplitude that was taken */
    int64_t first, interval_len, n_intervals;
} stbc_blanker;

/* An interval must be long enough for a burst to have about the same power in each. */
void stbc_blanker_init(stbc_blanker* blanker,
                       int64_t interval_len,
                       int64_t longest,
                       stbc_pool* pool);

/* Returns the share of the span that is to be attenuated. */
double
stbc_blanker_find(stbc_blanker* blanker, const stbc_window* window, stbc_span span);
void stbc_blanker_apply(const stbc_blanker* blanker, stbc_window* window, stbc_span span);

/* The mean loss from one sample up to another. */
double stbc_blanker_loss(const stbc_blanker* blanker, double first, double end);
