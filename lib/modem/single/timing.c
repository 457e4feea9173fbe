/* When a burst's symbols arrive. */
#include "modem/single/timing.h"

enum { STRETCH = 128, MAX_LAGS = 2 * (STBC_MARKER_SEARCH + STBC_MAX_REACH) };

void stbc_timing_init(stbc_timing* t,
                      const stbc_matched* matched,
                      stbc_pilots* pilots,
                      stbc_pool* pool)
{
    t->format = pilots->format;
    t->matched = matched;
    t->pilots = pilots;
    t->n_rx = pilots->n_rx;
    for (int chain = 0; chain < t->format->chains; chain++)
        stbc_marker_chips(t->format, chain, t->chips[chain]);
    for (int i = 0; i < STBC_MARKER_LEN; i++)
        t->chip_offsets[i] = 2 * i;
    t->lines = STBC_NEW(pool, stbc_cf, stbc_longest_field(t->format).end / STRETCH + 1);
}

/* Correlates with each chain's marker, every half symbol, and adds up the powers. */
static void correlate_markers(
    const stbc_timing* t, double start, int n_lags, float* power, float* energies)
{
    for (int half = 0; half < 2; half++)
        for (int rx = 0; rx < t->n_rx; rx++) {
            stbc_cf symbols[MAX_LAGS + STBC_MARKER_LEN], sums[MAX_LAGS];
            stbc_matched_filter(t->matched,
                                rx,
                                start + half * t->matched->sps / 2.0,
                                n_lags + STBC_MARKER_LEN,
                                symbols);
            for (int i = 0; i < n_lags + STBC_MARKER_LEN; i++)
                energies[i] += stbc_normf(symbols[i]) / 2;
            for (int chain = 0; chain < t->format->chains; chain++) {
                t->matched->kernels->fir((const float*)symbols,
                                         t->chips[chain],
                                         t->chip_offsets,
                                         STBC_MARKER_LEN,
                                         2 * n_lags,
                                         (float*)sums);
                for (int lag = 0; lag < n_lags; lag++)
                    power[2 * lag + half] += stbc_normf(sums[lag]);
            }
        }
}

bool stbc_timing_by_marker(const stbc_timing* t, stbc_burst* burst)
{
    const stbc_burst_format* f = t->format;
    const int lead = STBC_MARKER_SEARCH + f->reach, n_lags = 2 * lead;
    float power[2 * MAX_LAGS] = { 0 }, energies[MAX_LAGS + STBC_MARKER_LEN] = { 0 },
                    energy = 0, gathered = 0;
    correlate_markers(t,
                      stbc_burst_sample(burst, t->matched->sps, (double)f->marker - lead),
                      n_lags,
                      power,
                      energies);
    int peak = 1;
    for (int i = 2; i < 2 * n_lags - 1; i++)
        peak = power[i] > power[peak] ? i : peak;
    for (int i = 0; i < STBC_MARKER_LEN; i++)
        energy += energies[peak / 2 + i];
    for (int before = 0; before <= STBC_MIN(f->reach, peak / 2); before++) {
        float sum = 0;
        for (int i = peak - 2 * before;
             i <= STBC_MIN(peak + 2 * (f->reach - before), 2 * n_lags - 1);
             i += 2)
            sum += power[i];
        burst->strongest = sum > gathered ? before : burst->strongest;
        gathered = STBC_MAX(sum, gathered);
    }

    /* Without a marker, each lag scores a sum of n unit exponentials. Either the
     * strongest path or all in reach must stand out. */
    const double n = t->n_rx * f->chains, all = n * (f->reach + 1),
                 unit = (double)energy / t->n_rx;
    const bool found = power[peak] > unit * (n + 3.5 * sqrt(n) + 6) ||
                       gathered > unit * (all + 3.5 * sqrt(all) + 6);
    const double early = sqrtf(power[peak - 1]), late = sqrtf(power[peak + 1]);
    const double vertex = 0.5 * (late - early) / (2 * sqrtf(power[peak]) - early - late);
    if (!found || !(fabs(vertex) <= 0.5))
        return false;
    burst->position += ((peak + vertex) / 2 - lead - burst->strongest) * t->matched->sps;
    return true;
}

