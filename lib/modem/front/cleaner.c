// SPDX-License-Identifier: GPL-3.0-or-later
/* When tones are looked for, and the clean copies. */
#include "modem/front/cleaner.h"

#include "kernels/volk_ops.h"

stbc_status stbc_cleaner_init(stbc_cleaner* c,
                              int n_rx,
                              const stbc_geometry* g,
                              int64_t longest,
                              stbc_pool* pool,
                              stbc_error* error)
{
    *c = (stbc_cleaner){ .copy = { .n_rx = n_rx, .capacity = longest },
                         .look_len = 1 << stbc_floor_log2((int)g->tone_look * g->sps) };
    stbc_cleaner_reset(c);
    for (int rx = 0; rx < n_rx; rx++)
        c->copy.samples[rx] = STBC_NEW(pool, stbc_cf, longest);
    stbc_blanker_init(&c->blanker, (int64_t)g->blanking_interval * g->sps, longest, pool);
    return stbc_tone_finder_init(&c->finder, (int)c->look_len, pool, error);
}

void stbc_cleaner_release(stbc_cleaner* c) { stbc_tone_finder_release(&c->finder); }

void stbc_cleaner_reset(stbc_cleaner* c)
{
    c->ahead.n = c->fitted.n = c->n_skipped = 0;
    c->next_look = 0;
    c->calm_power = INFINITY;
}

/* A tone that could hide an STF changes the power by more than this share. */
#define CALM_CHANGE 0.2f
/* Subtracting a true tone lowers the noise gap's power. Chance does not raise it by this
 * factor. */
#define FALSE_TONE_RISE 1.5

/* A tone that grows out of falling noise is found a few looks later. */
static bool is_calm(stbc_cleaner* c, const stbc_window* window, stbc_span span)
{
    enum { MOST_SKIPPED = 15 };
    const int64_t n = c->look_len / 2;
    float power = 0; /* a sum of logarithms, so that a loud antenna hides no other */
    for (int rx = 0; rx < window->n_rx; rx++)
        power += logf(stbc_energy(stbc_window_at(window, rx, span.end - n), n) + 1e-30f);
    if (!c->ahead.n && fabsf(power - c->calm_power) < CALM_CHANGE &&
        c->n_skipped++ < MOST_SKIPPED)
        return true;
    c->calm_power = power;
    c->n_skipped = 0;
    return false;
}

/* A look is at the past, so that no burst waits for samples after its own. Only at the
 * start of a stream, which has no past, does it wait for half a look. */
int64_t stbc_cleaner_look(stbc_cleaner* c, const stbc_window* window, int64_t sample)
{
    if (sample < c->next_look)
        return c->next_look;
    const stbc_span span = { STBC_MAX(window->real_from, sample - c->look_len),
                             STBC_MAX(sample, window->real_from + c->look_len / 2) };
    if (span.end > window->end)
        return sample;
    if (!is_calm(c, window, span)) {
        c->ahead.n = 0;
        stbc_tones_find(&c->finder, window, span, &c->ahead);
        stbc_tones_fit(&c->finder, window, span, true, &c->ahead);
    }
    /* A fit holds a quarter of its length ahead to within 8 / n of what hid the tone. */
    c->next_look = sample + (c->ahead.n ? c->look_len / 4 : c->look_len);
    return c->next_look;
}

void stbc_cleaner_rest(stbc_cleaner* c, const stbc_tones* tones, int64_t sample)
{
    c->ahead = *tones;
    c->next_look = sample + (c->ahead.n ? c->look_len / 4 : c->look_len);
}

static stbc_span real_part(const stbc_window* window, stbc_span span)
{
    const bool is_after = span.end > window->real_from;
    return (stbc_span){ is_after ? STBC_MAX(span.first, window->real_from) : span.end,
                        span.end };
}

static stbc_window*
copy(stbc_cleaner* c, const stbc_window* window, stbc_span span, const stbc_tones* tones)
{
    stbc_window_copy(&c->copy, window, span);
    stbc_tones_subtract(tones, &c->copy, real_part(window, span));
    return &c->copy;
}

const stbc_window*
stbc_cleaner_predict(stbc_cleaner* c, const stbc_window* window, stbc_span span)
{
    return c->ahead.n ? copy(c, window, span, &c->ahead) : window;
}

const stbc_window* stbc_cleaner_fit(stbc_cleaner* c,
                                    const stbc_window* window,
                                    stbc_span span,
                                    const stbc_sync_params* burst,
                                    bool blanks)
{
    const stbc_span wide = real_part(
        window, (stbc_span){ STBC_MIN(span.first, span.end - c->look_len), span.end });
    c->fitted = burst->tones;
    if (wide.end - wide.first < c->look_len / 4)
        c->fitted.n = 0;
    stbc_tones_fit(&c->finder, window, wide, false, &c->fitted);
    bool has_steps = false;
    for (int rx = 0; rx < window->n_rx; rx++)
        has_steps |= burst->steps[rx].factor > 0 && burst->steps[rx].sample > span.first;
    if (!c->fitted.n && !blanks && !has_steps)
        return window;
    stbc_window* clean = copy(c, window, span, &c->fitted);
    for (int rx = 0; rx < window->n_rx; rx++) {
        const stbc_gain_step step = burst->steps[rx];
        if (step.factor > 0 && step.sample > span.first)
            stbc_scale(clean->samples[rx],
                       step.factor,
                       STBC_MIN(step.sample, span.end) - span.first);
    }
    if (blanks)
        stbc_blanker_apply(&c->blanker, clean, span);
    return clean;
}

const stbc_window* stbc_cleaner_check(stbc_cleaner* c,
                                      const stbc_window* window,
                                      stbc_span span,
                                      stbc_sync_params* burst,
                                      const stbc_span* noise_gap)
{
    const stbc_window* clean = stbc_cleaner_fit(c, window, span, burst, burst->blanks);
    double added = 0;
    for (int rx = 0; c->fitted.n && rx < window->n_rx; rx++)
        added += stbc_window_energy(clean, rx, noise_gap[rx]) -
                 FALSE_TONE_RISE * stbc_window_energy(window, rx, noise_gap[rx]);
    if (!(added > 0))
        return clean;
    burst->tones.n = 0;
    return stbc_cleaner_fit(c, window, span, burst, burst->blanks);
}
