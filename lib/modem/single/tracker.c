/* Follows a coherent code's channel through a burst. */
#include "modem/single/tracker.h"

#include "kernels/volk_ops.h"

#include <string.h>

/* Pilots on each side of an average. It leaves 1/24 of a pilot's noise. */
enum { WIDEST = 16 };

/* One of several users counts as heard at this multiple of the noise in its taps. Noise
 * alone in the 8 or more taps of a header's pilots passes it once in 1300 times. */
#define HEARD 2.5
/* The share of the noise that holding the channel may add: 0.13 dB. */
#define HOLDING_ERROR 0.03

void stbc_tracker_init(stbc_tracker* t, stbc_pilots* pilots, stbc_pool* pool)
{
    const stbc_burst_format* f = pilots->format;
    const stbc_field longest = stbc_longest_field(f);
    const size_t most = longest.first_pilot + longest.n_segments + 1;
    *t = (stbc_tracker){ .pilots = pilots,
                         .per_user = pilots->n_paths / f->senders,
                         .times = STBC_NEW(pool, double, most),
                         .raw = STBC_NEW(pool, stbc_cf, most * pilots->n_paths),
                         .smooth = STBC_NEW(pool, stbc_cf, most * pilots->n_paths),
                         .trial = STBC_NEW(pool, stbc_cf, most * pilots->n_paths),
                         .spoiled = STBC_NEW(pool, bool, most),
                         .channel = STBC_NEW(pool, stbc_cf, pilots->n_paths) };
}

static double measure_turn(const stbc_tracker* t)
{
    const int n = t->pilots->n_paths;
    double turn = 0, weights = 0;
    for (size_t k = 1; k < t->n_pilots; k++) {
        stbc_cf sum = 0;
        for (size_t i = k * n; i < (k + 1) * n; i++)
            sum += t->raw[i] * conjf(t->raw[i - n]);
        const double weight = sqrtf(stbc_normf(sum));
        turn += weight * atan2f(cimagf(sum), crealf(sum));
        weights += weight * (t->times[k] - t->times[k - 1]);
    }
    return isfinite(turn / weights) ? turn / weights / (2 * STBC_PI) : 0;
}

/* Returns how many pilots are sound. If none is, all must serve. */
static size_t mark_spoiled(stbc_tracker* t,
                           const stbc_field* field,
                           stbc_spoiled_test* is_spoiled,
                           const void* context)
{
    const stbc_burst_format* f = t->pilots->format;
    size_t n_sound = 0;
    for (size_t k = 0; is_spoiled && k < t->n_pilots; k++) {
        const size_t start = stbc_pilot_start(f, field, k);
        t->spoiled[k] = is_spoiled(context, start, start + f->pilot_len);
        n_sound += !t->spoiled[k];
    }
    if (!n_sound)
        memset(t->spoiled, 0, sizeof(bool) * t->n_pilots);
    return n_sound ? n_sound : t->n_pilots;
}

/* Puts each spoiled pilot on the line between its sound neighbours. */
static void bridge(const stbc_tracker* t)
{
    const size_t n = t->pilots->n_paths;
    for (size_t first = 0, end; first < t->n_pilots; first = end + 1) {
        for (end = first; end < t->n_pilots && t->spoiled[end];)
            end++;
        const size_t low = first ? first - 1 : end, high = end < t->n_pilots ? end : low;
        for (size_t k = first; k < end; k++) {
            const float share = high == low ? 0
                                            : (float)((t->times[k] - t->times[low]) /
                                                      (t->times[high] - t->times[low]));
            for (size_t i = 0; i < n; i++)
                t->raw[k * n + i] =
                    (1 - share) * t->raw[low * n + i] + share * t->raw[high * n + i];
        }
    }
}

double stbc_tracker_measure(stbc_tracker* t,
                            stbc_cf* const* symbols,
                            const stbc_field* field,
                            stbc_spoiled_test* is_spoiled,
                            const void* context)
{
    const stbc_pilots* p = t->pilots;
    const stbc_burst_format* f = p->format;
    double residual = 0;
    t->n_pilots = field->first_pilot + field->n_segments + 1;
    const size_t n_sound = mark_spoiled(t, field, is_spoiled, context);
    for (size_t k = 0; k < t->n_pilots; k++) {
        const size_t body = stbc_pilot_start(f, field, k) + stbc_pilot_prefix(f);
        for (int rx = 0; rx < p->n_rx; rx++)
            memcpy(p->rows + rx * p->stride,
                   symbols[rx] + body,
                   sizeof(stbc_cf) * f->pilot_period);
        const stbc_pilot_fit fit =
            stbc_pilots_fit(p, stbc_noise_sign(f, k), t->raw + k * p->n_paths);
        if (t->spoiled[k])
            memset(t->raw + k * p->n_paths, 0, sizeof(stbc_cf) * p->n_paths);
        else
            residual += fit.all.residual;
        t->times[k] = (double)body + (double)(f->pilot_period - 1) / 2;
    }
    t->noise_var = stbc_pilots_noise(p, residual / (double)n_sound);

    const double cfo = measure_turn(t);
    for (size_t k = 0; k < t->n_pilots; k++) {
        const stbc_cf back = (stbc_cf)stbc_phasor(-cfo * t->times[k]);
        for (int i = 0; i < p->n_paths; i++)
            t->raw[k * p->n_paths + i] *= back;
    }
    bridge(t);
    for (int rx = 0; rx < p->n_rx; rx++)
        stbc_rotate(symbols[rx] + field->start,
                    -cfo * (double)field->start,
                    -cfo,
                    field->end - field->start);
    return cfo;
}