/* The fit of a pilot, if the symbols came `late` by so much. */
static stbc_pilot_fit
fit_pilot(const stbc_timing* t, const stbc_burst* burst, size_t start, double late)
{
    const stbc_pilots* p = t->pilots;
    const double at = stbc_burst_sample(
        burst, t->matched->sps, (double)(start + stbc_pilot_prefix(t->format)) + late);
    for (int rx = 0; rx < t->n_rx; rx++)
        stbc_matched_filter(
            t->matched, rx, at, t->format->pilot_period, p->rows + rx * p->stride);
    return stbc_pilots_fit(p, 1, NULL);
}

/* Moves the window of taps to where it holds the most of the first pilot's response, and
 * to the middle of the range over which it holds nearly as much. */
static void centre_taps(const stbc_timing* t, stbc_burst* burst)
{
    const stbc_pilots* p = t->pilots;
    const stbc_burst_format* f = t->format;
    const int reach = f->reach;
    const float noise = (float)stbc_pilots_noise(
        p, fit_pilot(t, burst, stbc_pilot_start(f, &f->header, 0), 0).residual);
    float below[3 * STBC_MAX_REACH + 2] = { 0 }, most = 0;
    for (int i = 0; i <= 3 * reach; i++) {
        below[i + 1] = below[i];
        for (int chain = 0; chain < f->chains; chain++)
            for (int rx = 0; rx < t->n_rx; rx++)
                below[i + 1] +=
                    stbc_normf(p->lags[rx * p->stride + (stbc_pilot_shift(f, chain) +
                                                         f->pilot_period + i - reach) %
                                                            f->pilot_period]);
    }
    for (int i = 0; i <= 2 * reach; i++)
        most = fmaxf(most, below[i + reach + 1] - below[i]);
    const float enough =
        most - 3 * sqrtf((float)p->n_paths) * noise * (float)f->pilot_period;
    int first = reach, last = -1;
    for (int i = 0; i <= 2 * reach; i++)
        if (below[i + reach + 1] - below[i] >= enough) {
            first = last < 0 ? i : first;
            last = i;
        }
    const int shift = (first + STBC_MAX(last, first)) / 2 - reach;
    burst->position += shift * t->matched->sps;
}

/* The marker's side lobes hide weak taps, which decide where the guard should lie. Around
 * the pilot's choice, try each quarter symbol for the best ratio of what the taps explain
 * to what they do not. */
void stbc_timing_place_taps(const stbc_timing* t, stbc_burst* burst)
{
    const stbc_burst_format* f = t->format;
    double best = 0, chosen = 0;
    centre_taps(t, burst);
    for (int quarter = 2 - 4 * STBC_PILOT_SEARCH; quarter <= 4 * STBC_PILOT_SEARCH - 2;
         quarter++) {
        double captured = 0, residual = 0;
        for (size_t k = 0; k < 2; k++) {
            const stbc_pilot_fit fit =
                fit_pilot(t, burst, stbc_pilot_start(f, &f->header, k), quarter / 4.0);
            captured += fit.captured;
            residual += fit.residual;
        }
        chosen = captured / residual > best ? quarter / 4.0 : chosen;
        best = fmax(captured / residual, best);
    }
    burst->position += chosen * t->matched->sps;
}

/* The likelihood of a timing is the energy that the pilots capture, over the noise. Each
 * pilot gives a parabola of it about the line so far, and the line is their sum's peak.
 */
