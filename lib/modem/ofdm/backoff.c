// SPDX-License-Identifier: GPL-3.0-or-later
/* Finds the least back-off at which clipping changes no decision. */
#include "modem/ofdm/backoff.h"

#include "codes/modulation.h"
#include "kernels/volk_ops.h"

#include <string.h>

/* The share of the decision margin that clipping may take in the worst resource element.
 * The errors of two antennas can then add up and still leave the decision right. */
#define CLIPPING_SHARE 0.6
/* A Gaussian error exceeds this multiple of its rms value once in 50000 times. */
#define GAUSSIAN_CREST 3.3
/* The back-off is found to 0.1 dB. */
#define LEVEL_STEP 1.0116
/* Mixing hides which antenna is which, so it must save at least 0.5 dB. */
#define LEAST_MIXING_GAIN 1.06
/* A delay of one sample splits a peak that all antennas have at once. A shorter cyclic
 * prefix has no sample to spare. */
enum { LEAST_PREFIX_FOR_DELAY = 8 };

/* A coherent code's symbols share the energy of a block. A differential code's blocks are
 * compared entry by entry, and one without a constellation counts as PSK of its rate. */
static double code_margin(const stbc_code* code)
{
    const stbc_code_info* info = &code->info;
    if (!info->differential)
        return code->modulation->grid.unit *
               sqrt((double)info->block_len / info->symbols_per_block);
    const double rate = (double)info->bits_per_block / info->block_len,
                 half_distance = code->modulation ? code->modulation->grid.unit
                                                  : sin(STBC_PI / exp2(fmax(rate, 1)));
    return half_distance / sqrt(info->n_tx);
}

double stbc_decision_margin(const stbc_tx_frame* frame)
{
    double least = INFINITY;
    for (int user = 0; user < frame->n_streams; user++) {
        const stbc_stream* stream = frame->streams + user;
        if (!stream->payload.n_blocks)
            continue;
        const double gain =
            frame->spreading ? stbc_spreading_gain(frame->spreading, user) : 1;
        least = fmin(least, gain * code_margin(stream->layout.code));
    }
    return least;
}

/* The largest error on a subcarrier, if a symbol whose samples have these powers is
 * clipped at `level`. The errors of a few samples can add up in phase, and those of many
 * are Gaussian. */
static double clipping_error(const float* powers, int n, double level)
{
    double sum = 0, energy = 0;
    for (int i = 0; i < n; i++) {
        if (powers[i] <= level * level)
            continue;
        const double excess = sqrtf(powers[i]) - level;
        sum += excess;
        energy += excess * excess;
    }
    return fmin(sum, GAUSSIAN_CREST * sqrt(energy)) / n;
}

static void mix(const stbc_cf* weights,
                const stbc_cf* const* inputs,
                int n_inputs,
                size_t first,
                size_t n,
                stbc_cf* out)
{
    memset(out, 0, sizeof *out * n);
    for (int i = 0; i < n_inputs; i++)
        if (weights[i] != 0)
            stbc_add_scaled(out, inputs[i] + first, weights[i], n);
}

/* The lowest level, from the peak up, at which the mixed symbols may be clipped. */
static double safe_level(const stbc_ofdm_symbols* symbols,
                         const stbc_backoff* mixing,
                         double peak,
                         double margin)
{
    const stbc_ofdm_format* f = symbols->format;
    stbc_cf mixed[STBC_MAX_FFT];
    float powers[STBC_MAX_FFT];
    const stbc_cf* delayed[STBC_MAX_ANTENNAS];
    for (int tx = 0; tx < f->n_tx; tx++)
        delayed[tx] = symbols->samples[tx] - (mixing && tx % 2 ? mixing->delay : 0);
    double level = peak;
    for (size_t symbol = 0; symbol < symbols->n_symbols; symbol++)
        for (int tx = 0; tx < f->n_tx; tx++) {
            const size_t first = symbol * f->len + f->prefix;
            const stbc_cf* samples = symbols->samples[tx] + first;
            if (mixing) {
                mix(mixing->matrix[tx], delayed, f->n_tx, first, f->fft, mixed);
                samples = mixed;
            }
            volk_32fc_magnitude_squared_32f_u(powers, samples, f->fft);
            if (stbc_kernels_active()->all_below(powers, f->fft, (float)(level * level)))
                continue;
            while (clipping_error(powers, f->fft, level) > CLIPPING_SHARE * margin)
                level *= LEVEL_STEP;
        }
    return level;
}

/* The DFT spreads one antenna's signal evenly over all. With several strong antennas, the
 * chirp that precedes it decides whether their signals add up in phase. */
static stbc_backoff unitary_mixing(int n_tx, double chirp, int delay)
{
    stbc_backoff made = { .n_tx = n_tx, .delay = delay };
    for (int tx = 0; tx < n_tx; tx++)
        for (int i = 0; i < n_tx; i++)
            made.matrix[tx][i] =
                (stbc_cf)(stbc_phasor((tx * i + chirp * i * i) / n_tx) / sqrt(n_tx));
    return made;
}

stbc_backoff
stbc_backoff_choose(const stbc_ofdm_symbols* symbols, double peak, double margin)
{
    enum { N_CHIRPS = 8 };
    const int n_tx = symbols->format->n_tx,
              n_delays = symbols->format->prefix >= LEAST_PREFIX_FOR_DELAY ? 2 : 1;
    stbc_backoff best = { .n_tx = n_tx };
    for (int tx = 0; tx < n_tx; tx++)
        best.matrix[tx][tx] = 1;
    const double unmixed = safe_level(symbols, NULL, peak, margin),
                 worth_mixing = unmixed / LEAST_MIXING_GAIN;
    double best_level = unmixed;
    for (int i = 0; n_tx > 1 && worth_mixing > peak && i < n_delays * N_CHIRPS; i++) {
        const stbc_backoff mixing =
            unitary_mixing(n_tx, (double)(i % N_CHIRPS) / N_CHIRPS, i / N_CHIRPS);
        const double level = safe_level(symbols, &mixing, peak, margin);
        if (level < fmin(best_level, worth_mixing)) {
            best = mixing;
            best_level = level;
        }
    }
    for (int tx = 0; tx < n_tx; tx++)
        stbc_scale(best.matrix[tx], (float)(peak / best_level), n_tx);
    best.is_needed = unmixed > peak;
    return best;
}

void stbc_backoff_apply(const stbc_backoff* backoff, stbc_cf* const* samples, size_t n)
{
    enum { CHUNK = 256 };
    stbc_cf mixed[STBC_MAX_ANTENNAS][CHUNK];
    const stbc_cf* const* inputs = (const stbc_cf* const*)samples;
    for (int tx = 1; backoff->delay && tx < backoff->n_tx; tx += 2)
        memmove(samples[tx] + backoff->delay,
                samples[tx],
                sizeof(stbc_cf) * (n - backoff->delay));
    for (size_t first = 0; backoff->is_needed && first < n; first += CHUNK) {
        const size_t count = STBC_MIN(n - first, CHUNK);
        for (int tx = 0; tx < backoff->n_tx; tx++)
            mix(backoff->matrix[tx], inputs, backoff->n_tx, first, count, mixed[tx]);
        for (int tx = 0; tx < backoff->n_tx; tx++)
            memcpy(samples[tx] + first, mixed[tx], sizeof(stbc_cf) * count);
    }
}
