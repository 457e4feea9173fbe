// SPDX-License-Identifier: GPL-3.0-or-later
/* Turns one detected burst into symbols. The burst is complete before it is filtered, so
 * every estimate is feed-forward and there is no loop to settle or slip. */
#include "modem/single/demodulate.h"

#include "kernels/volk_ops.h"

#include <string.h>

/* The timing is held over each run of output symbols. */
enum { RUN = 64 };

/* Dense multipath leaves a Rake's LTF little above its own side lobes. After a clear STF
 * this margin will do, and the header decides. */
#define DENSE_MARGIN 0.3

/* Symbols to hold beyond those wanted: the filter's, the timing's and the clock's. */
static size_t margin(const stbc_single_format* f, size_t end)
{
    const int memory = f->code->info.memory;
    const int searches = f->senders > 1 ? 2 : 1,
              placing = memory && end == f->layout.header.end
                            ? memory + searches * STBC_PILOT_SEARCH + 1
                            : 0;
    return STBC_MATCHED_MARGIN + 2 + placing + stbc_clock_slack(end);
}

/* The most symbols that are loaded at once. */
static size_t longest_span(const stbc_single_format* f)
{
    const size_t longest = f->layout.longest.end;
    return longest + 2 * (margin(f, longest) + 3 * STBC_MAX_DELAY + STBC_MAX_SKEW);
}

stbc_status stbc_demodulator_init(stbc_demodulator* d,
                                  const stbc_single_format* format,
                                  int n_rx,
                                  stbc_pool* pool,
                                  stbc_error* error)
{
    *d = (stbc_demodulator){ .format = format, .n_rx = n_rx, .sps = format->link.sps };
    for (int rx = 0; rx < d->n_rx; rx++)
        d->symbols[rx] = STBC_NEW(pool, stbc_cf, format->layout.longest.end);
    for (int tx = 0; tx < format->code->info.n_tx; tx++)
        for (int i = 0; i < STBC_STF_HALF; i++)
            d->stfs[tx][i] = stbc_stf_symbol(format, tx, i);
    stbc_ltf_init(&d->ltf, format);
    STBC_TRY(stbc_pilots_init(&d->pilots, format, d->n_rx, pool, error));
    stbc_timing_init(&d->timing, &d->matched, &d->pilots, pool);
    return stbc_matched_init(
        &d->matched, d->n_rx, d->sps, longest_span(format), pool, error);
}

stbc_span stbc_demodulator_samples(const stbc_demodulator* d,
                                   const stbc_sync_params* burst,
                                   size_t first,
                                   size_t end)
{
    return stbc_burst_span(burst, d->n_rx, d->sps, first, end, margin(d->format, end));
}

typedef struct {
    const stbc_window* window;
    stbc_span span;
    stbc_cf dc[STBC_MAX_ANTENNAS];
} cleaned;

/* The samples of the symbols from `first` to the field's end. The noise gap helps with
 * their DC once the burst `is_placed`. */
static cleaned clean(stbc_demodulator* d,
                     stbc_source source,
                     const stbc_sync_params* burst,
                     size_t first,
                     const stbc_field* field,
                     bool is_placed)
{
    const size_t end = field->end;
    /* A frame of a multipath code has one sign for each block, not for each sample. */
    const size_t steady = field->is_frame && d->format->code->info.memory
                              ? d->format->layout.block_len * d->sps
                              : 0;
    cleaned c = { .span = stbc_demodulator_samples(d, burst, first, end) };
    const double noise_gap =
        stbc_burst_sample(burst, d->sps, (double)(d->format->noise_gap + STBC_GAP_EDGE));
    stbc_span gaps[STBC_MAX_ANTENNAS];
    for (int rx = 0; rx < d->n_rx; rx++) {
        const int64_t at = (int64_t)(noise_gap + burst->delays[rx]);
        gaps[rx] = (stbc_span){ at, at + (is_placed ? STBC_GAP_USED * d->sps : 0) };
    }
    stbc_sync_params own = *burst;
    c.window =
        is_placed
            ? stbc_cleaner_check(source.cleaner, source.window, c.span, &own, gaps)
            : stbc_cleaner_fit(source.cleaner, source.window, c.span, &own, own.blanks);
    for (int rx = 0; rx < d->n_rx; rx++)
        c.dc[rx] =
            stbc_burst_dc(burst, c.window, rx, c.span, gaps[rx], d->sps, d->sps, steady)
                .value;
    return c;
}

static void load(stbc_demodulator* d, const cleaned* c, double cfo)
{
    const size_t n_symbols = (c->span.end - c->span.first) / d->sps;
    stbc_matched_load(&d->matched, c->window, c->span.first, n_symbols, c->dc, cfo);
}

static stbc_candidate
candidate_of(const stbc_sync_params* detected, const stbc_ltf_finding* found, double cfo)
{
    stbc_candidate p = { *detected, found->margin };
    p.burst.position = found->position;
    p.burst.strongest = found->strongest;
    p.burst.cfo = cfo;
    memcpy(p.burst.delays, found->delays, sizeof found->delays);
    return p;
}

