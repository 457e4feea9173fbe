// SPDX-License-Identifier: GPL-3.0-or-later
/* Expectation propagation on equation (41), j (Y1 - Y0) = (Y1 + Y0) A + noise: a linear
 * code A, with the sum of two blocks as its channel. */
#include "codes/cayley/cayley.h"
#include "codes/dispersion/varying.h"

typedef struct {
    stbc_varying varying;
    stbc_cf last[STBC_MAX_ENTRIES];                     /* [n_rx][n_tx] */
    stbc_cf sums[STBC_STRIP * STBC_MAX_ENTRIES];        /* the same for each block */
    stbc_cf differences[STBC_STRIP * STBC_MAX_ENTRIES]; /* [n_rx][STBC_STRIP][n_tx] */
} detector;

static stbc_status
create(stbc_decoder* decoder, const stbc_spec* options, stbc_error* error)
{
    (void)options;
    detector* d = decoder->own = STBC_NEW(&decoder->pool, detector, 1);
    STBC_TRY(stbc_pool_check(&decoder->pool, error));
    STBC_TRY(stbc_varying_init(&d->varying, decoder, STBC_EP, error));
    d->varying.inflation = 2 * stbc_cayley_colouring(decoder->code);
    return STBC_OK;
}

static void start(stbc_decoder* decoder, const void* const* in)
{
    stbc_fetch_block(decoder, in, 0, ((detector*)decoder->own)->last);
}

static void
decode(stbc_decoder* decoder, const void* const* in, size_t n, void* const* out)
{
    detector* d = decoder->own;
    const size_t len = decoder->code->info.n_tx, n_links = len * decoder->n_rx;
    for (size_t done = 0; done < n; done += STBC_STRIP) {
        const size_t count = STBC_MIN(n - done, STBC_STRIP);
        const void* differences[STBC_MAX_ANTENNAS];
        for (int rx = 0; rx < decoder->n_rx; rx++) {
            const stbc_cf* now = (const stbc_cf*)in[rx] + done * len;
            stbc_cf *to = d->differences + len * rx * STBC_STRIP,
                    *last = d->last + rx * len;
            differences[rx] = to;
            for (size_t block = 0; block < count; block++)
                for (size_t t = 0; t < len; t++, now++) {
                    const stbc_cf step = *now - last[t];
                    d->sums[block * n_links + rx * len + t] = *now + last[t];
                    *to++ = stbc_complexf(-cimagf(step), crealf(step));
                    last[t] = *now;
                }
        }
        void* to =
            (char*)out[0] + done * stbc_block_bytes(decoder->code, decoder->output);
        stbc_varying_decode(&d->varying,
                            decoder,
                            differences,
                            (stbc_links){ d->sums, n_links, 1 },
                            count,
                            &to);
    }
}

const stbc_detector stbc_cayley_ep = {
    .name = "ep", .create = create, .start = start, .decode = decode
};
