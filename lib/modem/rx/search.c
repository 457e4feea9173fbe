// SPDX-License-Identifier: GPL-3.0-or-later
/* From samples to detections. */
#include "modem/rx/search.h"

stbc_status stbc_searcher_init(stbc_searcher* s,
                               int n_rx,
                               const stbc_geometry* g,
                               stbc_stf_source source,
                               stbc_pool* pool,
                               stbc_error* error)
{
    const int64_t longest =
        (int64_t)(STBC_ACQUIRE_LATENCY + 2 * g->stf_margin) * g->stf_sps;
    stbc_acquirer_init(&s->acquirer, n_rx, source, pool);
    return stbc_cleaner_init(&s->cleaner, n_rx, g, longest, pool, error);
}

void stbc_searcher_release(stbc_searcher* s) { stbc_cleaner_release(&s->cleaner); }

void stbc_searcher_reset(stbc_searcher* s, int64_t sample)
{
    s->history = (stbc_history){ .header_start = -INFINITY, .downlink.until = -INFINITY };
    s->lobes_end = 0;
    stbc_acquirer_restart(&s->acquirer, sample);
    stbc_cleaner_reset(&s->cleaner);
}

bool stbc_searcher_next(stbc_searcher* s,
                        const stbc_window* window,
                        int64_t until,
                        stbc_detection* detection)
{
    if (!stbc_acquirer_next(&s->acquirer, window, &s->cleaner, until, &detection->peak))
        return false;
    detection->tones = s->cleaner.ahead;
    detection->history = s->history;
    return true;
}

bool stbc_searcher_note(stbc_searcher* s, const stbc_footprint* footprint)
{
    s->history = footprint->history;
    if (!footprint->is_burst)
        return false;
    if (footprint->stage != STBC_AT_LTF) {
        s->history.burst_end = footprint->end;
        return true;
    }
    if (footprint->position < s->lobes_end)
        return false;
    s->lobes_end = footprint->end;
    return true;
}

void stbc_searcher_skip(stbc_searcher* s, const stbc_tones* tones, int64_t sample)
{
    stbc_acquirer_restart(&s->acquirer, sample);
    stbc_cleaner_rest(&s->cleaner, tones, sample);
}

void stbc_searcher_fork(stbc_searcher* s, int64_t sample, stbc_searcher* rest)
{
    const stbc_acquirer spare = rest->acquirer;
    *rest = *s;
    s->acquirer = spare;
    stbc_searcher_skip(s, &(stbc_tones){ .n = 0 }, sample);
}