void stbc_timing_by_pilots(const stbc_timing* t,
                           stbc_burst* burst,
                           const stbc_field* field)
{
    const stbc_burst_format* f = t->format;
    const double step = 0.125, limit = STBC_MAX_PPM * 1e-6,
                 origin = (double)f->header.start;
    /* The priors: 0.1 symbols at the header, and 100 ppm. */
    double m0 = 100, m1 = 0, m2 = 1e8, b0 = 0, b1 = 0, late = 0, drift = 0;
    for (size_t k = 0; k <= field->first_pilot + field->n_segments; k++) {
        const size_t start = stbc_pilot_start(f, field, k);
        const double time = (double)start + (double)f->pilot_len / 2 - origin,
                     expected = late + drift * time;
        const stbc_pilot_fit middle = fit_pilot(t, burst, start, expected);
        const double early = fit_pilot(t, burst, start, expected - step).captured;
        const double later = fit_pilot(t, burst, start, expected + step).captured;
        const double bend = fmax((2 * middle.captured - early - later) / (step * step),
                                 0.3 * middle.captured);
        const double seen =
            expected + fmax(-0.3, fmin(0.3, (later - early) / (2 * step * bend)));
        const double weight = bend / (stbc_pilots_noise(t->pilots, middle.residual) +
                                      1e-4 * middle.captured);
        if (!isfinite(weight * seen))
            continue;
        m0 += weight;
        m1 += weight * time;
        m2 += weight * time * time;
        b0 += weight * seen;
        b1 += weight * seen * time;
        drift = fmax(-limit, fmin(limit, (m0 * b1 - m1 * b0) / (m0 * m2 - m1 * m1)));
        late = fmax(-0.5, fmin(0.5, (b0 - m1 * drift) / m0));
    }
    burst->position += (late - drift * origin) * t->matched->sps;
    burst->drift = drift;
}

static int measure_lines(const stbc_timing* t, const stbc_burst* burst, size_t end)
{
    int count = 0;
    for (size_t at = t->format->marker; at < end; at += STRETCH, count++) {
        const size_t n = STBC_MIN(STRETCH, end - at);
        const double start = stbc_burst_sample(burst, t->matched->sps, (double)at);
        t->lines[count] = 0;
        for (int rx = 0; rx < t->n_rx; rx++) {
            stbc_cf on[STRETCH + 1], mid[STRETCH];
            stbc_matched_filter(t->matched, rx, start, n + 1, on);
            stbc_matched_filter(t->matched, rx, start + t->matched->sps / 2.0, n, mid);
            t->lines[count] += t->matched->kernels->timing_line(on, mid, n);
        }
    }
    return count;
}

/* The sum of the stretches' lines, if the clock drifts so much, at the first stretch. */
static stbc_cd combine_lines(const stbc_timing* t, int count, double drift)
{
    const stbc_cd step = stbc_phasor(drift * STRETCH);
    stbc_cd sum = 0;
    for (int s = count - 1; s >= 0; s--)
        sum = sum * step + t->lines[s];
    return sum;
}

/* A clock offset turns the line steadily: find the turn under which the stretches agree
 * best. Fades weigh little by themselves. The marker settles the whole symbols. */
void stbc_timing_by_line(const stbc_timing* t, stbc_burst* burst, const stbc_field* field)
{
    const int count = measure_lines(t, burst, field->end);
    const double limit = STBC_MAX_PPM * 1e-6;
    const int n_steps = 1 + (int)(4 * limit * (double)field->end);
    double drift = 0, best = stbc_norm(combine_lines(t, count, 0)),
           step = limit / n_steps;
    for (int round = 0, reach = n_steps; round < 7; round++, reach = 1) {
        const double centre = drift;
        for (int i = -reach; i <= reach; i++) {
            const double candidate = centre + i * step;
            const double value = i && fabs(candidate) <= limit
                                     ? stbc_norm(combine_lines(t, count, candidate))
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
    const double late = -stbc_turns(combine_lines(t, count, drift));
    burst->position +=
        (late - drift * ((double)t->format->marker + STRETCH / 2.0)) * t->matched->sps;
    burst->drift = drift;
}
