// SPDX-License-Identifier: GPL-3.0-or-later
/* Measures carrier and clock offsets by how each carrier's channel turns: a line through
 * the angles across the band (Speth, Fechtel, Fock and Meyr, 2001). */
#pragma once

#include "modem/ofdm/grid.h"

typedef struct {
    stbc_motion motion;
    double time;     /* in samples, over which it was measured; 0 for a guess */
    double strength; /* the last products' sum, once the motion is out */
} stbc_course;

/* Extends it by `count` intervals of so many samples. products[carriers] is the sum over
 * them of the channel after each times the conjugate of that before, and is spoilt. All
 * but every `stride`-th may be 0. `ramp` is room for as many. */
void stbc_course_extend(stbc_course* course,
                        const stbc_ofdm_format* format,
                        stbc_cf* products,
                        int stride,
                        double interval,
                        size_t count,
                        stbc_cf* ramp);
