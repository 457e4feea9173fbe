// SPDX-License-Identifier: GPL-3.0-or-later
/* Tones are found as narrow peaks of Welch's (1967) periodogram, and then fitted by
 * maximum likelihood (Rife and Boorstyn, 1974). A fit over n symbols of a burst takes
 * about 1.5 / n of the burst's power with it. */
#include "modem/front/tones.h"

#include "kernels/volk_ops.h"

#include <string.h>

/* A bin is compared with the mean of the bins at these distances, on the side where that
 * is larger, so that the edge of a band is no peak. Nearer bins hold the tone itself. */
enum { NEAR = 5, FAR = 21 };

/* In one spectrum, noise passes this ratio once in 1e6 bins. A tone does so from 12 dB
 * under a burst. */
#define ONE_SPECTRUM 22.0
/* Averaging lowers it, but bursts have ripple of their own, up to this. */
#define MANY_SPECTRA 3.0
/* Rounding and the taper's side lobes make peaks this far under the strongest. */
#define DYNAMIC_RANGE 1e-7f

/* A tone that one spectrum shows has 33 times its error's power. Data has a third of that
 * once in 4000 fits. */
#define CLEAR_TONE 11
/* On an antenna, a tone is left alone under two standard errors: this ratio of powers. */
#define SIGNIFICANT_TONE 4
/* A steady tone has this share of its power in each quarter of a span, even in a fade. */
#define LEAST_QUARTER 0.1

enum { PIECE = 256, PARTS = 16 };

stbc_status
stbc_tone_finder_init(stbc_tone_finder* t, int len, stbc_pool* pool, stbc_error* error)
{
    *t = (stbc_tone_finder){ .len = len,
                             .taper = STBC_NEW(pool, float, len),
                             .power = STBC_NEW(pool, float, len + 2 * FAR),
                             .sums = STBC_NEW(pool, float, len + 2 * FAR),
                             .rows = STBC_NEW(pool, stbc_cf, 2 * len) };
    STBC_TRY(stbc_pool_check(pool, error));
    for (int i = 0; i < len; i++)
        t->taper[i] = (float)(0.5 - 0.5 * creal(stbc_phasor((i + 0.5) / len)));
    return stbc_fft_init(&t->fft, len, 1, len, t->rows, error);
}

void stbc_tone_finder_release(stbc_tone_finder* t) { stbc_fft_release(&t->fft); }

/* Adds the spectrum of n samples, less their DC, to power[]. */
static void add_spectrum(stbc_tone_finder* t, const stbc_cf* x, int n, float* power)
{
    const float* taper = t->taper;
    stbc_cf *row = t->rows, *bins = row + t->len, dc;
    if (n < t->len) {
        for (int i = 0; i < n; i++)
            t->sums[i] = t->taper[(2 * (int64_t)i + 1) * t->len / (2 * n)];
        taper = t->sums;
        memset(row + n, 0, sizeof *row * (t->len - n));
    }
    volk_32fc_32f_dot_prod_32fc_u(&dc, x, taper, n);
    dc /= 0.5f * (float)n;
    for (int i = 0; i < n; i++)
        row[i] = (x[i] - dc) * taper[i];
    stbc_fft_forward(&t->fft, row, bins);
    for (int i = 0; i < t->len; i++)
        power[i] += stbc_normf(bins[i]);
}

static bool is_listed(const stbc_tones* tones, double frequency, int len)
{
    for (int i = 0; i < tones->n; i++)
        if (fabs(remainder(tones->each[i].frequency - frequency, 1)) * len < NEAR)
            return true;
    return false;
}