/* Fits a line around each pilot, to those less than `width` away. Returns Stein's (1981)
 * unbiased estimate of the squared error, given the noise in each tap. */
static double smooth(
    const stbc_tracker* t, int user, size_t n, size_t width, double noise, stbc_cf* out)
{
    const size_t stride = t->pilots->n_paths, first = (size_t)user * t->per_user;
    double risk = -noise * t->per_user * (double)n;
    for (size_t k = 0; k < n; k++) {
        const size_t low = k + 1 > width ? k + 1 - width : 0,
                     high = STBC_MIN(k + width, n);
        float weights[2 * WIDEST], lags[2 * WIDEST], m0 = 0, m1 = 0, m2 = 0;
        for (size_t j = low; j < high; j++) {
            const float weight = weights[j - low] =
                (float)(width - (j > k ? j - k : k - j));
            const float lag = lags[j - low] = (float)(t->times[j] - t->times[k]);
            m0 += weight;
            m1 += weight * lag;
            m2 += weight * lag * lag;
        }
        const float scale = 1 / (m0 * m2 - m1 * m1);
        const stbc_cf* raw = t->raw + first;
        stbc_cf* restrict to = out + k * stride + first;
        memset(to, 0, sizeof *to * t->per_user);
        for (size_t j = low; j < high; j++) {
            const float share = weights[j - low] * (m2 - m1 * lags[j - low]) * scale;
            for (int i = 0; i < t->per_user; i++)
                to[i] += share * raw[j * stride + i];
        }
        for (int i = 0; i < t->per_user; i++)
            risk += stbc_normf(to[i] - raw[k * stride + i]);
        risk += 2 * noise * t->per_user * (double)width * m2 * scale;
    }
    return risk;
}

static void copy_user(const stbc_tracker* t, int user, size_t n, const stbc_cf* from)
{
    for (size_t k = 0, at = (size_t)user * t->per_user; k < n;
         k++, at += t->pilots->n_paths)
        memcpy(t->smooth + at, from + at, sizeof *from * t->per_user);
}

double stbc_tracker_follow(stbc_tracker* t, int user, size_t n)
{
    const stbc_pilots* p = t->pilots;
    const int n_tx = p->format->code->info.n_tx;
    const double noise = t->noise_var * n_tx / (double)p->format->pilot_period,
                 floor = noise * t->per_user * (double)n;
    double energy = 0, least = floor;
    for (size_t k = 0; k < n; k++)
        for (int i = 0; i < t->per_user; i++)
            energy += stbc_normf(t->raw[k * p->n_paths + user * t->per_user + i]);
    t->lasts[user] =
        isfinite(energy) && energy > (p->format->senders > 1 ? HEARD : 1) * floor ? n : 0;
    copy_user(t, user, t->lasts[user], t->raw);
    for (size_t width = 2; t->lasts[user] > 2 && width <= WIDEST && width < 2 * n;
         width *= 2) {
        const double risk = smooth(t, user, n, width, noise, t->trial);
        if (!(risk < least))
            break;
        least = risk;
        copy_user(t, user, n, t->trial);
    }
    return t->lasts[user] ? (energy - floor) / ((double)n * n_tx * p->n_rx) : 0;
}

size_t stbc_tracker_steps(const stbc_tracker* t, size_t pilot)
{
    const stbc_pilots* p = t->pilots;
    double change = 0;
    for (int user = 0; user < p->format->senders; user++) {
        const stbc_cf* h = t->smooth + pilot * p->n_paths + user * t->per_user;
        for (int i = 0; pilot + 1 < t->lasts[user] && i < t->per_user; i++)
            change += stbc_normf(h[p->n_paths + i] - h[i]);
    }
    /* Holding a straight line over each of n steps errs by change / (12 n^2). */
    const double ratio = change / (p->n_rx * p->format->code->info.n_tx) /
                         (12 * HOLDING_ERROR * t->noise_var);
    return ratio > 1 ? (size_t)ceil(sqrt(fmin(ratio, 1e6))) : 1;
}

const stbc_cf* stbc_tracker_at(stbc_tracker* t, size_t pilot, double time)
{
    const stbc_pilots* p = t->pilots;
    const stbc_burst_format* f = p->format;
    const int n_tx = f->code->info.n_tx, n_taps = f->reach + 1;
    memset(t->channel, 0, sizeof(stbc_cf) * p->n_paths);
    for (int user = 0; user < f->senders; user++) {
        if (pilot + 1 >= t->lasts[user])
            continue;
        /* Lagrange's polynomial through the nearest four pilots. */
        const size_t n = STBC_MIN(t->lasts[user], 4),
                     low = STBC_MIN(pilot ? pilot - 1 : 0, t->lasts[user] - n);
        for (size_t k = low; k < low + n; k++) {
            double above = 1, below = 1;
            for (size_t j = low; j < low + n; j++) {
                above *= j == k ? 1 : time - t->times[j];
                below *= j == k ? 1 : t->times[k] - t->times[j];
            }
            const float share = (float)(above / below);
            const stbc_cf* h = t->smooth + k * p->n_paths + user * t->per_user;
            for (int chain = user * n_tx; chain < (user + 1) * n_tx; chain++)
                for (int rx = 0; rx < p->n_rx; rx++)
                    for (int tap = 0; tap < n_taps; tap++)
                        t->channel[(rx * f->chains + chain) * n_taps + tap] +=
                            share * *h++;
        }
    }
    return t->channel;
}
