/* Turns one sighted burst into symbols. The burst is complete before it is filtered, so
 * every estimate is feed-forward and there is no loop to settle or slip. */
#include "modem/single/demodulate.h"

#include "kernels/volk_ops.h"

/* The timing is held over each run of output symbols. */
enum { RUN = 64 };

/* The quiet symbols that the tails of its neighbours leave alone. */
enum { QUIET_EDGE = 2, QUIET_USED = STBC_QUIET_LEN - 2 * QUIET_EDGE };

/* Symbols to hold beyond those wanted: the filter's, the timing's and the clock's. */
static size_t margin(const stbc_demodulator* d, size_t n_symbols)
{
    const int memory = d->format->code->info.memory;
    const int placing =
        memory && n_symbols == d->format->header.end ? memory + STBC_PILOT_SEARCH : 0;
    return STBC_MATCHED_MARGIN + 1 + placing + stbc_clock_slack(n_symbols);
}

stbc_status stbc_demodulator_init(stbc_demodulator* d,
                                  const stbc_burst_format* format,
                                  int n_rx,
                                  stbc_pool* pool,
                                  stbc_error* error)
{
    const size_t longest = stbc_longest_field(format).end;
    d->format = format;
    d->n_rx = n_rx;
    d->sps = format->link.sps;
    for (int rx = 0; rx < n_rx; rx++)
        d->symbols[rx] = STBC_NEW(pool, stbc_cf, longest);
    for (int tx = 0; tx < format->code->info.n_tx; tx++)
        for (int i = 0; i < STBC_SYNC_HALF; i++)
            d->syncs[tx][i] = stbc_sync_symbol(format, tx, i);
    STBC_TRY(stbc_pilots_init(&d->pilots, format, n_rx, pool, error));
    stbc_timing_init(&d->timing, &d->matched, &d->pilots, pool);
    return stbc_matched_init(&d->matched,
                             n_rx,
                             d->sps,
                             longest + 2 * (margin(d, longest) + STBC_MAX_REACH),
                             pool,
                             error);
}

void stbc_demodulator_release(stbc_demodulator* d) { stbc_pilots_release(&d->pilots); }

int64_t stbc_demodulator_reach(const stbc_demodulator* d,
                               const stbc_burst* burst,
                               size_t n_symbols)
{
    return (int64_t)burst->position +
           (int64_t)(n_symbols + margin(d, n_symbols)) * d->sps;
}

/* The mean of a span is DC plus a little of the signal; that of the quiet field is DC
 * plus more of the noise. Each is weighed by its precision. */
static stbc_cf estimate_dc(const stbc_demodulator* d,
                           const stbc_cf* span,
                           size_t n,
                           const stbc_cf* quiet)
{
    const stbc_cf mean = d->matched.kernels->sum(span, n) / (float)n;
    if (!quiet)
        return mean;
    const size_t n_quiet = (size_t)QUIET_USED * d->sps;
    const stbc_cf quiet_mean = d->matched.kernels->sum(quiet, n_quiet) / (float)n_quiet;
    const float noise =
        fmaxf(0, stbc_energy(quiet, n_quiet) / (float)n_quiet - stbc_normf(quiet_mean));
    const float signal =
        fmaxf(0, stbc_energy(span, n) / (float)n - stbc_normf(mean) - noise);
    const float mean_error = (signal * (float)d->sps + noise) / (float)n;
    const float quiet_error = noise / (float)n_quiet;
    if (!(mean_error > 0))
        return quiet_mean;
    return mean + (quiet_mean - mean) * (mean_error / (mean_error + quiet_error));
}

/* Loads the burst's symbols from `first` up to `end`. */
static void load(stbc_demodulator* d,
                 const stbc_window* window,
                 const stbc_burst* burst,
                 size_t first,
                 size_t end)
{
    const size_t n = end - first + 2 * margin(d, end);
    const int64_t origin = stbc_demodulator_reach(d, burst, end) - (int64_t)n * d->sps;
    const int64_t quiet = (int64_t)stbc_burst_sample(
        burst, d->sps, (double)(d->format->quiet + QUIET_EDGE));
    stbc_cf dc[STBC_MAX_ANTENNAS];
    for (int rx = 0; rx < d->n_rx; rx++)
        dc[rx] = estimate_dc(
            d,
            stbc_window_at(window, rx, origin),
            n * d->sps,
            end > d->format->header.start ? stbc_window_at(window, rx, quiet) : NULL);
    stbc_matched_load(&d->matched, window, origin, n, dc, burst->cfo);
}

