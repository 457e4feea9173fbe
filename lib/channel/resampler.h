/* The receiver's delay and sample clock: output k is the input at time k * ratio - delay,
 * by windowed-sinc interpolation, true to -50 dB up to 0.4 of the sample rate. */
#pragma once

#include "base/pool.h"
#include "kernels/kernels.h"

enum { STBC_RESAMPLER_CHUNK = 1024 };

typedef struct {
    const stbc_kernels* kernels;
    int n_rx, n_taps, run;
    double ratio, delay;
    float* bank;
    stbc_cf* queue[STBC_MAX_ANTENNAS];
    int64_t first, end; /* the input samples that the queue holds */
    uint64_t produced;
} stbc_resampler;

stbc_status stbc_resampler_init(stbc_resampler* resampler,
                                int n_rx,
                                double ppm,
                                double delay,
                                stbc_pool* pool,
                                stbc_error* error);

void stbc_resampler_reset(stbc_resampler* resampler);

/* Appends n zeros, at most STBC_RESAMPLER_CHUNK, and points to them for the caller to
 * add to; STBC_PAD more may be overwritten. Call it only when read() has run dry. */
void stbc_resampler_append(stbc_resampler* resampler, size_t n, stbc_cf** samples);

/* Writes to out[rx] + at what the queue allows. */
size_t stbc_resampler_read(stbc_resampler* resampler,
                           stbc_cf* const* out,
                           size_t at,
                           size_t max);
