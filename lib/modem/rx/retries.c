// SPDX-License-Identifier: GPL-3.0-or-later
/* What is changed from one attempt at a field to the next. */
#include "modem/rx/retries.h"

/* Changes the burst if it finds cause, and returns whether it did. */
typedef bool retry(stbc_retries* retries, stbc_sync_params* burst);

static bool subtract_tones(stbc_retries* r, stbc_sync_params* burst)
{
    stbc_cleaner* cleaner = r->source.cleaner;
    stbc_tones* known = &burst->tones;
    if (!r->is_payload || r->span.end - r->span.first < cleaner->look_len / 2)
        return false;
    stbc_tones all = *known, found = { 0 };
    stbc_tones_find(&cleaner->finder, r->source.window, r->span, &all);
    for (int i = known->n; i < all.n; i++)
        found.each[found.n++] = all.each[i];
    stbc_tones_fit(&cleaner->finder, r->source.window, r->span, true, &found);
    for (int i = 0; i < found.n; i++)
        known->each[known->n++] = found.each[i];
    return found.n > 0;
}

static const stbc_window* without_tones(const stbc_retries* r,
                                        const stbc_sync_params* burst)
{
    return stbc_cleaner_fit(r->source.cleaner, r->source.window, r->span, burst, false);
}

static bool blank_noise(stbc_retries* r, stbc_sync_params* burst)
{
    r->noisy_share =
        stbc_blanker_find(&r->source.cleaner->blanker, without_tones(r, burst), r->span);
    burst->blanks = r->noisy_share > 0 && r->mends_erasures;
    return burst->blanks;
}

/* If only some antennas have such stretches. */
static bool mute_antennas(stbc_retries* r, stbc_sync_params* burst)
{
    const int n_rx = r->source.window->n_rx;
    if (n_rx == 1 || !stbc_burst_has_own_rows(burst))
        return false;
    const stbc_window* clean = without_tones(r, burst);
    unsigned noisy = 0;
    for (int rx = 0; rx < n_rx; rx++) {
        stbc_window one = *clean;
        one.n_rx = 1;
        one.samples[0] = clean->samples[rx];
        if (stbc_blanker_find(&r->source.cleaner->blanker, &one, r->span) > 0)
            noisy |= 1u << rx;
    }
    if (noisy == burst->muted || !noisy || noisy + 1 == 1u << n_rx) {
        /* The soft output of the last attempt needs the stretches of all antennas. */
        stbc_blanker_find(&r->source.cleaner->blanker, clean, r->span);
        return false;
    }
    burst->muted = noisy;
    return true;
}

/* Retry without tone cancellation: data can pass for a tone, and subtracting it does
 * harm. */
static bool keep_tones(stbc_retries* r, stbc_sync_params* burst)
{
    (void)r;
    const bool has_tones = burst->tones.n > 0;
    burst->tones.n = 0;
    return has_tones;
}

bool stbc_retries_next(stbc_retries* r, stbc_sync_params* burst)
{
    static retry* const retries[] = {
        subtract_tones, blank_noise, mute_antennas, keep_tones
    };
    while (r->n_tried < STBC_COUNT(retries)) {
        stbc_sync_params next = r->start;
        if (!retries[r->n_tried++](r, &next))
            continue;
        if (next.tones.n)
            r->start.tones = next.tones;
        *burst = next;
        return true;
    }
    return false;
}

bool stbc_retries_undo(const stbc_retries* r, stbc_sync_params* burst)
{
    if (burst->muted == r->start.muted && burst->tones.n == r->start.tones.n)
        return false;
    *burst = r->start;
    return true;
}
