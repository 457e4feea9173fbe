/* Turns one sighted burst into symbols. The burst is complete before it is filtered, so
 * every estimate is feed-forward and there is no loop to settle or slip. */
#include "modem/demodulate.h"

#include "kernels/volk_ops.h"

/* Timing is measured per segment, and held over each run of output symbols. */
enum { SEGMENT = 128, RUN = 64, LAGS = 2 * STBC_MARKER_SEARCH };

/* The quiet symbols that the tails of its neighbours leave alone. */
enum { QUIET_EDGE = 2, QUIET_USED = STBC_QUIET_LEN - 2 * QUIET_EDGE };

/* Symbols to hold beyond those wanted: the filter's, the timing's and the clock's. */
static size_t margin(size_t n_symbols)
{
    return STBC_MATCHED_MARGIN + 1 + stbc_clock_slack(n_symbols);
}

stbc_status stbc_demodulator_init(stbc_demodulator* d,
                                  const stbc_burst_format* format,
                                  int n_rx,
                                  int sps,
                                  stbc_pool* pool,
                                  stbc_error* error)
{
    const size_t longest = stbc_burst_symbols(format, format->max_payload);
    d->format = format;
    d->n_rx = n_rx;
    d->sps = sps;
    for (int tx = 0; tx < format->code->info.n_tx; tx++)
        stbc_marker_chips(format, tx, d->chips[tx]);
    for (int i = 0; i < STBC_MARKER_LEN; i++)
        d->chip_offsets[i] = 2 * i;
    d->lines = STBC_NEW(pool, stbc_cf, longest / SEGMENT + 1);
    for (int rx = 0; rx < n_rx; rx++)
        d->symbols[rx] = STBC_NEW(pool, stbc_cf, longest);
    return stbc_matched_init(
        &d->matched, n_rx, sps, longest + 2 * margin(longest), pool, error);
}

static double sample_of(const stbc_demodulator* d, const stbc_burst* burst, double symbol)
{
    return burst->position + symbol * d->sps * (1 + burst->drift);
}

int64_t stbc_demodulator_reach(const stbc_demodulator* d,
                               const stbc_burst* burst,
                               size_t n_symbols)
{
    return (int64_t)burst->position + (int64_t)(n_symbols + margin(n_symbols)) * d->sps;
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
    const size_t n = end - first + 2 * margin(end);
    const int64_t origin = stbc_demodulator_reach(d, burst, end) - (int64_t)n * d->sps;
    const int64_t quiet =
        (int64_t)sample_of(d, burst, (double)(d->format->quiet + QUIET_EDGE));
    stbc_cf dc[STBC_MAX_ANTENNAS];
    for (int rx = 0; rx < d->n_rx; rx++)
        dc[rx] = estimate_dc(d,
                             stbc_window_at(window, rx, origin),
                             n * d->sps,
                             end > d->format->header ? stbc_window_at(window, rx, quiet)
                                                     : NULL);
    stbc_matched_load(&d->matched, window, origin, n, dc, burst->cfo);
}

/* Correlates with each antenna's marker, every half symbol, and adds up the powers. */
static void
correlate_markers(stbc_demodulator* d, double start, float* power, float* energies)
{
    for (int half = 0; half < 2; half++)
        for (int rx = 0; rx < d->n_rx; rx++) {
            stbc_cf symbols[LAGS + STBC_MARKER_LEN], sums[LAGS];
            stbc_matched_filter(&d->matched,
                                rx,
                                start + half * d->sps / 2.0,
                                LAGS + STBC_MARKER_LEN,
                                symbols);
            for (int i = 0; i < LAGS + STBC_MARKER_LEN; i++)
                energies[i] += stbc_normf(symbols[i]) / 2;
            for (int tx = 0; tx < d->format->code->info.n_tx; tx++) {
                d->matched.kernels->fir((const float*)symbols,
                                        d->chips[tx],
                                        d->chip_offsets,
                                        STBC_MARKER_LEN,
                                        2 * LAGS,
                                        (float*)sums);
                for (int lag = 0; lag < LAGS; lag++)
                    power[2 * lag + half] += stbc_normf(sums[lag]);
            }
        }
}

bool stbc_demodulate_marker(stbc_demodulator* d,
                            const stbc_window* window,
                            stbc_burst* burst)
{
    const size_t first = d->format->marker - STBC_MARKER_SEARCH;
    float power[2 * LAGS] = { 0 }, energies[LAGS + STBC_MARKER_LEN] = { 0 }, energy = 0;
    load(d, window, burst, first, d->format->quiet + STBC_MARKER_SEARCH);
    correlate_markers(d, sample_of(d, burst, (double)first), power, energies);
    int peak = 1;
    for (int i = 2; i < 2 * LAGS - 1; i++)
        peak = power[i] > power[peak] ? i : peak;
    for (int i = 0; i < STBC_MARKER_LEN; i++)
        energy += energies[peak / 2 + i];

    /* Without a marker this is a sum of n_links unit exponentials. */
    const double score = (double)power[peak] / energy * d->n_rx;
    const int n_links = d->n_rx * d->format->code->info.n_tx;
    const double before = sqrtf(power[peak - 1]), after = sqrtf(power[peak + 1]);
    const double vertex =
        0.5 * (after - before) / (2 * sqrtf(power[peak]) - before - after);
    if (!(score > n_links + 3.5 * sqrt(n_links) + 6 && fabs(vertex) <= 0.5))
        return false;
    burst->position += ((peak + vertex) / 2 - STBC_MARKER_SEARCH) * d->sps;
    return true;
}

