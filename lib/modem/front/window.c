// SPDX-License-Identifier: GPL-3.0-or-later
/* The receiver's window on the stream. */
#include "modem/front/window.h"

#include "kernels/kernels.h"

#include <string.h>

enum { SPENT = 8192 }; /* samples that are worth moving the rest for */

/* A sample this near the peak counts as clipped, which allows for rounding. */
#define AT_PEAK 0.999f
/* Float rounding stays under these shares of the largest difference and of a step. */
#define ROUNDING 2e-5
#define STEP_ROUNDING 0.01
/* Quantisation with more steps than this adds less noise than the modem's own distortion.
 */
enum { MOST_STEPS = 4096 };

void stbc_window_init(stbc_window* w, int n_rx, int64_t span, stbc_pool* pool)
{
    *w = (stbc_window){ .n_rx = n_rx, .capacity = 2 * (span + SPENT + STBC_INTAKE) };
    for (int rx = 0; rx < n_rx; rx++)
        w->samples[rx] = STBC_NEW(pool, stbc_cf, w->capacity);
}

void stbc_window_reset(stbc_window* w, int64_t lead)
{
    w->first = 0;
    w->end = w->real_from = w->inserted = lead;
    for (int rx = 0; rx < w->n_rx; rx++)
        memset(w->samples[rx], 0, sizeof(stbc_cf) * lead);
}

/* A sample that is not finite becomes silence, or it would spoil every estimate that its
 * antenna has a part in. */
static void copy_finite(stbc_cf* to, const stbc_cf* from, size_t n)
{
    memcpy(to, from, sizeof *to * n);
    if (isfinite(stbc_normf(stbc_kernels_active()->sum(to, n))))
        return;
    for (size_t i = 0; i < n; i++)
        if (!isfinite(crealf(to[i])) || !isfinite(cimagf(to[i])))
            to[i] = 0;
}

void stbc_window_append(stbc_window* w,
                        const stbc_cf* const* in,
                        size_t at,
                        size_t n,
                        int64_t keep,
                        bool has_views)
{
    /* Moving only when most is spent keeps the cost linear after a long burst has failed.
     * Views stay whole if the rest comes from beyond all that is written while they last.
     */
    const int64_t worth = has_views ? w->capacity / 2 : STBC_MAX(SPENT, w->end - keep);
    const bool full = w->end - w->first + STBC_INTAKE > w->capacity;
    const int64_t spent = full || keep - w->first >= worth ? keep - w->first : 0;
    w->first += spent;
    for (int rx = 0; rx < w->n_rx; rx++) {
        if (spent)
            memmove(w->samples[rx],
                    w->samples[rx] + spent,
                    sizeof(stbc_cf) * (w->end - w->first));
        stbc_cf* to = w->samples[rx] + (w->end - w->first);
        if (in)
            copy_finite(to, in[rx] + at, n);
        else
            memset(to, 0, sizeof *to * n);
    }
    w->end += (int64_t)n;
}

void stbc_window_copy(stbc_window* to, const stbc_window* from, stbc_span span)
{
    to->n_rx = from->n_rx;
    to->first = span.first;
    to->end = span.end;
    to->real_from = from->real_from;
    for (int rx = 0; rx < from->n_rx; rx++)
        memcpy(to->samples[rx],
               stbc_window_at(from, rx, span.first),
               sizeof(stbc_cf) * (span.end - span.first));
}

void stbc_window_peak(
    const stbc_window* w, int rx, stbc_span span, double* peak, double* clipped)
{
    const float* parts = (const float*)stbc_window_at(w, rx, span.first);
    const int64_t n = span.end - span.first;
    float most = 0;
    for (int64_t i = 0; i < 2 * n; i++)
        most = STBC_MAX(fabsf(parts[i]), most);
    int64_t count = 0;
    for (int64_t i = 0; i < n; i++)
        count += STBC_MAX(fabsf(parts[2 * i]), fabsf(parts[2 * i + 1])) > AT_PEAK * most;
    *peak = most;
    *clipped = (double)count / (double)n;
}

/* Euclid's algorithm on the differences, which an offset does not change. */
double stbc_window_step(const stbc_window* w, int rx, stbc_span span)
{
    const float* parts = (const float*)stbc_window_at(w, rx, span.first);
    double step = 0, most = 0;
    for (int64_t i = 2; i < 2 * (span.end - span.first); i++) {
        double rest = fabs((double)parts[i] - parts[i - 2]);
        most = fmax(most, rest);
        if (!isfinite(rest))
            return 0;
        while (rest > ROUNDING * most) {
            const double left = step > 0 ? fabs(rest - step * rint(rest / step)) : rest;
            if (step > 0 && left < STEP_ROUNDING * step)
                break;
            rest = step;
            step = left;
        }
        if (step < most / MOST_STEPS)
            return 0;
    }
    return step;
}
