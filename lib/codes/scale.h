// SPDX-License-Identifier: GPL-3.0-or-later
/* Tells how symbols differ from the points of a constellation. */
#pragma once

#include "codes/modulation.h"

/* Looks at some of n symbols. If they are not the constellation's points, writes a text
 * for the user that names the factor that would make them so, if there is one. */
void stbc_check_scale(
    const stbc_modulation* m, const stbc_cf* symbols, size_t n, char* text, size_t size);
