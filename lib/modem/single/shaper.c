// SPDX-License-Identifier: GPL-3.0-or-later
/* Shapes symbols into samples, with one filter for each phase of a symbol. */
#include "modem/single/shaper.h"

#include <string.h>

enum { TAPS = STBC_SHAPER_TAPS, STEP = 256 };

void stbc_shaper_init(stbc_shaper* s, int sps, double peak, stbc_pool* pool)
{
    double worst = 0, pulse[STBC_MAX_SPS][TAPS] = { { 0 } };
    for (int phase = 0; phase < sps; phase++) {
        double sum = 0;
        for (int k = phase > 0; k < TAPS; k++) {
            pulse[phase][k] = stbc_pulse(STBC_PULSE_HALF_LEN - k + (double)phase / sps);
            sum += fabs(pulse[phase][k]);
        }
        worst = fmax(worst, sum);
    }
    *s = (stbc_shaper){ .kernels = stbc_kernels_active(),
                        .sps = sps,
                        .scale = 0.99999 * peak / worst,
                        .phases = STBC_NEW(pool, stbc_cf, STEP * sps),
                        .samples = STBC_NEW(pool, stbc_cf, STEP * sps) };
    for (int k = 0; k < TAPS; k++) {
        s->offsets[k] = 2 * (k - STBC_PULSE_HALF_LEN);
        for (int phase = 0; phase < sps; phase++)
            s->taps[phase][k] = (float)(s->scale * pulse[phase][k]);
    }
}

void stbc_shaper_read(
    const stbc_shaper* s, const stbc_cf* symbols, size_t first, size_t n, stbc_cf* out)
{
    const size_t sps = s->sps;
    symbols += first / sps;
    for (size_t skipped = first % sps; n; skipped = 0, symbols += STEP) {
        const size_t count = STBC_MIN(n, STEP * sps - skipped),
                     n_periods = stbc_ceil_div(skipped + count, sps);
        const bool whole = count == n_periods * sps;
        for (size_t phase = 0; phase < sps; phase++)
            s->kernels->fir((const float*)symbols,
                            s->taps[phase],
                            s->offsets,
                            TAPS,
                            2 * n_periods,
                            (float*)(s->phases + phase * STEP));
        s->kernels->merge(s->phases, STEP, (int)sps, n_periods, whole ? out : s->samples);
        if (!whole)
            memcpy(out, s->samples + skipped, sizeof(stbc_cf) * count);
        out += count;
        n -= count;
    }
}
