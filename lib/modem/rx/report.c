// SPDX-License-Identifier: GPL-3.0-or-later
/* The figures of a stbc_burst, and its diagnostics. */
#include "modem/rx/decoding.h"

/* A signal counts as no weaker than this share of the noise, as noise is known no better.
 */
#define LEAST_SNR 0.01
/* A burst's ending is measured this far into it, which allows for its padding and clock.
 */
#define ENDING 0.95
/* The header's timing holds if it shows less multipath than the payload's by this factor.
 */
#define CLEARLY_LESS 4

static double in_db(double ratio) { return 10 * log10(fmax(ratio, 1e-30)); }

static double share_db(double power, double signal)
{
    return in_db(fmin(fmax(power / signal, STBC_NOISE_FLOOR), 1 / STBC_NOISE_FLOOR));
}

static double earliest_antenna(const stbc_decoding* d)
{
    double earliest = INFINITY;
    for (int rx = 0; rx < d->window.n_rx; rx++)
        earliest = fmin(earliest, d->params.delays[rx]);
    return earliest;
}

static double earliest_sender(const stbc_decoding* d)
{
    double earliest = INFINITY;
    for (int i = 0; i < d->burst.n_senders; i++)
        if (d->estimates.senders[i].power > 0)
            earliest = fmin(earliest, d->estimates.senders[i].delay);
    return isfinite(earliest) ? earliest : 0;
}

/* In the stream, on the earliest antenna. */
static double position_of(const stbc_decoding* d, double delay)
{
    return d->params.position + earliest_antenna(d) + delay - (double)d->window.inserted;
}

void stbc_report_sender(stbc_decoding* d, int index, bool with_channel)
{
    const stbc_scratch* s = d->scratch;
    const stbc_link* link = &s->mode->phy->link;
    const stbc_sender_estimate* estimate = d->estimates.senders + index;
    const stbc_header* header = d->headers + index;
    stbc_burst_sender* sender = d->burst.senders + index;
    sender->user = link->downlink ? link->user : index;
    sender->is_present = estimate->power > 0;
    sender->position = position_of(d, estimate->delay);
    sender->cfo = d->params.cfo + estimate->cfo;
    sender->delay = estimate->delay - earliest_sender(d);
    sender->snr_db = stbc_snr_db(estimate->power, d->params.preamble.noise_var);
    sender->len = header->len;
    sender->number = header->number;
    sender->number_bits = header->number_bits;
    sender->code = s->mode->layout.code;
    sender->fec = header->fec;
    if (!with_channel)
        return;
    sender->channel = s->senders[index].channel;
    sender->n_paths =
        s->ops->channel(s->waveform.state, index, s->senders[index].channel);
}

static double signal_power(const stbc_preamble* p)
{
    return fmax(stbc_whitened_power(&p->whitener, &p->signal) - p->noise_var,
                LEAST_SNR * p->noise_var);
}

void stbc_report_burst(stbc_decoding* d)
{
    const stbc_preamble* p = &d->params.preamble;
    stbc_burst* burst = &d->burst;
    burst->position = position_of(d, earliest_sender(d));
    if (burst->stage == STBC_AT_LTF)
        return;
    double noise = 0;
    for (int rx = 0; rx < d->window.n_rx; rx++)
        noise += stbc_covariance_power(&p->noise, rx);
    burst->cfo = d->params.cfo;
    burst->ppm = d->params.drift * 1e6;
    burst->snr_db = stbc_snr_db(signal_power(p), p->noise_var);
    burst->noise_db = in_db(noise / d->window.n_rx);
}

/* Returns the signal's mean power on an antenna. */
static double report_antennas(const stbc_decoding* d, stbc_diagnostics* to)
{
    const stbc_sync_params* params = &d->params;
    const stbc_preamble* p = &params->preamble;
    const int64_t first = (int64_t)params->position;
    const stbc_span span = { first, first + (int64_t)d->burst.length };
    double mean = 0;
    for (int rx = 0; rx < to->n_rx; rx++) {
        stbc_antenna_status* a = to->antennas + rx;
        const double noise = stbc_covariance_power(&p->noise, rx),
                     signal = fmax(stbc_covariance_power(&p->signal, rx) - noise,
                                   LEAST_SNR * noise);
        a->signal_db = in_db(signal);
        a->noise_db = in_db(noise);
        a->delay = params->delays[rx] - earliest_antenna(d);
        a->step = stbc_burst_step(params, &d->window, rx, stbc_geometry_of(d)->stf_sps);
        stbc_window_peak(&d->window, rx, span, &a->peak, &a->clipped);
        mean += signal / to->n_rx;
    }
    return mean;
}

static double ending_db(const stbc_decoding* d)
{
    const int64_t first = (int64_t)(d->params.position + earliest_antenna(d)),
                  len = STBC_STF_LEN * stbc_geometry_of(d)->stf_sps,
                  end = first + (int64_t)(ENDING * d->burst.length);
    double stf = 0, ending = 0;
    for (int rx = 0; rx < d->window.n_rx; rx++) {
        stf += stbc_window_energy(&d->window, rx, (stbc_span){ first, first + len });
        ending += stbc_window_energy(&d->window, rx, (stbc_span){ end - len, end });
    }
    return share_db(ending, stf);
}

static void report_tones(const stbc_decoding* d, double signal, stbc_diagnostics* to)
{
    const stbc_tones* tones = &d->scratch->cleaner.fitted;
    to->n_tones = tones->n;
    for (int i = 0; i < tones->n; i++) {
        double power = 0;
        for (int rx = 0; rx < to->n_rx; rx++)
            power += stbc_normf(tones->each[i].gains[rx]) / (double)to->n_rx;
        to->tones[i].frequency = tones->each[i].frequency * stbc_geometry_of(d)->sps;
        to->tones[i].level_db = share_db(power, signal);
    }
}

static stbc_sounding sound(const stbc_decoding* d, stbc_diagnostics* to)
{
    const stbc_scratch* s = d->scratch;
    return s->ops->sound(s->waveform.state, stbc_source_of(d), d->burst.stage, to);
}

/* A failed payload may have misled a single carrier's timing, and an error in that reads
 * as multipath. */
static stbc_sounding sound_at_best_timing(stbc_decoding* d, stbc_diagnostics* to)
{
    const stbc_sounding sounding = sound(d, to);
    if (d->burst.stage != STBC_AT_PAYLOAD || d->scratch->mode->phy->info.fft)
        return sounding;
    const stbc_sync_params last = d->params;
    d->params.position = d->header_params.position;
    d->params.drift = 0;
    const stbc_sounding early = sound(d, to);
    d->params = last;
    return early.multipath < sounding.multipath / CLEARLY_LESS ? early : sound(d, to);
}

void stbc_report_diagnostics(stbc_decoding* d)
{
    const stbc_preamble* p = &d->params.preamble;
    stbc_diagnostics* to = &d->scratch->diagnostics;
    *to = (stbc_diagnostics){ .n_rx = d->window.n_rx, .noisy_share = d->noisy_share };
    d->burst.diagnostics = to;
    if (d->burst.stage == STBC_AT_LTF)
        return;
    to->interference_db = in_db(p->whitener.shared);
    to->ending_db = ending_db(d);
    report_tones(d, report_antennas(d, to), to);
    const double signal = signal_power(p);
    const stbc_sounding sounding = sound_at_best_timing(d, to);
    to->change_db = share_db(sounding.change, signal);
    to->multipath_db = share_db(sounding.multipath, signal);
    to->distortion_db = share_db(sounding.multipath + sounding.unexplained, signal);
}