bool stbc_demodulate_marker(stbc_demodulator* d,
                            const stbc_window* window,
                            stbc_burst* burst)
{
    const stbc_burst_format* f = d->format;
    load(d, window, burst, f->marker - STBC_MARKER_SEARCH - f->reach, stbc_marker_end(f));
    return stbc_timing_by_marker(&d->timing, burst);
}

static void filter(stbc_demodulator* d, const stbc_burst* burst, size_t first, size_t end)
{
    for (size_t at = first; at < end; at += RUN) {
        const size_t n = STBC_MIN(RUN, end - at);
        const double half = (double)n / 2,
                     start = stbc_burst_sample(burst, d->sps, (double)at + half) -
                             half * d->sps;
        for (int rx = 0; rx < d->n_rx; rx++)
            stbc_matched_filter(&d->matched, rx, start, n, d->symbols[rx] + at);
    }
}

/* With the timing known and DC removed, the sync gives the carrier again: at four times
 * the lag, so with a quarter of the error. Under long multipath only the middle of its
 * lengthened second half is free of other symbols' echoes. */
static double residual_cfo(const stbc_demodulator* d, int path)
{
    const stbc_burst_format* f = d->format;
    const bool lengthened = f->marker > STBC_SYNC_LEN;
    const int first = lengthened ? STBC_SYNC_HALF + f->reach : 0,
              end = (int)f->marker - (lengthened ? f->reach : 0);
    stbc_cf turn = 0;
    for (int rx = 0; rx < d->n_rx; rx++)
        for (int i = first; i + STBC_SYNC_HALF + STBC_SYNC_PERIOD <= end;
             i += STBC_SYNC_PERIOD) {
            const stbc_cf* early = d->symbols[rx] + path + i;
            stbc_cf sum;
            volk_32fc_x2_conjugate_dot_prod_32fc_u(
                &sum, early + STBC_SYNC_HALF, early, STBC_SYNC_PERIOD);
            turn += (float)(stbc_sync_sign(i) * stbc_sync_sign(i + STBC_SYNC_HALF)) * sum;
        }
    return isfinite(stbc_normf(turn)) ? stbc_turns(turn) / STBC_SYNC_HALF : 0;
}

void stbc_demodulate_header(stbc_demodulator* d,
                            const stbc_window* window,
                            stbc_burst* burst)
{
    const stbc_burst_format* f = d->format;
    load(d, window, burst, 0, f->header.end);
    filter(d, burst, burst->strongest, burst->strongest + f->marker);
    burst->cfo += residual_cfo(d, burst->strongest);
    if (f->code->info.memory) {
        load(d, window, burst, f->quiet, f->header.end); /* its pilots lie far apart */
        stbc_timing_place_taps(&d->timing, burst);
    }
    filter(d, burst, f->quiet, f->header.end);
}

void stbc_demodulate_burst(stbc_demodulator* d,
                           const stbc_window* window,
                           stbc_burst* burst,
                           const stbc_field* payload)
{
    load(d, window, burst, d->format->marker, payload->end);
    (d->format->pilot_len ? stbc_timing_by_pilots
                          : stbc_timing_by_line)(&d->timing, burst, payload);
    filter(d, burst, d->format->quiet, payload->end);
}

double stbc_demodulator_noise(const stbc_demodulator* d)
{
    double noise = 0;
    for (int rx = 0; rx < d->n_rx; rx++)
        noise += stbc_energy(d->symbols[rx] + d->format->quiet + QUIET_EDGE, QUIET_USED);
    return noise / (d->n_rx * QUIET_USED);
}

void stbc_demodulator_sound(const stbc_demodulator* d,
                            const stbc_burst* burst,
                            stbc_cf* channel)
{
    const int n_tx = d->format->code->info.n_tx;
    for (int rx = 0; rx < d->n_rx; rx++)
        for (int tx = 0; tx < n_tx; tx++, channel++) {
            volk_32fc_x2_conjugate_dot_prod_32fc_u(channel,
                                                   d->symbols[rx] + burst->strongest +
                                                       STBC_SYNC_PERIOD,
                                                   d->syncs[tx],
                                                   STBC_SYNC_HALF);
            *channel *= (float)n_tx / STBC_SYNC_HALF;
        }
}
