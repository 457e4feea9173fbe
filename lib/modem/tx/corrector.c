// SPDX-License-Identifier: GPL-3.0-or-later
/* Another carrier frequency, clock and start for a burst. */
#include "modem/tx/corrector.h"

#include "kernels/volk_ops.h"

void stbc_corrector_begin(stbc_corrector* c, size_t n_samples)
{
    c->now = c->next;
    c->n_samples = n_samples;
    c->n_taken = 0;
    stbc_resampler_tune(&c->resampler, c->now.ppm, c->now.delay);
    stbc_resampler_reset(&c->resampler);
    stbc_cf* before[STBC_MAX_ANTENNAS]; /* the burst's first sample is its input 0 */
    stbc_resampler_append(&c->resampler, (size_t)-c->resampler.end, before);
}

/* The burst's end has room for any clock, and zeros follow it. */
void stbc_corrector_read(stbc_corrector* c, size_t first, size_t n, stbc_cf* const* out)
{
    if (c->now.cfo == 0 && c->now.ppm == 0 && c->now.delay == 0) {
        c->read(c->source, first, n, out);
        return;
    }
    size_t done = stbc_resampler_read(&c->resampler, out, 0, n);
    while (done < n) {
        stbc_cf* room[STBC_MAX_ANTENNAS];
        const size_t count = STBC_MIN(c->n_samples - c->n_taken, STBC_RESAMPLER_CHUNK);
        stbc_resampler_append(&c->resampler, STBC_RESAMPLER_CHUNK, room);
        c->read(c->source, c->n_taken, count, room);
        c->n_taken += count;
        done += stbc_resampler_read(&c->resampler, out, done, n - done);
    }
    for (int tx = 0; tx < c->resampler.n_rx; tx++) {
        stbc_rotate(out[tx], c->now.cfo * (double)first, c->now.cfo, n);
        stbc_limit(out[tx], n, c->peak);
    }
}