static void filter(stbc_demodulator* d, const stbc_burst* burst, size_t first, size_t end)
{
    for (size_t at = first; at < end; at += RUN) {
        const size_t n = STBC_MIN(RUN, end - at);
        const double half = (double)n / 2;
        const double start = sample_of(d, burst, (double)at + half) - half * d->sps;
        for (int rx = 0; rx < d->n_rx; rx++)
            stbc_matched_filter(&d->matched, rx, start, n, d->symbols[rx] + at);
    }
}

/* With the timing known and DC removed, the sync gives the carrier again: at four times
 * the lag, so with a quarter of the error. */
static double residual_cfo(const stbc_demodulator* d)
{
    stbc_cf turn = 0;
    for (int rx = 0; rx < d->n_rx; rx++)
        for (int i = 0; i + STBC_SYNC_HALF < STBC_SYNC_LEN; i += STBC_SYNC_PERIOD) {
            stbc_cf sum;
            volk_32fc_x2_conjugate_dot_prod_32fc_u(&sum,
                                                   d->symbols[rx] + i + STBC_SYNC_HALF,
                                                   d->symbols[rx] + i,
                                                   STBC_SYNC_PERIOD);
            turn += (float)stbc_sync_sign(i + STBC_SYNC_HALF) * sum;
        }
    return isfinite(stbc_normf(turn)) ? stbc_turns(turn) / STBC_SYNC_HALF : 0;
}

void stbc_demodulate_header(stbc_demodulator* d,
                            const stbc_window* window,
                            stbc_burst* burst)
{
    load(d, window, burst, 0, d->format->payload);
    filter(d, burst, 0, STBC_SYNC_LEN);
    filter(d, burst, d->format->header, d->format->payload);
    burst->cfo += residual_cfo(d);
}

static int measure_lines(stbc_demodulator* d, const stbc_burst* burst, size_t end)
{
    int n_segments = 0;
    for (size_t at = d->format->marker; at < end; at += SEGMENT, n_segments++) {
        const size_t n = STBC_MIN(SEGMENT, end - at);
        const double start = sample_of(d, burst, (double)at);
        d->lines[n_segments] = 0;
        for (int rx = 0; rx < d->n_rx; rx++) {
            stbc_cf on[SEGMENT + 1], mid[SEGMENT];
            stbc_matched_filter(&d->matched, rx, start, n + 1, on);
            stbc_matched_filter(&d->matched, rx, start + d->sps / 2.0, n, mid);
            d->lines[n_segments] += d->matched.kernels->timing_line(on, mid, n);
        }
    }
    return n_segments;
}

/* The sum of the segments' lines, if the clock drifts so much, at the first segment. */
static stbc_cd combine_lines(const stbc_demodulator* d, int n_segments, double drift)
{
    const stbc_cd step = stbc_phasor(drift * SEGMENT);
    stbc_cd sum = 0;
    for (int s = n_segments - 1; s >= 0; s--)
        sum = sum * step + d->lines[s];
    return sum;
}

/* A clock offset turns the line steadily: find the turn under which the segments agree
 * best. Fades weigh little by themselves. The marker settles the whole symbols. */
static void refine_timing(stbc_demodulator* d, stbc_burst* burst, size_t end)
{
    const int n_segments = measure_lines(d, burst, end);
    const double limit = STBC_MAX_PPM * 1e-6;
    const int n_steps = 1 + (int)(4 * limit * (double)end);
    double drift = 0, best = stbc_norm(combine_lines(d, n_segments, 0)),
           step = limit / n_steps;
    for (int round = 0, reach = n_steps; round < 7; round++, reach = 1) {
        const double centre = drift;
        for (int i = -reach; i <= reach; i++) {
            const double candidate = centre + i * step;
            const double value = i && fabs(candidate) <= limit
                                     ? stbc_norm(combine_lines(d, n_segments, candidate))
                                     : 0;
            if (value > best) {
                best = value;
                drift = candidate;
            }
        }
        step /= 2;
    }
    if (!isfinite(best))
        return;
    const double late = -stbc_turns(combine_lines(d, n_segments, drift));
    burst->position +=
        (late - drift * ((double)d->format->marker + SEGMENT / 2.0)) * d->sps;
    burst->drift = drift;
}

void stbc_demodulate_burst(stbc_demodulator* d,
                           const stbc_window* window,
                           stbc_burst* burst,
                           size_t n_symbols)
{
    const stbc_burst_format* f = d->format;
    load(d, window, burst, f->marker, n_symbols);
    refine_timing(d, burst, n_symbols);
    filter(d, burst, f->quiet, n_symbols);

    double noise = 0, total = 0;
    for (int rx = 0; rx < d->n_rx; rx++) {
        noise += stbc_energy(d->symbols[rx] + f->quiet + QUIET_EDGE, QUIET_USED);
        total += stbc_energy(d->symbols[rx] + f->header, n_symbols - f->header);
    }
    burst->noise_var = noise / (d->n_rx * QUIET_USED);
    burst->signal_power =
        total / (d->n_rx * (double)(n_symbols - f->header)) - burst->noise_var;
}
