/* Follows each sender of a coherent code through a burst. */
#include "modem/single/tracker.h"

#include "kernels/volk_ops.h"

#include <string.h>

/* One of several users counts as heard at this multiple of the noise in its taps. Noise
 * alone in the 8 or more taps of a header's pilots passes it once in 1300 times. */
#define HEARD 2.5
/* The share of the noise that holding the channel may add: 0.13 dB. */
#define HOLDING_ERROR 0.03

void stbc_tracker_init(stbc_tracker* t, stbc_pilots* pilots, stbc_receiver* r)
{
    const stbc_field longest = stbc_longest_field(&r->layout);
    *t = (stbc_tracker){ .receiver = r,
                         .pilots = pilots,
                         .values = STBC_NEW(&r->pool, stbc_cf, pilots->n_paths),
                         .channel = STBC_NEW(&r->pool, stbc_cf, pilots->n_paths) };
    for (int i = 0; i < r->air.senders; i++)
        stbc_track_init(t->tracks + i,
                        pilots->n_paths / r->air.senders,
                        stbc_field_pilots(&longest),
                        &r->pool);
}

/* Fills the tracks and the noise. Returns how many pilots it took. */
static size_t
measure(stbc_tracker* t, stbc_cf* const* symbols, const stbc_field* field, bool takes_all)
{
    stbc_receiver* r = t->receiver;
    const stbc_pilots* p = t->pilots;
    const stbc_burst_format* f = p->format;
    double residual = 0;
    size_t n = 0;
    for (int i = 0; i < f->senders; i++) {
        t->tracks[i].n = 0;
        t->ends[i] = (double)stbc_part_of(r, field, i)->end;
    }
    for (size_t k = 0; k < stbc_field_pilots(field); k++) {
        const size_t start = stbc_pilot_start(&f->layout, field, k),
                     body = start + stbc_pilot_prefix(f);
        if (!takes_all && stbc_is_spoiled(r, start, start + f->layout.pilot_len))
            continue;
        for (int rx = 0; rx < p->n_rx; rx++)
            memcpy(p->rows + rx * p->stride,
                   symbols[rx] + body,
                   sizeof(stbc_cf) * f->pilot_period);
        residual += stbc_pilots_fit(p, stbc_noise_sign(f, k), t->values).all.residual;
        n++;
        const double time = (double)body + (double)(f->pilot_period - 1) / 2;
        for (int i = 0; i < f->senders; i++) {
            const size_t size = t->tracks[i].n_values;
            if (time < t->ends[i])
                memcpy(stbc_track_add(t->tracks + i, time),
                       t->values + i * size,
                       sizeof(stbc_cf) * size);
        }
    }
    r->noise_var = stbc_pilots_noise(p, residual / (double)n);
    return n;
}

static double measure_turn(const stbc_tracker* t)
{
    double turn = 0, weights = 0;
    for (int user = 0; user < t->receiver->air.senders; user++) {
        const stbc_track* track = t->tracks + user;
        const size_t n = track->n_values;
        for (size_t k = 1; k < track->n; k++) {
            stbc_cf sum = 0;
            for (size_t i = k * n; i < (k + 1) * n; i++)
                sum += track->raw[i] * conjf(track->raw[i - n]);
            const double weight = sqrtf(stbc_normf(sum));
            turn += weight * atan2f(cimagf(sum), crealf(sum));
            weights += weight * (track->times[k] - track->times[k - 1]);
        }
    }
    return isfinite(turn / weights) ? turn / weights / (2 * STBC_PI) : 0;
}

/* Returns the sender's received power per antenna, or 0 if there is no more than noise.
 */
static double settle(stbc_tracker* t, stbc_track* track, double cfo)
{
    const stbc_burst_format* f = t->pilots->format;
    const int n_tx = f->code->info.n_tx;
    const size_t n = track->n * track->n_values;
    const double noise = t->receiver->noise_var * n_tx / (double)f->pilot_period,
                 floor = noise * (double)n, energy = stbc_energy(track->raw, n);
    if (!(isfinite(energy) && energy > (f->senders > 1 ? HEARD : 1) * floor)) {
        track->n = 0;
        return 0;
    }
    for (size_t k = 0; k < track->n; k++) {
        const stbc_cf back = (stbc_cf)stbc_phasor(-cfo * track->times[k]);
        for (size_t i = 0; i < track->n_values; i++)
            track->raw[k * track->n_values + i] *= back;
    }
    stbc_track_smooth(track, noise);
    return (energy - floor) / ((double)track->n * n_tx * t->pilots->n_rx);
}

double
stbc_tracker_follow(stbc_tracker* t, stbc_cf* const* symbols, const stbc_field* field)
{
    stbc_receiver* r = t->receiver;
    if (!measure(t, symbols, field, false))
        measure(t, symbols, field, true);
    const double cfo = measure_turn(t);
    for (int i = 0; i < r->air.senders; i++)
        r->senders[i].power = settle(t, t->tracks + i, cfo);
    for (int rx = 0; rx < t->pilots->n_rx; rx++)
        stbc_rotate(symbols[rx] + field->start,
                    -cfo * (double)field->start,
                    -cfo,
                    field->end - field->start);
    return cfo;
}

size_t stbc_tracker_steps(const stbc_tracker* t, double time)
{
    const stbc_pilots* p = t->pilots;
    const stbc_layout* l = &p->format->layout;
    const double interval = (double)(l->segment * l->block_len + l->pilot_len);
    double change = 0;
    for (int user = 0; user < p->format->senders; user++)
        change += stbc_track_speed(t->tracks + user, time) * interval * interval;
    /* Holding a straight line over each of n steps errs by change / (12 n^2). */
    const double ratio = change / (p->n_rx * l->code->info.n_tx) /
                         (12 * HOLDING_ERROR * t->receiver->noise_var);
    return ratio > 1 ? (size_t)ceil(sqrt(fmin(ratio, 1e6))) : 1;
}

const stbc_cf* stbc_tracker_at(stbc_tracker* t, double time)
{
    const stbc_pilots* p = t->pilots;
    const stbc_burst_format* f = p->format;
    const int n_taps = f->reach + 1;
    for (int user = 0; user < f->senders; user++) {
        const stbc_track* track = t->tracks + user;
        stbc_cf* own = t->values + user * track->n_values;
        if (track->n && time < t->ends[user])
            stbc_track_at(track, time, own);
        else
            memset(own, 0, sizeof *own * track->n_values);
    }
    const stbc_cf* h = t->values;
    for (int chain = 0; chain < f->chains; chain++)
        for (int rx = 0; rx < p->n_rx; rx++)
            for (int tap = 0; tap < n_taps; tap++)
                t->channel[(rx * f->chains + chain) * n_taps + tap] = *h++;
    return t->channel;
}
