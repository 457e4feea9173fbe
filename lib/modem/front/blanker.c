// SPDX-License-Identifier: GPL-3.0-or-later
/* An interval's samples are weighed by the usual power over their own, which is Wiener's
 * factor if all of the excess is noise. Zhidkov (2006) analyses blanking. */
#include "modem/front/blanker.h"

#include "kernels/volk_ops.h"

/* The mean power of 8 Gaussian symbols is over this multiple once in 1300 intervals. */
#define LOUD 2.5f
/* Beside such an interval less will do, as noise need not fill the interval where it
 * begins. */
#define LOUD_BESIDE 1.5f
/* The usual power leaves out intervals above this multiple. It is under LOUD, so that no
 * loud one counts. */
#define OUTLIER 2

void stbc_blanker_init(stbc_blanker* b,
                       int64_t interval_len,
                       int64_t longest,
                       stbc_pool* pool)
{
    *b = (stbc_blanker){ .losses = STBC_NEW(pool, float, longest / interval_len + 1),
                         .interval_len = interval_len };
}

/* The mean of the intervals that are not loud. Each round leaves out those far above the
 * last round's mean, until there are no more. */
static float usual_of(const float* powers, int64_t n)
{
    float usual = INFINITY;
    for (int64_t kept = n + 1, before = n + 2; kept < before && kept > 0;) {
        const float most = OUTLIER * usual;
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
    float* levels = b->losses;
    b->first = span.first;
    b->n_intervals = (span.end - span.first) / b->interval_len;
    for (int64_t i = 0; i < b->n_intervals; i++) {
        float power = 0;
        for (int rx = 0; rx < window->n_rx; rx++)
            power +=
                stbc_energy(stbc_window_at(window, rx, b->first + i * b->interval_len),
                            b->interval_len);
        levels[i] = isfinite(power) ? power : INFINITY;
    }
    const float usual = usual_of(levels, b->n_intervals);
    int64_t n_loud = 0;
    float last = 0;
    for (int64_t i = 0; i < b->n_intervals; i++) {
        const float power = levels[i], next = i + 1 < b->n_intervals ? levels[i + 1] : 0;
        const bool is_beside_loud = fmaxf(last, next) > LOUD * usual,
                   loud = power > usual * (is_beside_loud ? LOUD_BESIDE : LOUD);
        levels[i] = loud ? 1 - usual / power : 0;
        n_loud += loud;
        last = power;
    }
    return n_loud ? (double)n_loud / (double)b->n_intervals : 0;
}

void stbc_blanker_apply(const stbc_blanker* b, stbc_window* window, stbc_span span)
{
    for (int64_t i = 0; i < b->n_intervals; i++) {
        const int64_t first = STBC_MAX(span.first, b->first + i * b->interval_len),
                      end = STBC_MIN(span.end, b->first + (i + 1) * b->interval_len);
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
    const double len = (double)b->interval_len, from = (first - (double)b->first) / len,
                 to = (end - (double)b->first) / len;
    double sum = 0;
    for (int64_t i = STBC_MAX((int64_t)from, 0); (double)i < to && i < b->n_intervals;
         i++)
        sum += b->losses[i] * (fmin(to, (double)i + 1) - fmax(from, (double)i));
    return sum / (to - from);
}
