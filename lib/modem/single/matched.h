// SPDX-License-Identifier: GPL-3.0-or-later
/* The matched filter over a span of received samples, at any timing. The span is held
 * with its DC and carrier offset removed, in one row for each phase of a symbol, so that
 * filtering down to the symbol rate reads whole vectors. */
#pragma once

#include "kernels/kernels.h"
#include "modem/front/sync_params.h"
#include "modem/single/pulse.h"

/* Symbols that a span needs on each side of those to be filtered. */
enum { STBC_MATCHED_MARGIN = STBC_PULSE_HALF_LEN + 1 };

typedef struct {
    const stbc_kernels* kernels;
    int n_rx, sps, n_taps;
    float* bank;      /* [fraction of a sample][sps][STBC_PHASE_TAPS] */
    int32_t* offsets; /* of consecutive samples within the rows */
    stbc_cf* rows[STBC_MAX_ANTENNAS];
    size_t stride;
    int64_t origin; /* the span's first sample */
} stbc_matched;

stbc_status stbc_matched_init(stbc_matched* matched,
                              int n_rx,
                              int sps,
                              size_t max_symbols,
                              stbc_pool* pool,
                              stbc_error* error);

/* dc[n_rx] may be NULL. cfo is in cycles per symbol. */
void stbc_matched_load(stbc_matched* matched,
                       const stbc_window* window,
                       int64_t origin,
                       size_t n_symbols,
                       const stbc_cf* dc,
                       double cfo);

/* Writes n outputs a symbol apart, the first centred on the sample `position`. */
void stbc_matched_filter(
    const stbc_matched* matched, int rx, double position, size_t n, stbc_cf* out);

/* Writes n whitened symbols to rows[n_rx] + first. The first is at sample `start`. */
void stbc_burst_filter(const stbc_sync_params* burst,
                       const stbc_matched* matched,
                       double start,
                       size_t n,
                       stbc_cf* const* rows,
                       size_t first);
