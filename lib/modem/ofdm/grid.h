// SPDX-License-Identifier: GPL-3.0-or-later
/* A burst's cells: each antenna's carriers in each symbol, whitened. */
#pragma once

#include "detect/fft.h"
#include "modem/ofdm/format.h"

/* Carrier k of a cell turns by cfo - drift * k / fft in each sample. */
typedef struct {
    double cfo, drift;
} stbc_motion;

typedef struct {
    const stbc_ofdm_format* format;
    int n_rx;
    size_t stride;
    stbc_fft fft;
    stbc_cf* rows;                     /* [2][n_rx][stride] */
    stbc_cf *mixer, *ramp, *turn;      /* along a symbol, and along the carriers */
    stbc_cf* cells[STBC_MAX_ANTENNAS]; /* [symbol][carrier] */
} stbc_ofdm_grid;

stbc_status stbc_grid_init(stbc_ofdm_grid* grid,
                           const stbc_ofdm_format* format,
                           int n_rx,
                           stbc_pool* pool,
                           stbc_error* error);
void stbc_grid_release(stbc_ofdm_grid* grid);

static inline stbc_cf* stbc_grid_at(const stbc_ofdm_grid* grid, int rx, size_t symbol)
{
    return grid->cells[rx] + symbol * grid->format->carriers;
}

/* Fills in some symbols. The burst's carrier is taken out within each symbol, and its
 * drift moves each transform; but from symbol to symbol the cells keep their whole
 * motion. The noise in a cell has the power of that in a sample. */
void stbc_grid_fill(const stbc_ofdm_grid* grid,
                    const stbc_window* window,
                    const stbc_burst* burst,
                    const stbc_cf* dc,
                    size_t first,
                    size_t end);

/* Writes for each carrier the factor that undoes so many samples of a motion. */
void stbc_motion_ramp(const stbc_ofdm_format* format,
                      stbc_motion motion,
                      double samples,
                      stbc_cf* ramp);

/* Takes a motion out of some symbols. */
void stbc_grid_halt(const stbc_ofdm_grid* grid,
                    stbc_motion motion,
                    size_t first,
                    size_t end);

/* Copies n blocks along one subcarrier to rows[n_rx], from a symbol on. `motion` is taken
 * out unless it is NULL. */
void stbc_grid_fetch_lane(const stbc_ofdm_grid* grid,
                          int carrier,
                          size_t symbol,
                          size_t n,
                          const stbc_motion* motion,
                          stbc_cf* const* rows);

/* The mean power of one antenna's cells in some symbols. */
double stbc_grid_power(const stbc_ofdm_grid* grid, int rx, size_t first, size_t end);