/* Lists the peaks of t->power, the strongest first. */
static void list_peaks(stbc_tone_finder* t, float ratio, stbc_tones* tones)
{
    float *power = t->power + FAR, most = 0;
    memcpy(t->power, t->power + t->len, sizeof(float) * FAR);
    memcpy(power + t->len, power, sizeof(float) * FAR);
    float taps[FAR - NEAR];
    int32_t offsets[FAR - NEAR];
    for (int k = 0; k < FAR - NEAR; k++) {
        taps[k] = ratio / (FAR - NEAR);
        offsets[k] = k;
    }
    stbc_kernels_active()->fir(
        t->power, taps, offsets, FAR - NEAR, t->len + FAR + NEAR, t->sums);
    for (float above = INFINITY; tones->n < STBC_MAX_TONES;) {
        int best = -1;
        for (int i = 0; i < t->len; i++)
            if (power[i] > t->sums[i + 1] && power[i] > t->sums[i + FAR + NEAR] &&
                power[i] >= power[i - 1] && power[i] > power[i + 1] && power[i] < above &&
                (best < 0 || power[i] > power[best]))
                best = i;
        for (int i = 0; best >= 0 && i < t->len; i++)
            most = STBC_MAX(most, power[i]);
        if (best < 0 || power[best] < DYNAMIC_RANGE * most)
            return;
        above = power[best];
        const double frequency = remainder((double)best / t->len, 1);
        if (!is_listed(tones, frequency, t->len))
            tones->each[tones->n++] = (stbc_tone){ .frequency = frequency };
    }
}

void stbc_tones_find(stbc_tone_finder* t,
                     const stbc_window* window,
                     stbc_span span,
                     stbc_tones* tones)
{
    const int64_t n = span.end - span.first, len = STBC_MIN(n, t->len);
    /* Segments overlap by half, as the taper wastes their ends. */
    const int64_t count = 1 + 2 * (n - len) / len;
    const double ratio = 1 + (ONE_SPECTRUM - 1) / pow((double)count, 0.7);
    for (int rx = 0; rx < window->n_rx; rx++) {
        memset(t->power, 0, sizeof(float) * (t->len + 2 * FAR));
        for (int64_t i = 0; i < count; i++)
            add_spectrum(t,
                         stbc_window_at(window, rx, span.end - len - i * len / 2),
                         (int)len,
                         t->power + FAR);
        list_peaks(t, (float)fmax(ratio, MANY_SPECTRA), tones);
    }
}

static void sinusoid(const stbc_tone* tone, int64_t first, size_t n, stbc_cf* out)
{
    for (size_t i = 0; i < n; i++)
        out[i] = 1;
    stbc_rotate(
        out, tone->frequency * (double)(first - tone->origin), tone->frequency, n);
}

/* The tone's mean gain in each part of a span, whose middle becomes its origin. */
static void correlate(const stbc_window* window,
                      stbc_span span,
                      stbc_tone* tone,
                      stbc_cf (*parts)[PARTS])
{
    const int64_t len = (span.end - span.first) / PARTS;
    tone->origin = span.first + len * PARTS / 2;
    memset(parts, 0, sizeof *parts * window->n_rx);
    for (int part = 0; part < PARTS; part++)
        for (int64_t done = 0; done < len; done += PIECE) {
            const int64_t first = span.first + part * len + done;
            const size_t n = STBC_MIN(len - done, PIECE);
            stbc_cf reference[PIECE], sum;
            sinusoid(tone, first, n, reference);
            for (int rx = 0; rx < window->n_rx; rx++) {
                volk_32fc_x2_conjugate_dot_prod_32fc_u(
                    &sum, stbc_window_at(window, rx, first), reference, n);
                parts[rx][part] += sum / (float)len;
            }
        }
}

/* The mean of some parts, if the tone makes so many more cycles over the whole span. */
static stbc_cd mean_of(const stbc_cf* parts, int first, int n, double cycles)
{
    const stbc_cd step = stbc_phasor(-cycles / PARTS);
    stbc_cd sum = 0;
    for (int part = first + n - 1; part >= first; part--)
        sum = sum * step + parts[part];
    return sum * stbc_phasor(-cycles * (first + 0.5 - PARTS / 2.0) / PARTS) / n;
}

static double power_of(stbc_cf (*parts)[PARTS], int n_rx, int first, int n, double cycles)
{
    double power = 0;
    for (int rx = 0; rx < n_rx; rx++)
        power += stbc_norm(mean_of(parts[rx], first, n, cycles));
    return power;
}

