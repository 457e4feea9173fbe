// SPDX-License-Identifier: GPL-3.0-or-later
/* Finds a step of gain as the end of the loudest stretch of samples. */
#include "modem/front/gain.h"

/* In symbols of the STF: how far a step can move a detection, and an interval of power.
 */
enum {
    BEFORE = 112,
    AFTER = 256,
    INTERVAL = 4,
    N_INTERVALS = (BEFORE + AFTER) / INTERVAL
};
enum { SETTLED = 8 }; /* intervals after a step that show the new level */

/* A smaller step does no harm. */
#define LEAST_STEP 4.0f
/* Of the STF's energy, the share that must repeat. Noise has 0.09 on average. */
#define LEAST_REPEAT 0.4

stbc_span stbc_gain_span(int sps, const stbc_stf_peak* d)
{
    return (stbc_span){ d->position - BEFORE * sps, d->position + AFTER * sps };
}

static float power_of(const stbc_window* w, int rx, int64_t first, int64_t end)
{
    return stbc_window_energy(w, rx, (stbc_span){ first, end }) / (float)(end - first);
}

/* The sample in a span at which the power most likely falls from `high` to `low`. */
static int64_t
change_point(const stbc_window* w, int rx, stbc_span span, float high, float low)
{
    const float between = logf(high / low) / (1 / low - 1 / high);
    float sum = 0, most = 0;
    int64_t best = span.first;
    for (int64_t i = span.first; i < span.end; i++) {
        sum += stbc_normf(*stbc_window_at(w, rx, i)) - between;
        if (sum > most) {
            most = sum;
            best = i + 1;
        }
    }
    return best;
}

/* Returns where the loud stretch begins, or INT64_MAX if there is no step. */
static int64_t find_step(
    const stbc_window* w, int rx, int64_t origin, int64_t interval, stbc_gain_step* step)
{
    float powers[N_INTERVALS];
    int top = 0;
    for (int i = 0; i < N_INTERVALS; i++) {
        powers[i] = power_of(w, rx, origin + i * interval, origin + (i + 1) * interval);
        top = powers[i] > powers[top] ? i : top;
    }
    /* Antennas that cancel each other for an interval leave a dip. */
    const float loud = powers[top] / (2 * LEAST_STEP);
    int first = top, end = top + 1;
    while (first > 1 && fmaxf(powers[first - 1], powers[first - 2]) > loud)
        first--;
    while (end + 1 < N_INTERVALS && fmaxf(powers[end], powers[end + 1]) > loud)
        end++;
    if (first < 2 || end + SETTLED >= N_INTERVALS)
        return INT64_MAX;
    const int64_t start = origin + first * interval, stop = origin + end * interval;
    const float high = power_of(w, rx, start, stop),
                low = power_of(w, rx, stop + interval, stop + SETTLED * interval);
    if (!(high > LEAST_STEP * low && low > 0))
        return INT64_MAX;
    step->sample = change_point(
        w, rx, (stbc_span){ stop - interval, stop + 2 * interval }, high, low);
    step->factor = sqrtf(low / high);
    return start;
}

static stbc_cf
levelled(const stbc_window* w, int rx, const stbc_gain_step* step, int64_t i)
{
    return *stbc_window_at(w, rx, i) *
           (step->factor > 0 && i < step->sample ? step->factor : 1);
}

bool stbc_find_gain_steps(const stbc_window* w,
                          int sps,
                          stbc_stf_peak* detection,
                          stbc_gain_step steps[STBC_MAX_ANTENNAS])
{
    const stbc_span span = stbc_gain_span(sps, detection);
    int64_t start = INT64_MAX;
    for (int rx = 0; rx < w->n_rx; rx++) {
        steps[rx] = (stbc_gain_step){ 0, 0 };
        const int64_t own = find_step(w, rx, span.first, INTERVAL * sps, steps + rx);
        start = STBC_MIN(start, own);
    }
    if (start > span.end - STBC_STF_LEN * sps)
        return false;
    stbc_cd rotation = 0;
    double energy = 0;
    for (int rx = 0; rx < w->n_rx; rx++)
        for (int i = 0; i < 2 * STBC_STF_HALF; i++) {
            const int64_t at = start + i * sps;
            const stbc_cf early = levelled(w, rx, steps + rx, at),
                          late = levelled(w, rx, steps + rx, at + STBC_STF_PERIOD * sps);
            rotation += (i < STBC_STF_HALF ? 1 : -1) * (stbc_cd)(late * conjf(early));
            energy += (stbc_normf(early) + stbc_normf(late)) / 2;
        }
    if (!(cabs(rotation) > LEAST_REPEAT * energy))
        return false;
    *detection = (stbc_stf_peak){ .position = start,
                                  .cfo = stbc_turns(rotation) / STBC_STF_PERIOD,
                                  .convincing = true };
    return true;
}