int stbc_demodulate_ltf(stbc_demodulator* d,
                        stbc_source source,
                        const stbc_sync_params* detected,
                        bool far,
                        stbc_candidate candidates[2])
{
    const stbc_single_format* f = d->format;
    const cleaned c = clean(d,
                            source,
                            detected,
                            f->ltf - STBC_LTF_SEARCH - f->max_delay,
                            &(stbc_field){ .end = stbc_ltf_end(f) },
                            false);
    stbc_candidate *best = candidates, *nearest = candidates + 1;
    int best_step = 0;
    bool sure = false;
    best->margin = nearest->margin = 0;
    for (int i = 0; !sure && i < stbc_n_cfo_trials(far, best->margin); i++) {
        const int step = stbc_cfo_step(i);
        const double cfo = detected->cfo + (double)step / STBC_STF_PERIOD;
        load(d, &c, cfo);
        stbc_ltf_finding found = stbc_ltf_find(&d->ltf, &d->matched, detected->position);
        found.margin *= step ? STBC_FURTHER_TRY : 1;
        if (found.margin > best->margin) {
            *best = candidate_of(detected, &found, cfo);
            best_step = step;
            /* So many taps would explain an LTF at any offset. */
            sure = found.sure &&
                   (!step || f->chains * (f->max_delay + 1) < STBC_LTF_LEN / 2);
        }
        if (!step)
            *nearest = *best;
    }
    const bool is_dense = f->slot_len && far;
    const double least = is_dense ? DENSE_MARGIN : 1;
    if (!best_step || !(nearest->margin > least) || (sure && !is_dense))
        return best->margin > least;
    /* The last candidate is tried first. That is the nearest offset, as the likeliest,
     * but not against a clear LTF: PPM's header can pass at a wrong offset. */
    if (best->margin > fmax(STBC_CLEAR_LTF, STBC_CLEAR_LTF * nearest->margin)) {
        const stbc_candidate clear = *best;
        candidates[0] = *nearest;
        candidates[1] = clear;
    }
    return 2;
}

static void
filter(stbc_demodulator* d, const stbc_sync_params* burst, size_t first, size_t end)
{
    for (size_t at = first; at < end; at += RUN) {
        const size_t n = STBC_MIN(RUN, end - at);
        const double half = (double)n / 2,
                     start = stbc_burst_sample(burst, d->sps, (double)at + half) -
                             half * d->sps;
        stbc_burst_filter(burst, &d->matched, start, n, d->symbols, at);
    }
}

static void measure_links(stbc_demodulator* d, int strongest)
{
    const int n_tx = d->format->code->info.n_tx;
    stbc_cf* link = d->links;
    for (int rx = 0; rx < d->n_rx; rx++)
        for (int tx = 0; tx < n_tx; tx++, link++) {
            volk_32fc_x2_conjugate_dot_prod_32fc_u(link,
                                                   d->symbols[rx] + strongest +
                                                       STBC_STF_PERIOD,
                                                   d->stfs[tx],
                                                   STBC_STF_HALF);
            *link *= (float)n_tx / STBC_STF_HALF;
        }
}

static void read_header(stbc_demodulator* d, stbc_source source, stbc_sync_params* burst)
{
    const stbc_single_format* f = d->format;
    const cleaned c = clean(d, source, burst, 0, &f->layout.header, true);
    load(d, &c, burst->cfo);
    filter(d, burst, 0, burst->strongest + f->ltf);
    filter(d, burst, f->noise_gap, f->noise_gap + STBC_GAP_LEN);
    if (!f->layout.pilot_len)
        measure_links(d, burst->strongest);
    const stbc_stf_format stf = { .max_delay = f->max_delay,
                                  .end = (int)f->ltf,
                                  .noise_gap = (int)f->noise_gap };
    double rounding[STBC_MAX_ANTENNAS];
    stbc_burst_rounding(burst, source.window, d->sps, d->sps, rounding);
    burst->preamble = stbc_preamble_measure(
        &stf, d->symbols, d->n_rx, burst->strongest, burst->cfo, rounding);
    /* Several senders' phase rotations over so long a lag have no mean. */
    if (f->senders == 1)
        burst->cfo += burst->preamble.cfo;
    if (f->code->info.memory || (f->layout.pilot_len && f->layout.block_len > RUN))
        load(d, &c, burst->cfo); /* its pilots lie far apart */
    if (f->code->info.memory)
        stbc_timing_place_taps(&d->timing, burst);
    if (f->senders > 1)
        stbc_timing_refine(&d->timing, burst);
    filter(
        d, burst, f->senders > 1 ? 0 : f->noise_gap + STBC_GAP_LEN, f->layout.header.end);
}

void stbc_demodulate_apart(stbc_demodulator* d, stbc_sync_params* burst)
{
    stbc_timing_place_taps(&d->timing, burst);
    stbc_timing_refine(&d->timing, burst);
    filter(d, burst, 0, d->format->layout.header.end);
}

void stbc_demodulate_field(stbc_demodulator* d,
                           stbc_source source,
                           stbc_sync_params* burst,
                           const stbc_field* field)
{
    const stbc_single_format* f = d->format;
    if (stbc_is_header(&f->layout, field)) {
        read_header(d, source, burst);
        return;
    }
    if (!f->layout.pilot_len && f->layout.code != f->code) { /* another read the header */
        stbc_demodulate_preamble(d, source, burst);
        measure_links(d, burst->strongest);
    }
    const cleaned c = clean(d, source, burst, f->ltf, field, true);
    load(d, &c, burst->cfo);
    if (f->layout.pilot_len)
        stbc_timing_by_pilots(&d->timing, burst, field);
    else
        stbc_timing_by_line(&d->timing, burst, field);
    filter(d, burst, f->noise_gap + STBC_GAP_LEN, field->end);
}

void stbc_demodulate_preamble(stbc_demodulator* d,
                              stbc_source source,
                              const stbc_sync_params* burst)
{
    const size_t end = d->format->noise_gap + STBC_GAP_LEN;
    const cleaned c = clean(d, source, burst, 0, &(stbc_field){ .end = end }, true);
    load(d, &c, burst->cfo);
    filter(d, burst, 0, end);
}
