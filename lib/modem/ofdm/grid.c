// SPDX-License-Identifier: GPL-3.0-or-later
/* From samples to resource elements. */
#include "modem/ofdm/grid.h"

#include "kernels/volk_ops.h"

#include <string.h>

/* Products in a row, after which a ramp's rounding is still under -110 dB. */
enum { FRESH_RAMP = 32 };

stbc_status stbc_grid_init(stbc_ofdm_grid* g,
                           const stbc_ofdm_format* f,
                           int n_rx,
                           stbc_pool* pool,
                           stbc_error* error)
{
    const size_t stride = stbc_round_up(f->fft, STBC_PAD);
    *g = (stbc_ofdm_grid){ .format = f,
                           .n_rx = n_rx,
                           .stride = stride,
                           .rows = STBC_NEW(pool, stbc_cf, 2 * n_rx * stride),
                           .mixer = STBC_NEW(pool, stbc_cf, f->fft),
                           .ramp = STBC_NEW(pool, stbc_cf, f->n_subcarriers),
                           .rotation = STBC_NEW(pool, stbc_cf, f->n_subcarriers) };
    for (int rx = 0; rx < n_rx; rx++)
        g->elements[rx] =
            STBC_NEW(pool, stbc_cf, f->layout.longest.end * f->n_subcarriers);
    STBC_TRY(stbc_pool_check(pool, error));
    return stbc_fft_init(&g->fft, f->fft, n_rx, stride, g->rows, error);
}

void stbc_grid_release(stbc_ofdm_grid* g) { stbc_fft_release(&g->fft); }

void stbc_derotation(const stbc_ofdm_format* f,
                     stbc_offsets offsets,
                     double samples,
                     stbc_cf* ramp)
{
    const double slope = samples * offsets.drift / f->fft;
    const stbc_cd step = stbc_phasor(slope);
    stbc_cd factor = stbc_phasor(slope * stbc_bin_of(f, 0) - samples * offsets.cfo);
    for (int c = 0; c < f->n_subcarriers; c++, factor *= step) {
        if (c == f->n_subcarriers / 2)
            factor *= step;
        ramp[c] = (stbc_cf)factor;
    }
}

static void transform(const stbc_ofdm_grid* g,
                      const stbc_window* window,
                      const stbc_sync_params* burst,
                      const stbc_cf* dc,
                      int64_t start,
                      size_t symbol)
{
    const stbc_ofdm_format* f = g->format;
    const size_t half = f->n_subcarriers / 2;
    for (int rx = 0; rx < g->n_rx; rx++) {
        stbc_cf* row = g->rows + rx * g->stride;
        const stbc_cf* x = stbc_window_at(window, rx, start + (int64_t)burst->delays[rx]);
        volk_32fc_x2_multiply_32fc_u(row, x, g->mixer, f->fft);
        if (dc[rx] != 0)
            stbc_add_scaled(row, g->mixer, -dc[rx], f->fft);
        if (stbc_is_muted(burst, rx))
            memset(row, 0, sizeof *row * f->fft);
    }
    const stbc_cf* bins = g->rows + g->n_rx * g->stride;
    stbc_fft_forward(&g->fft, g->rows, g->rows + g->n_rx * g->stride);
    for (int rx = 0; rx < g->n_rx; rx++, bins += g->stride) {
        stbc_cf* to = stbc_grid_at(g, rx, symbol);
        memcpy(to, bins + f->fft - half, sizeof *to * half);
        memcpy(to + half, bins + 1, sizeof *to * half);
    }
}

static void multiply(const stbc_ofdm_grid* g, size_t symbol)
{
    for (int rx = 0; rx < g->n_rx; rx++) {
        stbc_cf* row = stbc_grid_at(g, rx, symbol);
        volk_32fc_x2_multiply_32fc_u(row, row, g->ramp, g->format->n_subcarriers);
    }
}

void stbc_grid_fill(const stbc_ofdm_grid* g,
                    const stbc_window* window,
                    const stbc_sync_params* burst,
                    const stbc_cf* dc,
                    size_t first,
                    size_t end)
{
    const stbc_ofdm_format* f = g->format;
    const stbc_cd step = stbc_phasor(-burst->cfo);
    stbc_cd factor = 1 / sqrt(f->fft);
    for (int i = 0; i < f->fft; i++, factor *= step)
        g->mixer[i] = (stbc_cf)factor;
    int64_t ramp_for = 0;
    for (size_t symbol = first; symbol < end; symbol++) {
        const int64_t at = (int64_t)(f->origin + symbol * f->len + f->prefix),
                      late = llrint(burst->drift * (double)at);
        transform(g, window, burst, dc, (int64_t)burst->position + at + late, symbol);
        /* A transform that starts later sees every subcarrier further on in its phase. */
        if (late && late != ramp_for)
            stbc_derotation(f, (stbc_offsets){ burst->cfo, -1 }, (double)late, g->ramp);
        ramp_for = late;
        if (late)
            multiply(g, symbol);
    }
    stbc_whiten(&burst->preamble.whitener,
                g->elements,
                first * f->n_subcarriers,
                (end - first) * f->n_subcarriers);
}

void stbc_grid_derotate(const stbc_ofdm_grid* g,
                        stbc_offsets offsets,
                        size_t first,
                        size_t end)
{
    const stbc_ofdm_format* f = g->format;
    if (end > first + 1)
        stbc_derotation(f, offsets, f->len, g->rotation);
    for (size_t symbol = first; symbol < end; symbol++) {
        if ((symbol - first) % FRESH_RAMP)
            volk_32fc_x2_multiply_32fc_u(g->ramp, g->ramp, g->rotation, f->n_subcarriers);
        else
            stbc_derotation(f, offsets, (double)symbol * f->len, g->ramp);
        multiply(g, symbol);
    }
}

double stbc_grid_power(const stbc_ofdm_grid* g, int rx, size_t first, size_t end)
{
    const size_t n = (end - first) * g->format->n_subcarriers;
    return stbc_energy(stbc_grid_at(g, rx, first), n) / (double)n;
}

void stbc_grid_fetch_lane(const stbc_ofdm_grid* g,
                          int subcarrier,
                          size_t symbol,
                          size_t n,
                          const stbc_offsets* offsets,
                          stbc_cf* const* rows)
{
    const stbc_ofdm_format* f = g->format;
    const size_t n_elements = n * f->layout.block_len, stride = f->n_subcarriers;
    for (int rx = 0; rx < g->n_rx; rx++) {
        const stbc_cf* from = stbc_grid_at(g, rx, symbol) + subcarrier;
        stbc_cf* to = rows[rx];
        for (size_t i = 0; i < n_elements; i++)
            to[i] = from[i * stride];
        if (offsets)
            stbc_rotate(
                to,
                0,
                (offsets->drift * stbc_bin_of(f, subcarrier) / f->fft - offsets->cfo) *
                    f->len,
                n_elements);
    }
}
