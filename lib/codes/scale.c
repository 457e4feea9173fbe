// SPDX-License-Identifier: GPL-3.0-or-later
/* Tells how symbols differ from the points of a constellation. */
#include "codes/scale.h"

#include <stdio.h>

/* Enough symbols to see a wrong scale, and enough to tell which it is. */
enum { N_CHECKED = 32, N_DIAGNOSED = 1024 };

/* A symbol this near a point errs at most 34 dB below the signal. Constellations that are
 * typed with two or three digits pass. */
#define NEAR_ENOUGH 0.02f

static bool is_point(const stbc_modulation* m, stbc_cf symbol)
{
    for (int label = 0; label < 1 << m->n_bits; label++)
        if (stbc_normf(symbol - m->points[label]) < NEAR_ENOUGH * NEAR_ENOUGH)
            return true;
    return false;
}

static bool
are_points(const stbc_modulation* m, const stbc_cf* symbols, size_t n, stbc_cf factor)
{
    for (size_t i = 0; i < n; i++)
        if (!is_point(m, symbols[i] * factor))
            return false;
    return true;
}

/* Of the factors that make all symbols points, the one that rotates least; or 0. */
static stbc_cf find_factor(const stbc_modulation* m, const stbc_cf* symbols, size_t n)
{
    stbc_cf best = 0;
    for (int label = 0; symbols[0] != 0 && label < 1 << m->n_bits; label++) {
        const stbc_cf factor = m->points[label] / symbols[0];
        const bool rotates_less = best == 0 || fabsf(cargf(factor)) < fabsf(cargf(best));
        if (rotates_less && are_points(m, symbols, n, factor))
            best = factor;
    }
    return best;
}

void stbc_check_scale(
    const stbc_modulation* m, const stbc_cf* symbols, size_t n, char* text, size_t size)
{
    if (are_points(m, symbols, STBC_MIN(n, N_CHECKED), 1))
        return;
    n = STBC_MIN(n, N_DIAGNOSED);
    const stbc_cf factor = find_factor(m, symbols, n);
    char remedy[96];
    if (factor == 0) {
        double energy = 0;
        for (size_t i = 0; i < n; i++)
            energy += stbc_normf(symbols[i]);
        snprintf(remedy,
                 sizeof remedy,
                 "no scale makes them so, and their mean power is %.3g where ours is 1",
                 energy / (double)n);
    } else if (fabsf(cargf(factor)) < NEAR_ENOUGH) {
        snprintf(remedy, sizeof remedy, "scale them by %.4g", cabsf(factor));
    } else {
        snprintf(remedy,
                 sizeof remedy,
                 "scale them by %.4g%+.4gj",
                 crealf(factor),
                 cimagf(factor));
    }
    snprintf(text,
             size,
             "the symbols are not the points of this code's %s, which a decoder decides "
             "among: %s",
             m->name,
             remedy);
}
