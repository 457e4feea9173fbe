/* A report on a burst. */
#include "modem/single/report.h"

/* Nothing is measured better than this share of the signal: the pulse is cut short. */
#define FLOOR 1e-6

static double in_db(double ratio) { return 10 * log10(fmax(ratio, 1e-30)); }

static double share_db(double power, double signal)
{
    return in_db(fmin(fmax(power / signal, FLOOR), 1 / FLOOR));
}

/* Returns the signal's mean power on an antenna. */
static double report_antennas(const stbc_demodulator* d,
                              const stbc_burst* burst,
                              size_t n_symbols,
                              stbc_burst_status* s)
{
    const stbc_preamble* p = &d->preamble;
    const stbc_span span = { (int64_t)burst->position,
                             (int64_t)burst->position + (int64_t)n_symbols * d->sps };
    double earliest = INFINITY, mean = 0;
    for (int rx = 0; rx < d->n_rx; rx++)
        earliest = fmin(earliest, burst->delays[rx]);
    for (int rx = 0; rx < d->n_rx; rx++) {
        stbc_antenna_status* a = s->antennas + rx;
        const double noise = stbc_covariance_power(&p->noise, rx),
                     signal =
                         fmax(stbc_covariance_power(&p->signal, rx) - noise, noise / 100);
        *a = (stbc_antenna_status){ .signal_db = in_db(signal),
                                    .noise_db = in_db(noise),
                                    .delay = burst->delays[rx] - earliest };
        stbc_window_peak(d->window, rx, span, &a->peak, &a->clipped);
        mean += signal / d->n_rx;
    }
    return mean;
}

static void report_tones(const stbc_demodulator* d,
                         const stbc_tones* tones,
                         double signal,
                         stbc_burst_status* s)
{
    s->n_tones = tones->n;
    for (int i = 0; i < tones->n; i++) {
        double power = 0;
        for (int rx = 0; rx < d->n_rx; rx++)
            power += stbc_normf(tones->each[i].gains[rx]) / (double)d->n_rx;
        s->tones[i].frequency = tones->each[i].frequency * d->sps;
        s->tones[i].level_db = share_db(power, signal);
    }
}

void stbc_report(stbc_demodulator* d,
                 stbc_sounder* sounder,
                 const stbc_burst* burst,
                 size_t n_symbols,
                 double residual,
                 stbc_burst_status* s)
{
    const stbc_preamble* p = &d->preamble;
    const double signal = fmax(
        stbc_whitened_power(&p->whitener, &p->signal) - p->noise_var, p->noise_var / 100);
    s->n_rx = d->n_rx;
    s->cfo = burst->cfo;
    s->ppm = burst->drift * 1e6;
    s->snr_db = stbc_snr_db(signal, p->noise_var);
    s->change_db = share_db(p->change, signal);
    s->interference_db = in_db(p->whitener.shared);
    report_tones(d, &d->cleaner->fitted, report_antennas(d, burst, n_symbols, s), s);

    stbc_demodulate_preamble(d, burst);
    s->mirrored =
        s->stage == STBC_AT_HEADER && stbc_preamble_is_mirrored(d->symbols, d->n_rx);
    /* With too many chains to sound, what the pilots leave over stands for the echoes. */
    stbc_sounding sounding = { residual > 2 * p->noise_var ? residual - p->noise_var : 0,
                               0 };
    if (sounder->n_taps) {
        sounding = stbc_sound(sounder, d->symbols, d->n_rx, p->noise_var);
        stbc_unwhiten(&burst->whitener,
                      sounder->response,
                      (size_t)d->format->chains * sounder->n_taps);
    }
    s->echo_db = share_db(sounding.echoes, signal);
    s->distortion_db = share_db(sounding.echoes + sounding.unexplained, signal);
    s->response = sounder->response;
    s->n_chains = d->format->chains;
    s->n_taps = sounder->n_taps;
    s->first_tap = sounder->first_tap;
}
