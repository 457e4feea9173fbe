// SPDX-License-Identifier: GPL-3.0-or-later
/* A radio's automatic gain control lowers its gain once a burst has begun, so the
 * start of the STF is far louder than the rest. This finds such a step, and undoes it.
 */
#pragma once

#include "modem/front/acquire.h"

/* Looks around a detection whose LTF or header has failed. If the samples hold an STF
 * once a step is undone, it writes the steps and that STF's detection, and returns true.
 * `sps` is as in stbc_stf_source. */
bool stbc_find_gain_steps(const stbc_window* window,
                          int sps,
                          stbc_stf_peak* detection,
                          stbc_gain_step steps[STBC_MAX_ANTENNAS]);

/* The samples that it reads. */
stbc_span stbc_gain_span(int sps, const stbc_stf_peak* detection);
