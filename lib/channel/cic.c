// SPDX-License-Identifier: GPL-3.0-or-later
/* FIR filters with a CIC filter's gain, or with its inverse. */
#include <stbc/cic.h>

#include "base/numeric.h"
#include "kernels/kernels.h"

enum { STAGES = 4, MOST_TAPS = 2 * STBC_CIC_MARGIN + 1 };

typedef struct {
    int factor;     /* of the CIC filter */
    int half_bands; /* that are in use */
} chain;

static chain chain_of(int ratio, int half_bands)
{
    chain c = { .factor = STBC_MAX(ratio, 1) };
    for (; c.half_bands < half_bands && c.factor % 2 == 0; c.factor /= 2)
        c.half_bands++;
    return c;
}

/* At a frequency above 0, in cycles per sample (Hogenauer, 1981). */
static double gain(chain c, double frequency)
{
    const double x = STBC_PI * ldexp(frequency, -c.half_bands);
    return pow(sin(x) / (c.factor * sin(x / c.factor)), STAGES);
}

/* The least that keeps a compensator within its tolerance. */
static int half_len_for(chain c)
{
    static const int by_half_bands[] = { 5, 4, 2 };
    return c.factor == 1 ? 0 : by_half_bands[STBC_MIN(c.half_bands, 2)];
}

/* A symmetric filter's gain is a polynomial in cos(2 pi f). This one meets gain^power at
 * the Chebyshev nodes of the band, which spreads its error evenly. */
static stbc_cic_filter design(chain c, double power, double band, int half_len)
{
    const double edge = cos(2 * STBC_PI * band);
    double nodes[STBC_CIC_MARGIN + 1], newton[STBC_CIC_MARGIN + 1];
    for (int i = 0; i <= half_len; i++) {
        const double angle = STBC_PI * (i + 0.5) / (half_len + 1);
        nodes[i] = (1 + edge + (1 - edge) * cos(angle)) / 2;
        newton[i] = pow(gain(c, acos(nodes[i]) / (2 * STBC_PI)), power);
    }
    for (int order = 1; order <= half_len; order++)
        for (int i = half_len; i >= order; i--)
            newton[i] = (newton[i] - newton[i - 1]) / (nodes[i] - nodes[i - order]);

    /* Horner's rule, on the taps from the centre on. The cosine is the taps 1/2, 0, 1/2.
     */
    double side[STBC_CIC_MARGIN + 2] = { 0 };
    for (int i = half_len; i >= 0; i--) {
        double before = side[1];
        for (int k = 0; k <= half_len; k++) {
            const double own = side[k];
            side[k] = (before + side[k + 1]) / 2 - nodes[i] * own;
            before = own;
        }
        side[0] += newton[i];
    }
    stbc_cic_filter filter = { .half_len = half_len };
    for (int k = 0; k <= half_len; k++)
        filter.taps[half_len - k] = filter.taps[half_len + k] = (float)side[k];
    return filter;
}

stbc_cic_filter stbc_cic_droop(int ratio, int half_bands)
{
    const chain c = chain_of(ratio, half_bands);
    return design(c, 1, 0.42, 2 * half_len_for(c));
}

stbc_cic_filter stbc_cic_compensator(int ratio, int half_bands)
{
    const chain c = chain_of(ratio, half_bands);
    return design(c, -1, 0.36, half_len_for(c));
}

stbc_cic_filter stbc_cic_precompensator(int ratio, int half_bands)
{
    /* At a quarter of the sample rate. OFDM with a peak of 0.7 then clips at full scale
     * no more than it does at that peak. */
    const double most_boost = 1.3;
    const double scale = fmin(1, most_boost * gain(chain_of(ratio, half_bands), 0.25));
    stbc_cic_filter filter = stbc_cic_compensator(ratio, half_bands);
    for (int k = 0; k < MOST_TAPS; k++)
        filter.taps[k] *= (float)scale;
    return filter;
}

void stbc_cic_execute(const stbc_cic_filter* filter,
                      const stbc_cf* in,
                      size_t n,
                      stbc_cf* out)
{
    const int n_taps = 2 * filter->half_len + 1;
    int32_t offsets[MOST_TAPS];
    for (int k = 0; k < n_taps; k++)
        offsets[k] = 2 * (STBC_CIC_MARGIN - filter->half_len + k);
    stbc_kernels_active()->fir(
        (const float*)in, filter->taps, offsets, n_taps, 2 * n, (float*)out);
}
