// SPDX-License-Identifier: GPL-3.0-or-later
/* What the receiver's callbacks get. */
#include "modem/rx/budget.h"

/* Nothing is measured better than this share of the signal: the pulse is cut short. */
#define FLOOR 1e-6

static double in_db(double ratio) { return 10 * log10(fmax(ratio, 1e-30)); }

static double share_db(double power, double signal)
{
    return in_db(fmin(fmax(power / signal, FLOOR), 1 / FLOOR));
}

static double earliest_delay(const stbc_job* job)
{
    double earliest = INFINITY;
    for (int rx = 0; rx < job->config.n_rx; rx++)
        earliest = fmin(earliest, job->burst.delays[rx]);
    return earliest;
}

/* In the stream, on the earliest antenna. */
static double position_of(const stbc_job* job, double delay)
{
    return job->burst.position + earliest_delay(job) + delay - (double)job->inserted;
}

/* A burst begins with its first sender. */
static double first_delay(const stbc_job* job)
{
    double first = INFINITY;
    const stbc_sender_estimate* senders = job->estimates.senders;
    for (const stbc_sender_estimate* s = senders; s < senders + job->phy.senders; s++)
        first = s->power > 0 ? fmin(first, s->delay) : first;
    return isfinite(first) ? first : 0;
}

stbc_packet stbc_job_packet(stbc_job* job, int sender, const uint8_t* payload)
{
    const stbc_sender_estimate* s = job->estimates.senders + sender;
    const stbc_header* header = &job->deliveries[sender].header;
    stbc_cf* channel;
    const size_t n_paths = job->ops->channel(job->waveform.state, sender, &channel);
    return (stbc_packet){
        .payload = payload,
        .len = header->len,
        .user = header->user,
        .position = position_of(job, s->delay),
        .snr_db = stbc_snr_db(s->power, job->burst.preamble.noise_var),
        .cfo = job->burst.cfo + s->cfo,
        .ppm = job->burst.drift * 1e6,
        .channel = channel,
        .n_paths = n_paths,
        .delay = s->delay - first_delay(job),
    };
}

static double mean_noise(const stbc_job* job)
{
    double sum = 0;
    for (int rx = 0; rx < job->config.n_rx; rx++)
        sum += stbc_covariance_power(&job->burst.preamble.noise, rx);
    return sum / job->config.n_rx;
}

static void deliver_soft(stbc_job* job)
{
    const stbc_receiver_config* config = &job->config;
    const stbc_rx_frame frame = stbc_job_frame(job, &job->payloads);
    if (config->on_blocks)
        stbc_show_frame(&job->decoder, frame, NULL, config);
    double evms[STBC_MAX_USERS] = { 0 };
    if (config->measures_evm)
        stbc_measure_evm(&job->decoder, frame, evms);
    stbc_job_decode_soft(job);
    for (int i = 0; i < job->phy.senders; i++) {
        const stbc_delivery* d = job->deliveries + i;
        const stbc_header* h = &d->header;
        if (!h->len || (config->only_soft_failures && d->passed))
            continue;
        float* llrs = job->decoder.out[i];
        const bool passed =
            h->fec ? stbc_payload_correct(
                         &job->packer, llrs, h->len, h->fec, job->burst.blanks)
                   : stbc_payload_descramble(&job->packer, llrs, h->len);
        const stbc_soft_packet soft = {
            stbc_job_packet(job, i, d->passed ? d->bytes : job->packer.bytes),
            passed || d->passed,
            llrs,
            stbc_payload_bits(h->len, h->fec),
            h->version == STBC_NUMBERED_VERSION ? h->number : -1,
            h->fec,
            in_db(mean_noise(job)),
            config->measures_evm ? 10 * log10(evms[i]) : NAN
        };
        config->on_soft(&soft, config->context);
    }
}

static double signal_power(const stbc_preamble* p)
{
    return fmax(stbc_whitened_power(&p->whitener, &p->signal) - p->noise_var,
                p->noise_var / 100);
}

static void deliver_frame(stbc_job* job)
{
    const stbc_preamble* p = &job->burst.preamble;
    const size_t n = job->payloads.field.n_needed;
    stbc_frame_info info = {
        .n_blocks =
            n +
            (job->layout.code->info.differential ? STBC_MIN(n, job->layout.lanes) : 0),
        .position = position_of(job, first_delay(job)),
        .cfo = job->burst.cfo,
        .ppm = job->burst.drift * 1e6,
        .snr_db = stbc_snr_db(signal_power(p), p->noise_var),
        .n_senders = job->phy.senders,
    };
    for (int i = 0; i < info.n_senders; i++) {
        const stbc_sender_estimate* s = job->estimates.senders + i;
        info.senders[i].n_bits = job->deliveries[i].header.len;
        info.senders[i].number = job->deliveries[i].header.number;
        info.senders[i].snr_db = stbc_snr_db(s->power, p->noise_var);
        info.senders[i].cfo = job->burst.cfo + s->cfo;
        info.senders[i].delay = s->delay - first_delay(job);
    }
    stbc_show_frame(
        &job->decoder, stbc_job_frame(job, &job->payloads), &info, &job->config);
}

