// SPDX-License-Identifier: GPL-3.0-or-later
/* From a symbol's subcarriers to its samples. */
#include "modem/ofdm/modulator.h"

#include <string.h>

stbc_status stbc_modulator_init(stbc_modulator* m,
                                const stbc_ofdm_format* f,
                                stbc_pool* pool,
                                stbc_error* error)
{
    const size_t stride = stbc_round_up(f->fft, STBC_PAD);
    *m = (stbc_modulator){ .format = f, .bins = STBC_NEW(pool, stbc_cf, 2 * stride) };
    STBC_TRY(stbc_pool_check(pool, error));
    m->samples = m->bins + stride;
    return stbc_fft_init(&m->fft, f->fft, 1, stride, m->bins, error);
}

void stbc_modulator_release(stbc_modulator* m) { stbc_fft_release(&m->fft); }

void stbc_modulator_write(const stbc_modulator* m, const stbc_cf* elements, stbc_cf* out)
{
    const stbc_ofdm_format* f = m->format;
    const size_t half = f->n_subcarriers / 2;
    memcpy(m->bins + f->fft - half, elements, sizeof *elements * half);
    memcpy(m->bins + 1, elements + half, sizeof *elements * half);
    stbc_fft_backward(&m->fft, m->bins, m->samples);
    memcpy(out, m->samples + f->fft - f->prefix, sizeof *out * f->prefix);
    memcpy(out + f->prefix, m->samples, sizeof *out * f->fft);
}
