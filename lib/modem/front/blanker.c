// SPDX-License-Identifier: GPL-3.0-or-later
/* A cell's samples are weighed by the usual power over their own, which is Wiener's
 * factor if all of the excess is noise. Zhidkov (2006) analyses blanking. */
#include "modem/front/blanker.h"

#include "kernels/volk_ops.h"

/* The mean power of 8 Gaussian symbols is over this multiple once in 1300 cells. */
#define LOUD 2.5f
/* Beside such a cell less will do, as noise need not fill the cell where it begins. */
#define LOUD_BESIDE 1.5f

void stbc_blanker_init(stbc_blanker* b,
                       int64_t cell_len,
                       int64_t longest,
                       stbc_pool* pool)
{
    *b = (stbc_blanker){ .losses = STBC_NEW(pool, float, longest / cell_len + 1),
                         .cell_len = cell_len };
}

/* The mean of the cells that are not loud. Each round leaves out those far above the last
 * round's mean, until there are no more. */
static float usual_of(const float* powers, int64_t n)
{
    float usual = INFINITY;
    for (int64_t kept = n + 1, before = n + 2; kept < before && kept > 0;) {
        const float most = 2 * usual;
        double sum = 0;
        before = kept;
        kept = 0;
        for (int64_t i = 0; i < n; i++)
            if (powers[i] < most) {
                sum += powers[i];
                kept++;
            }
        usual = kept ? (float)(sum / (double)kept) : 0;
    }
    return usual;
}

double stbc_blanker_find(stbc_blanker* b, const stbc_window* window, stbc_span span)
{
    float* cells = b->losses;
    b->first = span.first;
    b->n_cells = (span.end - span.first) / b->cell_len;
    for (int64_t i = 0; i < b->n_cells; i++) {
        float power = 0;
        for (int rx = 0; rx < window->n_rx; rx++)
            power += stbc_energy(stbc_window_at(window, rx, b->first + i * b->cell_len),
                                 b->cell_len);
        cells[i] = isfinite(power) ? power : INFINITY;
    }
    const float usual = usual_of(cells, b->n_cells);
    int64_t n_loud = 0;
    float last = 0;
    for (int64_t i = 0; i < b->n_cells; i++) {
        const float power = cells[i], next = i + 1 < b->n_cells ? cells[i + 1] : 0;
        const bool loud =
            power > usual * (fmaxf(last, next) > LOUD * usual ? LOUD_BESIDE : LOUD);
        cells[i] = loud ? 1 - usual / power : 0;
        n_loud += loud;
        last = power;
    }
    return n_loud ? (double)n_loud / (double)b->n_cells : 0;
}

void stbc_blanker_apply(const stbc_blanker* b, stbc_window* window, stbc_span span)
{
    for (int64_t i = 0; i < b->n_cells; i++) {
        const int64_t first = STBC_MAX(span.first, b->first + i * b->cell_len),
                      end = STBC_MIN(span.end, b->first + (i + 1) * b->cell_len);
        const float kept = 1 - b->losses[i];
        for (int rx = 0; kept < 1 && rx < window->n_rx; rx++)
            for (stbc_cf* x = window->samples[rx] + (first - window->first);
                 x < window->samples[rx] + (end - window->first);
                 x++)
                *x = kept > 0 ? kept * *x : 0;
    }
}

double stbc_blanker_loss(const stbc_blanker* b, double first, double end)
{
    const double len = (double)b->cell_len, from = (first - (double)b->first) / len,
                 to = (end - (double)b->first) / len;
    double sum = 0;
    for (int64_t i = STBC_MAX((int64_t)from, 0); (double)i < to && i < b->n_cells; i++)
        sum += b->losses[i] * (fmin(to, (double)i + 1) - fmax(from, (double)i));
    return sum / (to - from);
}
