// SPDX-License-Identifier: GPL-3.0-or-later
/* The waveform's receive operations: from a burst's samples to its frame. */
#include "kernels/volk_ops.h"
#include "modem/single/demodulate.h"
#include "modem/single/slots.h"
#include "modem/single/sounder.h"
#include "modem/single/tracker.h"

#include <string.h>

enum { TONE_LOOK = 512, BLANKING_INTERVAL = 8 }; /* in symbols */

typedef struct {
    stbc_single_format format;
    stbc_geometry geometry;
    stbc_matched search;
    stbc_demodulator demodulator;
    stbc_tracker tracker;
    stbc_sounder sounder;
    const stbc_sync_params* burst; /* that was demodulated last, and in which field */
    stbc_field field;
} receiver;

static stbc_status
create(const stbc_rx_settings* s, stbc_rx_waveform* made, stbc_error* error)
{
    stbc_pool* pool = s->pool;
    const int n_rx = s->n_rx, sps = s->phy->link.sps;
    receiver* r = made->state = STBC_NEW(pool, receiver, 1);
    STBC_TRY(stbc_pool_check(pool, error));
    const stbc_single_format* f = &r->format;
    STBC_TRY(stbc_single_format_init(&r->format, s->layout->code, s->phy, s->pn, error));
    made->fingers = 2 * f->slot_len;
    made->geometry = r->geometry = (stbc_geometry){
        .sps = sps,
        .stf_sps = sps,
        .stf_margin = STBC_MATCHED_MARGIN,
        .symbol_len = 1,
        .ltf = f->ltf,
        .noise_gap = f->noise_gap,
        .ltf_end = stbc_ltf_end(f),
        .tone_look = TONE_LOOK,
        /* Only a whole block of PPM slots has a steady power. */
        .blanking_interval =
            STBC_MAX(f->slot_len ? f->layout.block_len : 0, BLANKING_INTERVAL),
        .spare = 6 * STBC_MAX_DELAY + stbc_clock_slack(f->layout.longest.end)
    };
    STBC_TRY(stbc_matched_init(&r->search,
                               n_rx,
                               sps,
                               STBC_ACQUIRE_SYMBOLS + 2 * STBC_MATCHED_MARGIN,
                               pool,
                               error));
    STBC_TRY(stbc_demodulator_init(&r->demodulator, f, n_rx, pool, error));
    if (f->layout.pilot_len)
        stbc_tracker_init(&r->tracker, &r->demodulator.pilots, pool);
    if (s->wanted & STBC_WANT_DIAGNOSTICS)
        stbc_sounder_init(&r->sounder, f, n_rx, pool);
    return stbc_pool_check(pool, error);
}

static void destroy(void* state)
{
    stbc_pilots_release(&((receiver*)state)->demodulator.pilots);
}

static void filter(void* state,
                   const stbc_window* window,
                   int64_t first,
                   size_t n,
                   stbc_cf (*symbols)[STBC_ACQUIRE_SYMBOLS])
{
    stbc_matched* m = &((receiver*)state)->search;
    stbc_matched_load(m,
                      window,
                      first - STBC_MATCHED_MARGIN * m->sps,
                      n + 2 * STBC_MATCHED_MARGIN,
                      NULL,
                      0);
    for (int rx = 0; rx < m->n_rx; rx++)
        stbc_matched_filter(m, rx, (double)first, n, symbols[rx]);
}

static stbc_span
samples(const void* state, const stbc_sync_params* burst, size_t first, size_t end)
{
    return stbc_demodulator_samples(
        &((const receiver*)state)->demodulator, burst, first, end);
}

static int synchronise(void* state,
                       stbc_source source,
                       const stbc_sync_params* detected,
                       bool far,
                       stbc_candidate candidates[2])
{
    return stbc_demodulate_ltf(
        &((receiver*)state)->demodulator, source, detected, far, candidates);
}

/* Of a differential code, from the power of its symbols. */
static stbc_estimates measure_power(const receiver* r, const stbc_sync_params* burst)
{
    const stbc_single_format* f = &r->format;
    const stbc_demodulator* m = &r->demodulator;
    const stbc_preamble* p = &burst->preamble;
    const size_t n = r->field.end - r->field.start;
    double powers[STBC_MAX_ANTENNAS], mean = 0;
    for (int rx = 0; rx < m->n_rx; rx++) {
        powers[rx] = stbc_energy(m->symbols[rx] + r->field.start, n) / (double)n;
        mean += powers[rx] / m->n_rx;
    }
    stbc_estimates e = { .noise_var = fmax(p->noise_var, STBC_NOISE_FLOOR * mean) };
    e.symbol_power = (mean - e.noise_var) * f->snr_per_power;
    e.senders->power = e.symbol_power;
    const double gathering =
        f->slot_len ? (double)f->layout.block_len / f->code->info.n_tx : 1;
    /* PPM slots are mostly empty, so their mean power tells less than the STF's. */
    for (int rx = 0; rx < m->n_rx; rx++)
        if (f->slot_len && stbc_burst_has_own_rows(burst))
            e.snrs[rx] = stbc_covariance_power(&p->signal, rx) /
                             stbc_covariance_power(&p->noise, rx) -
                         1;
        else
            e.snrs[rx] = gathering * (powers[rx] / e.noise_var - 1);
    return e;
}

