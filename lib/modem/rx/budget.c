// SPDX-License-Identifier: GPL-3.0-or-later
/* How much a receiver spends on a field of a burst. */
#include "modem/rx/budget.h"

/* Nodes of a tree search for each block: where cheaper detectors have failed, and where
 * the power that came cannot have carried the packet. A search that is the only detector
 * has otherwise no limit but its own. */
enum { LAST_RESORT = 4000, HOPELESS = 100 };

static double factor(const stbc_job* job)
{
    return job->config.budget > 0 ? job->config.budget : 1;
}

/* Pilots and data that repeat pass for preambles, and a long header takes long to read.
 * So the samples of the headers that fail may be only so many times those of the stream,
 * after a start of so many periods. */
enum { HEADER_READINGS = 4, HEADER_CREDIT = 8192 };

static bool has_noise_gap(const stbc_job* job)
{
    const stbc_geometry* g = &job->waveform.geometry;
    const int64_t step = g->stf_sps, len = STBC_GAP_USED * step;
    double stf = 0, noise_gap = 0;
    for (int rx = 0; rx < job->config.n_rx; rx++) {
        const int64_t start = (int64_t)(job->burst.position + job->burst.delays[rx]),
                      in_stf = start + STBC_STF_HALF * step,
                      in_gap =
                          start + (int64_t)g->noise_gap * g->sps + STBC_GAP_EDGE * step;
        stf += stbc_window_energy(&job->window, rx, (stbc_span){ in_stf, in_stf + len });
        noise_gap +=
            stbc_window_energy(&job->window, rx, (stbc_span){ in_gap, in_gap + len });
    }
    return noise_gap < stf / 2;
}

bool stbc_job_affords_header(stbc_job* job)
{
    const double sps = job->waveform.geometry.sps, now = job->burst.position,
                 len = sps * (double)stbc_job_period(job, job->layout.header.end);
    if (job->spent_until > now + HEADER_CREDIT * sps && !has_noise_gap(job))
        return false;
    job->spent_until =
        fmax(job->spent_until, now) + len / (HEADER_READINGS * factor(job));
    return true;
}

/* It broke off, or noise has drowned it. On an uplink, the shortest packet must fit. */
static bool is_hopeless(stbc_job* job, const stbc_extent* extent)
{
    if (extent != &job->payloads || isinf(factor(job)))
        return false;
    size_t len = STBC_MAX_PAYLOAD;
    for (const stbc_delivery* d = job->deliveries; d < job->deliveries + job->phy.senders;
         d++)
        len = d->header.len && !d->passed ? STBC_MIN(len, d->header.len) : len;
    return stbc_frame_capacity(&job->decoder, stbc_job_frame(job, extent)) <
           8.0 * (double)len;
}

bool stbc_job_decode(stbc_job* job,
                     const stbc_extent* extent,
                     stbc_format output,
                     int rank)
{
    const stbc_detectors* detectors = stbc_detectors_for(&job->decoder, output);
    if (rank >= detectors->count)
        return false;
    const bool lacks_power =
        (rank || detectors->ranked[0]->searches) && is_hopeless(job, extent);
    const stbc_reading reading = { rank,
                                   factor(job) * (lacks_power ? HOPELESS
                                                  : rank      ? LAST_RESORT
                                                              : INFINITY),
                                   true };
    const bool is_read =
        !(rank && lacks_power) &&
        stbc_decode_frame(&job->decoder, stbc_job_frame(job, extent), output, reading);
    job->gave_up |= !is_read;
    return is_read;
}

void stbc_job_decode_soft(stbc_job* job)
{
    const stbc_detectors* detectors = stbc_detectors_for(&job->decoder, STBC_LLR);
    const bool is_lost =
        detectors->ranked[detectors->usual]->searches && stbc_n_missing(job, false);
    const double nodes = !is_lost                           ? INFINITY
                         : is_hopeless(job, &job->payloads) ? HOPELESS
                         : detectors->usual                 ? LAST_RESORT
                                                            : INFINITY;
    stbc_decode_frame(&job->decoder,
                      stbc_job_frame(job, &job->payloads),
                      STBC_LLR,
                      (stbc_reading){ detectors->usual, factor(job) * nodes, false });
}
