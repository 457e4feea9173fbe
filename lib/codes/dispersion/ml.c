// SPDX-License-Identifier: GPL-3.0-or-later
/* Exact maximum likelihood over all users' symbols, by sphere search. */
#include "codes/dispersion/search.h"
#include "codes/dispersion/whole.h"

#include <string.h>

/* A search through so few costs no more than `ep` does. */
enum { QUICK_BITS = 8 };

static void prepare(stbc_decoder* decoder)
{
    stbc_search* s = decoder->own;
    stbc_tile_links(
        decoder, stbc_held_links(decoder), 0, STBC_BATCH, s->channel[0], STBC_BATCH);
    stbc_search_factor(s, decoder->noise, true);
}

static void write_llrs(stbc_decoder* decoder, int count, void* const* out, size_t block)
{
    stbc_search* s = decoder->own;
    const int n_bits = decoder->code->info.bits_per_block;
    const float noise = stbc_llr_noise(decoder),
                clip = decoder->noise_var > 0 ? decoder->llr_limit * noise : INFINITY;
    for (int lane = 0; lane < count; lane++) {
        float margins[3 * STBC_MAX_DIMS];
        stbc_sphere_margins(&s->sphere, lane, clip, margins);
        for (int user = 0; user < decoder->users; user++)
            memcpy((float*)out[user] + (block + lane) * n_bits,
                   margins + user * n_bits,
                   sizeof(float) * n_bits);
    }
    for (int user = 0; user < decoder->users; user++)
        stbc_scale_finite(
            (float*)out[user] + block * n_bits, (size_t)count * n_bits, 1 / noise);
}

/* Without `links.taps`, the channel is the one that was prepared for. */
static void search(stbc_decoder* decoder,
                   const void* const* in,
                   stbc_links links,
                   size_t n,
                   void* const* out)
{
    stbc_search* s = decoder->own;
    for (size_t done = 0; done < n; done += STBC_BATCH) {
        const int count = (int)STBC_MIN(n - done, STBC_BATCH);
        if (links.taps) {
            stbc_tile_links(decoder, links, done, count, s->channel[0], STBC_BATCH);
            stbc_search_factor(s, decoder->noise_var, false);
            decoder->prepared = false;
        }
        stbc_tile_blocks(
            decoder, in, done, count, s->sphere.lattice.target[0], STBC_BATCH);
        stbc_sphere_begin(&s->sphere);
        if (decoder->output == STBC_LLR) {
            write_llrs(decoder, count, out, done);
        } else {
            stbc_sphere_best(&s->sphere, count);
            stbc_search_write(s, decoder, count, out, done);
        }
    }
}

static void
decode(stbc_decoder* decoder, const void* const* in, size_t n, void* const* out)
{
    search(decoder, in, (stbc_links){ NULL, 0, 0 }, n, out);
}

static stbc_status
create(stbc_decoder* decoder, const stbc_spec* options, stbc_error* error)
{
    const stbc_dispersion* code = decoder->code->own;
    if (code->orthogonal && decoder->users == 1) {
        STBC_TRY(stbc_search_budget(options, &(int){ 0 }, error));
        if (stbc_spec_get(options, "nodes"))
            decoder->warning = "nodes= has no effect: one user of an orthogonal code "
                               "needs no search";
        decoder->detector = &stbc_dispersion_mmse; /* which is then the ML combiner */
        return decoder->detector->create(decoder, options, error);
    }
    if (decoder->output == STBC_LLR &&
        decoder->users * decoder->code->info.bits_per_block > QUICK_BITS)
        decoder->cheaper = &stbc_dispersion_ep;
    if (stbc_whole_suits(decoder) && !stbc_spec_get(options, "nodes")) {
        decoder->detector = &stbc_dispersion_whole;
        return decoder->detector->create(decoder, options, error);
    }
    decoder->decode_varying = search;
    decoder->own = STBC_NEW(&decoder->pool, stbc_search, 1);
    STBC_TRY(stbc_pool_check(&decoder->pool, error));
    return stbc_search_init(decoder->own, decoder, options, error);
}

static const char* const keys[] = { "nodes", "clip", NULL };

const stbc_detector stbc_dispersion_ml = { .name = "ml",
                                           .keys = keys,
                                           .check = stbc_dispersion_check_antennas,
                                           .create = create,
                                           .prepare = prepare,
                                           .decode = decode };
