// SPDX-License-Identifier: GPL-3.0-or-later
/* A sphere search over the coordinates of a linear code, with its options. */
#include "codes/dispersion/search.h"

#include "kernels/volk_ops.h"

stbc_status stbc_search_budget(const stbc_spec* options, int* budget, stbc_error* error)
{
    *budget = STBC_SPHERE_NODES;
    return stbc_spec_int(options, "nodes", 1, 2000000000, budget, error);
}

stbc_status stbc_search_init(stbc_search* s,
                             stbc_decoder* decoder,
                             const stbc_spec* options,
                             stbc_error* error)
{
    const stbc_dispersion* code = decoder->code->own;
    int budget;
    decoder->searches = true;
    STBC_TRY(stbc_search_budget(options, &budget, error));
    for (int lane = 0; lane < STBC_BATCH; lane++)
        s->unit[lane] = decoder->code->modulation->grid.unit;
    s->model = (stbc_lattice_model){ code->terms, code->n_terms,  decoder->n_rx,
                                     code->n_tx,  decoder->users, code->block_len };
    return stbc_sphere_init(&s->sphere,
                            2 * decoder->n_rx * code->block_len,
                            decoder->users * code->n_dims,
                            &decoder->code->modulation->grid,
                            budget,
                            &decoder->effort,
                            &decoder->pool,
                            error);
}

void stbc_search_factor(stbc_search* s, float noise, bool shared)
{
    s->sphere.kernels->lattice_build(&s->model, s->channel, &s->sphere.lattice);
    stbc_sphere_factor(&s->sphere, noise, shared);
}

void stbc_search_write(
    stbc_search* s, const stbc_decoder* decoder, size_t n, void* const* out, size_t block)
{
    static const float zeros[STBC_BATCH * STBC_MAX_SYMBOLS];
    const stbc_dispersion* code = decoder->code->own;
    const bool is_real = decoder->code->modulation->grid.n_axes == 1;
    const unsigned n_symbols = (unsigned)n * code->n_symbols;
    for (int user = 0; user < decoder->users; user++) {
        decoder->kernels->untile(s->sphere.lattice.best[user * code->n_dims],
                                 STBC_BATCH,
                                 code->n_dims,
                                 s->unit,
                                 n,
                                 is_real ? s->levels : (float*)s->coordinates);
        if (is_real)
            volk_32f_x2_interleave_32fc(s->coordinates, s->levels, zeros, n_symbols);
        stbc_demap(
            decoder, s->coordinates, NULL, n_symbols, out[user], block * code->n_symbols);
    }
}
