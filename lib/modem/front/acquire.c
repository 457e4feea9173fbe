// SPDX-License-Identifier: GPL-3.0-or-later
/* Scores each position of the stream, and reports the peaks. */
#include "modem/front/acquire.h"

#include <string.h>

enum {
    GROUP = STBC_SYNC_GROUP,
    BATCH = STBC_ACQUIRE_BATCH,
    LAG = STBC_STF_PERIOD / GROUP,       /* in groups */
    HISTORY = 2 * STBC_STF_HALF / GROUP, /* groups of lag products in an STF */
    /* Groups that a peak must stand: a side lobe leads the true one by half an STF. */
    PATIENCE = HISTORY / 2 + 1,
};
_Static_assert(LAG == (int)STBC_SYNC_LAG && HISTORY == (int)STBC_SYNC_GROUPS,
               "the kernel scores this STF");

/* In noise a score is exponential with a mean under 1, so about one position in 3000
 * passes. At 0 dB an STF scores 30 on one antenna. False alarms cost only a look at the
 * LTF. */
#define THRESHOLD 8.0f
#define CONVINCING 25.0f /* once in 1e11 positions */

void stbc_acquirer_init(stbc_acquirer* a,
                        int n_rx,
                        stbc_stf_source source,
                        stbc_pool* pool)
{
    const size_t stride = HISTORY + LAG + BATCH + STBC_PAD;
    a->sums = (stbc_sync_sums){ .n_rx = n_rx,
                                .stride = stride,
                                .lagged = STBC_NEW(pool, stbc_cf, stride * n_rx * n_rx),
                                .products = STBC_NEW(pool, stbc_cf, stride * n_rx * n_rx),
                                .levels = STBC_NEW(pool, stbc_cf, stride * n_rx) };
    a->source = source;
}

void stbc_acquirer_restart(stbc_acquirer* a, int64_t sample)
{
    a->next = sample;
    a->n_groups = a->n_scored = a->n_judged = 0;
    a->best = 0;
}

/* Appends the sums of n groups to those of the last `kept`. */
static void add_sums(stbc_acquirer* a, const stbc_window* window, int kept, int n)
{
    const stbc_sync_sums* s = &a->sums;
    stbc_group_sums_kernel* sum = stbc_kernels_active()->group_sums;
    stbc_cf symbols[STBC_MAX_ANTENNAS][STBC_ACQUIRE_SYMBOLS];
    a->source.filter(
        a->source.context, window, a->next, n * GROUP + STBC_STF_PERIOD, symbols);
    const int dropped = a->n_groups - kept;
    for (int r = 0; r < s->n_rx; r++) {
        stbc_cf* levels = s->levels + r * s->stride;
        memmove(levels, levels + dropped, sizeof(stbc_cf) * kept);
        sum(symbols[r], NULL, n + LAG, levels + kept);
        for (int k = 0; k < s->n_rx; k++) {
            stbc_cf *lagged = s->lagged + (r * s->n_rx + k) * s->stride,
                    *products = s->products + (r * s->n_rx + k) * s->stride;
            memmove(lagged, lagged + dropped, sizeof(stbc_cf) * kept);
            sum(symbols[r] + STBC_STF_PERIOD, symbols[k], n, lagged + kept);
            if (k <= r) {
                memmove(products, products + dropped, sizeof(stbc_cf) * kept);
                sum(symbols[r], symbols[k], n + LAG, products + kept);
            }
        }
    }
    a->n_groups = kept + n;
}

/* Takes in up to a batch of groups, and scores the positions that they complete. Every
 * score is formed afresh, so a NaN spoils only the positions that contain it. Returns
 * false if the window holds no more. */
static bool gather(stbc_acquirer* a, const stbc_window* window, stbc_cleaner* cleaner)
{
    const int sps = a->source.sps, overhang = STBC_STF_PERIOD + 2 * a->source.margin;
    const int64_t origin = a->next - a->source.margin * sps;
    int64_t n = STBC_MIN(BATCH, ((window->end - origin) / sps - overhang) / GROUP);
    if (n > 0) {
        const int64_t ahead = stbc_cleaner_look(cleaner, window, a->next) - a->next;
        n = STBC_MIN(n, (int64_t)stbc_ceil_div(ahead, GROUP * sps));
    }
    if (n <= 0)
        return false;
    const stbc_span span = { origin, origin + (n * GROUP + overhang) * sps };
    add_sums(a,
             stbc_cleaner_predict(cleaner, window, span),
             STBC_MIN(a->n_groups, HISTORY - 1),
             (int)n);
    a->next += n * GROUP * sps;
    a->n_scored = STBC_MAX(0, a->n_groups - (HISTORY - 1));
    a->n_judged = 0;
    stbc_kernels_active()->sync_scores(&a->sums, a->n_scored, a->scores, a->correlations);
    return true;
}

/* The sample at which the next position to be judged lies. */
static int64_t next_position(const stbc_acquirer* a)
{
    return a->next - (int64_t)(a->n_groups - a->n_judged) * GROUP * a->source.sps;
}

bool stbc_acquirer_is_past(const stbc_acquirer* a, int64_t sample)
{
    return (a->best > 0 ? a->detection.position : next_position(a)) >= sample;
}

bool stbc_acquirer_next(stbc_acquirer* a,
                        const stbc_window* window,
                        stbc_cleaner* cleaner,
                        int64_t until,
                        stbc_stf_peak* detection)
{
    while (!stbc_acquirer_is_past(a, until)) {
        while (a->n_judged >= a->n_scored)
            if (!gather(a, window, cleaner))
                return false;
        const int64_t position = next_position(a);
        const int start = a->n_judged++;
        const float score = a->scores[start];
        if (score > THRESHOLD && score > a->best) {
            a->best = score;
            a->age = 0;
            a->detection = (stbc_stf_peak){ .position = position,
                                            .cfo = stbc_turns(a->correlations[start]) /
                                                   STBC_STF_PERIOD,
                                            .convincing = score > CONVINCING };
        } else if (a->best > 0 && ++a->age == PATIENCE) {
            a->best = 0;
            *detection = a->detection;
            return true;
        }
    }
    return false;
}
