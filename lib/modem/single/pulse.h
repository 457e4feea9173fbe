// SPDX-License-Identifier: GPL-3.0-or-later
/* The root-raised-cosine pulse of a burst. */
#pragma once

#include "base/numeric.h"

/* The pulse is cut STBC_PULSE_HALF_LEN symbols to each side of its peak. */
enum { STBC_PULSE_HALF_LEN = 6 };

/* At t symbols from the peak; of unit energy. */
static inline double stbc_pulse(double t)
{
    const double rolloff = 0.35;
    if (fabs(t) < 1e-8 || fabs(fabs(4 * rolloff * t) - 1) < 1e-8)
        t += 3e-8; /* steps off a removable singularity */
    const double x = 4 * rolloff * t;
    return (sin(STBC_PI * t * (1 - rolloff)) + x * cos(STBC_PI * t * (1 + rolloff))) /
           (STBC_PI * t * (1 - x * x));
}