void stbc_job_deliver(stbc_job* job)
{
    const stbc_receiver_config* config = &job->config;
    if (config->frames) {
        deliver_frame(job);
        return;
    }
    for (int i = 0; config->on_packet && i < job->phy.senders; i++)
        if (job->deliveries[i].passed)
            config->on_packet(&job->deliveries[i].packet, config->context);
    if (config->on_soft && (!config->only_soft_failures || stbc_n_missing(job, false)))
        deliver_soft(job);
    job->burst.blanks = false;
    if (!config->on_symbols)
        return;
    size_t counts[STBC_MAX_USERS];
    stbc_plot_frame(&job->decoder, stbc_job_frame(job, &job->payloads), counts);
    for (int i = 0; i < job->phy.senders; i++) {
        const stbc_header* h = &job->deliveries[i].header;
        if (h->len)
            config->on_symbols(job->decoder.out[i], counts[i], h->user, config->context);
    }
}

/* Returns the signal's mean power on an antenna. */
static double report_antennas(const stbc_job* job, stbc_burst_status* s)
{
    const stbc_sync_params* burst = &job->burst;
    const stbc_preamble* p = &burst->preamble;
    const stbc_span span = { (int64_t)burst->position,
                             (int64_t)burst->position + (int64_t)s->length };
    double mean = 0;
    for (int rx = 0; rx < s->n_rx; rx++) {
        stbc_antenna_status* a = s->antennas + rx;
        const double noise = stbc_covariance_power(&p->noise, rx),
                     signal =
                         fmax(stbc_covariance_power(&p->signal, rx) - noise, noise / 100);
        *a = (stbc_antenna_status){ .signal_db = in_db(signal),
                                    .noise_db = in_db(noise),
                                    .delay = burst->delays[rx] - earliest_delay(job) };
        stbc_window_peak(&job->window, rx, span, &a->peak, &a->clipped);
        s->steps[rx] =
            stbc_burst_step(burst, &job->window, rx, job->waveform.geometry.stf_sps);
        mean += signal / s->n_rx;
    }
    return mean;
}

static double ending_db(const stbc_job* job, const stbc_burst_status* s)
{
    const int64_t first = (int64_t)(job->burst.position + earliest_delay(job)),
                  len = STBC_STF_LEN * job->waveform.geometry.stf_sps,
                  end = first + (int64_t)(0.95 * s->length);
    double stf = 0, ending = 0;
    for (int rx = 0; rx < s->n_rx; rx++) {
        stf += stbc_window_energy(&job->window, rx, (stbc_span){ first, first + len });
        ending += stbc_window_energy(&job->window, rx, (stbc_span){ end - len, end });
    }
    return share_db(ending, stf);
}

static void report_tones(const stbc_job* job, double signal, stbc_burst_status* s)
{
    const stbc_tones* tones = &job->cleaner.fitted;
    s->n_tones = tones->n;
    for (int i = 0; i < tones->n; i++) {
        double power = 0;
        for (int rx = 0; rx < s->n_rx; rx++)
            power += stbc_normf(tones->each[i].gains[rx]) / (double)s->n_rx;
        s->tones[i].frequency = tones->each[i].frequency * job->phy.link.sps;
        s->tones[i].level_db = share_db(power, signal);
    }
}

static void report_senders(const stbc_job* job, stbc_burst_status* s)
{
    for (int i = 0; i < job->phy.senders; i++) {
        const stbc_sender_estimate* own = job->estimates.senders + i;
        if (!(own->power > 0))
            continue;
        s->stages[s->n_senders] = stbc_sender_stage(job, i);
        s->senders[s->n_senders].user = job->phy.link.downlink ? job->phy.link.user : i;
        s->senders[s->n_senders].snr_db =
            stbc_snr_db(own->power, job->burst.preamble.noise_var);
        s->senders[s->n_senders].cfo = job->burst.cfo + own->cfo;
        s->senders[s->n_senders++].delay = own->delay - first_delay(job);
    }
}

/* A failed payload may have misled the timing, and an error in that reads as multipath.
 */
static stbc_sounding sound(stbc_job* job, stbc_burst_status* s)
{
    const stbc_sync_params last = job->burst;
    const stbc_sounding sounding = job->ops->sound(job->waveform.state, job->source, s);
    if (s->stage != STBC_AT_PAYLOAD || job->phy.info.fft)
        return sounding;
    job->burst.position = job->header_position;
    job->burst.drift = 0;
    const stbc_sounding early = job->ops->sound(job->waveform.state, job->source, s);
    job->burst = last;
    return early.multipath < sounding.multipath / 4
               ? early
               : job->ops->sound(job->waveform.state, job->source, s);
}

static void report_figures(stbc_job* job, stbc_burst_status* s)
{
    const stbc_preamble* p = &job->burst.preamble;
    const double signal = signal_power(p);
    s->n_rx = job->config.n_rx;
    s->cfo = job->burst.cfo;
    s->ppm = job->burst.drift * 1e6;
    s->snr_db = stbc_snr_db(signal, p->noise_var);
    s->interference_db = in_db(p->whitener.shared);
    report_tones(job, report_antennas(job, s), s);
    report_senders(job, s);
    s->ending_db = ending_db(job, s);

    const stbc_sounding sounding = sound(job, s);
    s->change_db = share_db(sounding.change, signal);
    s->echo_db = share_db(sounding.multipath, signal);
    s->distortion_db = share_db(sounding.multipath + sounding.unexplained, signal);
}

void stbc_job_report(stbc_job* job, stbc_burst_stage stage, size_t length)
{
    const stbc_receiver_config* config = &job->config;
    if (!config->on_status ||
        (config->wants_status && !config->wants_status(stage, config->context)))
        return;
    stbc_burst_status status = { .stage = stage,
                                 .position = position_of(job, first_delay(job)),
                                 .length = (double)length * job->phy.link.sps,
                                 .noisy_share = job->noisy_share };
    if (stage != STBC_AT_LTF)
        report_figures(job, &status);
    config->on_status(&status, config->context);
}
