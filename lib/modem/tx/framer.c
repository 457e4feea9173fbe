// SPDX-License-Identifier: GPL-3.0-or-later
/* Lays an encoder's blocks out as a frame's payload. */
#include "modem/tx/framer.h"

#include "kernels/volk_ops.h"

#include <string.h>

/* Rounding may pass the peak's power by this factor. That is limited, but not counted. */
#define ROUNDING 1.01f

/* The waveform's own peak rests on the code's. */
static size_t limit(const stbc_code* code, void* samples, size_t n)
{
    const float peak = (float)code->peak;
    const int parts = code->info.real_samples ? 1 : 2;
    size_t n_limited = 0;
    for (float *x = samples, *end = x + parts * n; x < end; x += parts) {
        const float power = x[0] * x[0] + (parts > 1 ? x[1] * x[1] : 0);
        if (power <= peak * peak)
            continue;
        n_limited += !(power < ROUNDING * peak * peak);
        for (int i = 0; i < parts; i++)
            x[i] = isfinite(power) ? x[i] * (peak / sqrtf(power)) : 0;
    }
    return n_limited;
}

/* A differential code's lane begins with the block before its data, as its reference.
 * What a coherent code's lanes have to spare is filled with the frame's first blocks
 * again. */
size_t
stbc_lay_out_frame(const stbc_stream* s, const void* const* samples, const float* signs)
{
    const stbc_layout* l = &s->layout;
    const stbc_field* field = &s->payload;
    const stbc_code_info* info = &l->code->info;
    const size_t size = info->block_len * stbc_sample_size(l->code);
    const bool is_along = info->differential || l->lanes == 1;
    size_t n_limited = 0;
    for (int tx = 0; tx < info->n_tx; tx++) {
        char* to = stbc_stream_at(s, tx, l->header.n_blocks * l->lanes);
        for (size_t lane = 0; lane < l->lanes; lane++)
            for (size_t block = 0, n; block < field->n_blocks;
                 block += n, to += n * size) {
                const size_t index = stbc_frame_index(l, field, lane, block),
                             from = info->differential ? stbc_lane_start(l, field, lane)
                                                       : index % field->n_needed;
                n = is_along ? STBC_MIN(field->n_blocks - block,
                                        field->n_needed + info->differential)
                             : 1;
                memcpy(to, (const char*)samples[tx] + from * size, n * size);
                n_limited += limit(l->code, to, n * info->block_len);
                if (!info->real_samples) /* the waveform gives pulses their signs */
                    stbc_scramble_blocks(
                        signs, info, index, n, (stbc_cf*)to, (stbc_cf*)to);
            }
    }
    return n_limited;
}
