// SPDX-License-Identifier: GPL-3.0-or-later
/* The receiver's window on the stream: the samples that a waveform may still want. */
#pragma once

#include "base/pool.h"
#include "kernels/volk_ops.h"

enum { STBC_INTAKE = 4096 }; /* samples that are appended at a time, at most */

typedef struct {
    int64_t first, end;
} stbc_span;

/* It holds the samples from number `first` up to `end`. */
typedef struct {
    int n_rx;
    stbc_cf* samples[STBC_MAX_ANTENNAS];
    int64_t first, end, capacity;
    int64_t real_from; /* before it lies silence that the stream did not bring */
    int64_t inserted;  /* so many samples of it, since the stream began */
} stbc_window;

/* `span` is the most that a waveform keeps at once. */
void stbc_window_init(stbc_window* window, int n_rx, int64_t span, stbc_pool* pool);

/* Begins a stream with `lead` zeros. */
void stbc_window_reset(stbc_window* window, int64_t lead);

/* Appends in[rx] + at, or silence if `in` is NULL. Samples before `keep` may go. If it
 * `has_views`, copies of this struct stay good for the samples that are kept, as long as
 * those are no more than its span. */
void stbc_window_append(stbc_window* window,
                        const stbc_cf* const* in,
                        size_t at,
                        size_t n,
                        int64_t keep,
                        bool has_views);

/* Into a window that has room for the span. */
void stbc_window_copy(stbc_window* to, const stbc_window* from, stbc_span span);

/* The step between the values of one antenna's I and Q, if they are whole numbers of one,
 * with a few thousand at most; otherwise 0. */
double stbc_window_step(const stbc_window* window, int rx, stbc_span span);

/* The largest I or Q of one antenna, and the share of its samples that come within 0.1%
 * of that: a few if nothing clips, at whatever level a radio or a file does. */
void stbc_window_peak(
    const stbc_window* window, int rx, stbc_span span, double* peak, double* clipped);

static inline const stbc_cf*
stbc_window_at(const stbc_window* window, int rx, int64_t sample)
{
    return window->samples[rx] + (sample - window->first);
}

static inline float stbc_window_energy(const stbc_window* w, int rx, stbc_span span)
{
    return stbc_energy(stbc_window_at(w, rx, span.first), span.end - span.first);
}