/* The best of `range` steps each way, then the vertex of a parabola there. */
static double best_cycles(stbc_cf (*parts)[PARTS], int n_rx, double step, int range)
{
    double best = 0, most = 0;
    for (int i = -range; i <= range; i++) {
        const double power = power_of(parts, n_rx, 0, PARTS, i * step);
        if (power > most) {
            most = power;
            best = i * step;
        }
    }
    const double below = power_of(parts, n_rx, 0, PARTS, best - step),
                 above = power_of(parts, n_rx, 0, PARTS, best + step);
    const double vertex = 0.5 * (above - below) / (2 * most - above - below);
    return best + (fabs(vertex) < 1 ? vertex * step : 0);
}

/* Returns whether it is steady. */
static bool fit(int64_t least_len,
                const stbc_window* window,
                stbc_span span,
                bool is_new,
                stbc_tone* tone)
{
    stbc_cf parts[STBC_MAX_ANTENNAS][PARTS];
    const int n_rx = window->n_rx;
    const int64_t n = span.end - span.first;
    /* A frequency is good to half a cycle over the span that gave it, so each span may be
     * four times the last, and the search covers two cycles. */
    for (int64_t len = 0; len < n;) {
        len = STBC_MIN(n, len ? 4 * len : 2 * least_len);
        correlate(window, (stbc_span){ span.first, span.first + len }, tone, parts);
        tone->frequency += best_cycles(parts, n_rx, 0.25, 8) / (double)len;
    }
    correlate(window, span, tone, parts);
    const double cycles = best_cycles(parts, n_rx, 0.02, 1);
    tone->frequency += cycles / (double)(n - n % PARTS);

    bool steady = false;
    for (int rx = 0; rx < n_rx; rx++) {
        /* The scatter of the parts tells the error of their mean. */
        const stbc_cd gain = mean_of(parts[rx], 0, PARTS, cycles);
        const double power = stbc_norm(gain),
                     error =
                         (stbc_energy(parts[rx], PARTS) / PARTS - power) / (PARTS - 1);
        tone->gains[rx] = power > SIGNIFICANT_TONE * error ? (stbc_cf)gain : 0;
        /* An STF has lines of its own, but only in a part of any span. One that fills
         * half of it makes the quarters scatter by the whole of their mean. */
        double scatter = 0;
        for (int first = 0; first < PARTS; first += PARTS / 4)
            scatter += stbc_norm(mean_of(parts[rx], first, PARTS / 4, cycles) - gain) / 4;
        steady |= scatter < power / 2 && (!is_new || power > CLEAR_TONE * error);
    }
    const double whole = power_of(parts, n_rx, 0, PARTS, cycles);
    steady &= isfinite(whole);
    for (int first = 0; first < PARTS; first += PARTS / 4)
        steady &= power_of(parts, n_rx, first, PARTS / 4, cycles) > LEAST_QUARTER * whole;
    return steady;
}

void stbc_tones_fit(const stbc_tone_finder* t,
                    const stbc_window* window,
                    stbc_span span,
                    bool is_new,
                    stbc_tones* tones)
{
    int kept = 0;
    for (int i = 0; i < tones->n; i++)
        if (fit(t->len, window, span, is_new, tones->each + i))
            tones->each[kept++] = tones->each[i];
    tones->n = kept;
}

/* The pieces lie on a grid, so that their rounding does not depend on where a span
 * starts. */
void stbc_tones_subtract(const stbc_tones* tones, stbc_window* window, stbc_span span)
{
    for (const stbc_tone* tone = tones->each; tone < tones->each + tones->n; tone++)
        for (int64_t first = span.first, n; first < span.end; first += n) {
            const int64_t into = first % PIECE;
            stbc_cf reference[PIECE];
            n = STBC_MIN(span.end - first, PIECE - into);
            sinusoid(tone, first - into, PIECE, reference);
            for (int rx = 0; rx < window->n_rx; rx++)
                stbc_add_scaled(window->samples[rx] + (first - window->first),
                                reference + into,
                                -tone->gains[rx],
                                n);
        }
}
