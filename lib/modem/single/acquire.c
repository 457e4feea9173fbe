/* Finds sync fields in the stream, and their carrier offset. */
#include "modem/single/acquire.h"

#include <string.h>

enum {
    GROUP = STBC_ACQUIRE_GROUP,
    BATCH = STBC_ACQUIRE_BATCH,
    HISTORY = STBC_ACQUIRE_HISTORY,
    HALF = HISTORY / 2,
    OVERHANG = STBC_SYNC_PERIOD + 2 * STBC_MATCHED_MARGIN,
    /* A peak must stand this many groups: a side lobe leads the true one by HALF. */
    PATIENCE = HALF + 1,
};

/* In noise the score is exponential with a mean under 1. At 0 dB a sync scores 30 on one
 * antenna. False alarms cost only a look at the marker. */
#define THRESHOLD 8.0f

stbc_status stbc_acquirer_init(
    stbc_acquirer* a, int n_rx, int sps, stbc_pool* pool, stbc_error* error)
{
    a->n_rx = n_rx;
    return stbc_matched_init(
        &a->matched, n_rx, sps, BATCH * GROUP + OVERHANG, pool, error);
}

void stbc_acquirer_restart(stbc_acquirer* a, int64_t sample)
{
    a->next = sample;
    a->n_groups = 0;
    a->n_judged = HISTORY - 1;
    a->best = 0;
}

/* Adds up to a batch of groups; false if the window holds none. */
static bool gather(stbc_acquirer* a, const stbc_window* window)
{
    const int sps = a->matched.sps;
    const int64_t origin = a->next - STBC_MATCHED_MARGIN * sps;
    const int n = (int)STBC_MIN(BATCH, ((window->end - origin) / sps - OVERHANG) / GROUP);
    if (n <= 0)
        return false;
    const int dropped = STBC_MAX(0, a->n_groups - (HISTORY - 1)),
              kept = a->n_groups - dropped;
    memmove(a->product, a->product + dropped, sizeof *a->product * kept);
    memmove(a->energy, a->energy + dropped, sizeof *a->energy * kept);

    stbc_matched_load(&a->matched, window, origin, n * GROUP + OVERHANG, NULL, 0);
    for (int rx = 0; rx < a->n_rx; rx++) {
        stbc_cf symbols[BATCH * GROUP + STBC_SYNC_PERIOD], product[BATCH];
        float energy[BATCH];
        memmove(a->level[rx], a->level[rx] + dropped, sizeof(stbc_cf) * kept);
        stbc_matched_filter(
            &a->matched, rx, (double)a->next, n * GROUP + STBC_SYNC_PERIOD, symbols);
        a->matched.kernels->lag_sums(
            symbols, STBC_SYNC_PERIOD, n, product, energy, a->level[rx] + kept);
        for (int g = 0; g < n; g++) {
            a->product[kept + g] = product[g] + (rx ? a->product[kept + g] : 0);
            a->energy[kept + g] = energy[g] + (rx ? a->energy[kept + g] : 0);
        }
    }
    a->n_groups = kept + n;
    a->n_judged -= dropped;
    a->next += (int64_t)n * GROUP * sps;
    return true;
}

/* Scores the sync that would start at a group. Every sum is formed afresh, so a NaN
 * spoils only the positions that contain it. */
static float score(const stbc_acquirer* a, int start, stbc_cf* turn)
{
    float early = 0, late = 0, dc = 0;
    *turn = 0;
    for (int g = start; g < start + HALF; g++) {
        *turn += a->product[g] - a->product[g + HALF];
        early += a->energy[g];
        late += a->energy[g + HALF];
    }
    for (int rx = 0; rx < a->n_rx; rx++) {
        stbc_cf sum = 0;
        for (int g = start; g < start + HISTORY; g++)
            sum += a->level[rx][g];
        dc += stbc_normf(sum) / (4 * STBC_SYNC_HALF);
    }
    /* The larger half sets the scale, or a sync half in view would score in full. */
    const float total = STBC_MAX(early, late), varying = total - dc;
    if (!(varying > 1e-5f * total))
        return 0;
    return stbc_normf(*turn / varying) * (0.5f * STBC_SYNC_HALF) * (float)a->n_rx;
}

bool stbc_acquirer_next(stbc_acquirer* a,
                        const stbc_window* window,
                        stbc_sighting* sighting)
{
    for (;;) {
        while (a->n_judged >= a->n_groups)
            if (!gather(a, window))
                return false;
        const int start = ++a->n_judged - HISTORY;
        stbc_cf turn;
        const float value = score(a, start, &turn);
        if (value > THRESHOLD && value > a->best) {
            a->best = value;
            a->age = 0;
            a->sighting.position =
                a->next - (int64_t)(a->n_groups - start) * GROUP * a->matched.sps;
            a->sighting.cfo = stbc_turns(turn) / STBC_SYNC_PERIOD;
        } else if (a->best > 0 && ++a->age == PATIENCE) {
            a->best = 0;
            *sighting = a->sighting;
            return true;
        }
    }
}
