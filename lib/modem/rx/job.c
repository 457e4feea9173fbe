// SPDX-License-Identifier: GPL-3.0-or-later
/* The parts of a job. */
#include "modem/rx/job.h"

int64_t stbc_job_longest(const stbc_job* job)
{
    const stbc_geometry* g = &job->waveform.geometry;
    return (int64_t)(stbc_period_of(g, job->layout.longest.end) + 2 * g->spare) * g->sps;
}

stbc_status stbc_job_init(stbc_job* job,
                          const stbc_code* code,
                          const stbc_receiver_config* config,
                          stbc_pool* pool,
                          stbc_error* error)
{
    job->config = *config;
    if (!(config->budget >= 0))
        return STBC_REFUSE(
            error,
            "budget=%g is out of range: use a factor above 0, or inf for no limit",
            config->budget);
    STBC_TRY(stbc_phy_init(&job->phy, code, &config->link, config->waveform, error));
    const stbc_waveform* waveform = job->phy.waveform;
    job->ops = waveform->rx;
    job->source = (stbc_source){ &job->window, &job->cleaner };
    STBC_TRY(waveform->lay_out(code, &job->phy, &job->layout, error));
    stbc_packer_init(&job->packer, &config->fec, waveform->scatters_bits, pool);
    const size_t n_paths = (size_t)config->n_rx * code->info.n_tx *
                           (code->info.memory + 1) * job->layout.lanes;
    job->header.field = job->layout.header;
    for (int i = 0; i < job->phy.senders; i++) {
        job->header.parts[i] = job->layout.header;
        job->deliveries[i].bytes = STBC_NEW(pool, uint8_t, STBC_MAX_PAYLOAD);
        job->deliveries[i].channel = STBC_NEW(pool, stbc_cf, n_paths);
    }
    STBC_TRY(stbc_pool_check(pool, error));
    const stbc_rx_settings settings = { pool,
                                        &job->phy,
                                        &job->layout,
                                        job->packer.pn,
                                        stbc_frame_decider(&job->decoder),
                                        config->n_rx,
                                        config->on_status };
    STBC_TRY(job->ops->create(&settings, &job->waveform, error));
    STBC_TRY(stbc_frame_decoder_init(
        &job->decoder, &settings, config, job->waveform.fingers, error));
    const stbc_geometry* g = &job->waveform.geometry;
    return stbc_cleaner_init(&job->cleaner,
                             config->n_rx,
                             (int64_t)g->tone_look * g->sps,
                             (int64_t)g->blanking_interval * g->sps,
                             stbc_job_longest(job) + STBC_ACQUIRE_LATENCY * g->stf_sps,
                             pool,
                             error);
}

void stbc_job_release(stbc_job* job)
{
    if (job->waveform.state)
        job->ops->destroy(job->waveform.state);
    stbc_frame_decoder_release(&job->decoder);
    stbc_cleaner_release(&job->cleaner);
}