static stbc_estimates demodulate(void* state,
                                 stbc_source source,
                                 const stbc_extent* extent,
                                 stbc_sync_params* burst)
{
    receiver* r = state;
    const stbc_single_format* f = &r->format;
    stbc_demodulator* m = &r->demodulator;
    const bool is_header = stbc_is_header(&f->layout, &extent->field),
               has_several = f->senders > 1;
    r->burst = burst;
    r->field = extent->field;
    m->timing.are_apart =
        !is_header && has_several && stbc_tracker_tune(&r->tracker, burst->cfo);
    stbc_demodulate_field(m, source, burst, &r->field);
    if (!f->layout.pilot_len) {
        for (int rx = 0; f->slot_len && rx < m->n_rx; rx++)
            stbc_slots_unsign(f, &r->field, m->symbols[rx]);
        return measure_power(r, burst);
    }
    const stbc_erasures erasures = { &source.cleaner->blanker, burst, &r->geometry };
    double cfo = stbc_tracker_follow(&r->tracker, m->symbols, extent, erasures);
    if (is_header && has_several && f->max_delay &&
        stbc_tracker_tune(&r->tracker, burst->cfo)) {
        m->timing.are_apart = true;
        stbc_demodulate_apart(m, burst);
        cfo = stbc_tracker_follow(&r->tracker, m->symbols, extent, erasures);
    }
    /* One sender's STF tells its frequency better than the header's few pilots. */
    if (has_several || !is_header)
        burst->cfo += cfo;
    return r->tracker.estimates;
}

static bool next_run(void* state, bool per_block, stbc_run* run)
{
    receiver* r = state;
    const stbc_layout* l = &r->format.layout;
    run->field = &r->field;
    run->block += run->n_blocks;
    run->n_blocks = r->field.n_blocks - run->block;
    if (!run->n_blocks)
        return false;
    for (int rx = 0; rx < r->demodulator.n_rx; rx++)
        run->samples[rx] =
            r->demodulator.symbols[rx] + stbc_block_start(&r->field, run->block);
    if (l->pilot_len)
        stbc_tracker_run(&r->tracker, &r->field, per_block, run);
    return true;
}

static size_t channel(void* state, int sender, stbc_cf* paths)
{
    receiver* r = state;
    const stbc_single_format* f = &r->format;
    const int n_rx = r->demodulator.n_rx;
    const size_t per_rx = (size_t)f->code->info.n_tx * (f->code->info.memory + 1);
    if (f->layout.pilot_len) {
        const stbc_cf* all = stbc_tracker_at(&r->tracker, 0);
        for (int rx = 0; rx < n_rx; rx++)
            memcpy(paths + rx * per_rx,
                   all + (rx * f->senders + sender) * per_rx,
                   sizeof *all * per_rx);
        stbc_unwhiten(&r->burst->preamble.whitener, paths, per_rx);
    } else {
        memcpy(paths, r->demodulator.links, sizeof *paths * n_rx * per_rx);
    }
    return n_rx * per_rx;
}

static stbc_sounding
sound(void* state, stbc_source source, stbc_burst_stage stage, stbc_diagnostics* s)
{
    receiver* r = state;
    stbc_sounder* sounder = &r->sounder;
    const stbc_preamble* p = &r->burst->preamble;
    stbc_cf* const* symbols = r->demodulator.symbols;
    stbc_demodulate_preamble(&r->demodulator, source, r->burst);
    s->mirrored = stage == STBC_AT_HEADER && stbc_stf_is_mirrored(symbols, s->n_rx);
    /* With too many chains to sound, the pilots' residual stands for the multipath, if it
     * is twice the noise. */
    stbc_sounding sounding = { .multipath = 0 };
    if (sounder->n_taps) {
        sounding = stbc_sound(sounder, symbols, s->n_rx, p->noise_var);
        stbc_unwhiten(
            &p->whitener, sounder->response, (size_t)r->format.chains * sounder->n_taps);
    } else if (r->format.layout.pilot_len && stage > STBC_AT_HEADER &&
               r->tracker.estimates.noise_var > 2 * p->noise_var) {
        sounding.multipath = r->tracker.estimates.noise_var - p->noise_var;
    }
    sounding.change = p->change;
    s->response = sounder->response;
    s->n_chains = r->format.chains;
    s->n_taps = sounder->n_taps;
    s->first_tap = sounder->first_tap;
    return sounding;
}

const stbc_rx_ops stbc_single_rx = { .create = create,
                                     .destroy = destroy,
                                     .filter = filter,
                                     .samples = samples,
                                     .synchronise = synchronise,
                                     .demodulate = demodulate,
                                     .next_run = next_run,
                                     .channel = channel,
                                     .sound = sound };
