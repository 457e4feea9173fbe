// SPDX-License-Identifier: GPL-3.0-or-later
/* `dfe`: decorrelates the users and whitens the noise (50, 52), then equalises each run
 * with an MMSE block decision-feedback equaliser on its Toeplitz system (section V-A).
 *
 * That equaliser is the linear one, plus a prediction of each symbol's error from the
 * errors of those decided before it. The guard's zeros are the first of them. Levinson's
 * recursion gives the predictors of every order. The order stops growing at a limit,
 * which keeps the cost linear in the block; short blocks get the exact equaliser. */
#include "codes/trstbc/trstbc.h"

enum { LEAST_LIMIT = 32, MAX_ORDER = 4 * STBC_MAX_MEMORY, GROUP = STBC_BATCH / 2 };

typedef struct {
    stbc_cf *filter, *predictors;
    float unbias[MAX_ORDER + 1], precision[MAX_ORDER + 1];
    stbc_cf* runs; /* GROUP pairs */
} equaliser;

typedef struct {
    stbc_bins bins;
    int order;
    equaliser users[STBC_MAX_USERS];
    stbc_cf* lanes; /* [n_bins][runs], from the guard on */
    float* scratch;
} detector;

static stbc_status
create(stbc_decoder* decoder, const stbc_spec* options, stbc_error* error)
{
    (void)options;
    stbc_pool* pool = &decoder->pool;
    STBC_TRY(stbc_bins_create(decoder, sizeof(detector), error));
    decoder->weighs_noise = true;
    detector* d = decoder->own;
    const stbc_bins* b = &d->bins;
    d->order = STBC_MIN(b->n_bins - 1, STBC_MAX(LEAST_LIMIT, 4 * b->memory));
    for (int user = 0; user < decoder->users; user++) {
        d->users[user].filter = STBC_NEW(pool, stbc_cf, decoder->n_rx * b->pair);
        d->users[user].predictors =
            STBC_NEW(pool, stbc_cf, d->order * (d->order + 1) / 2);
        d->users[user].runs = STBC_NEW(pool, stbc_cf, GROUP * b->pair);
    }
    d->lanes = STBC_NEW(pool, stbc_cf, b->n_bins * STBC_BATCH);
    d->scratch = STBC_NEW(pool, float, 2 * b->n_bins * STBC_BATCH);
    return STBC_OK;
}

/* From the autocorrelation of the linear equaliser's error. */
static void levinson(const stbc_cf* correlation, int order, equaliser* e)
{
    stbc_cd a[MAX_ORDER] = { 0 };
    double error = crealf(correlation[0]) * (1 + 1e-5); /* a margin for float rounding */
    for (int p = 0;; p++) {
        const bool informed = error < 1 - 1e-4;
        e->unbias[p] = informed ? (float)(1 / (1 - error)) : 0;
        e->precision[p] = informed ? (float)((1 - error) / error) : 0;
        for (int j = 0; j < p; j++)
            e->predictors[p * (p - 1) / 2 + j] = (stbc_cf)a[j];
        if (p == order)
            return;
        stbc_cd reflection = correlation[p + 1];
        for (int j = 0; j < p; j++)
            reflection -= a[j] * correlation[p - j];
        reflection /= error;
        if (!(stbc_norm(reflection) < 1))
            reflection = 0;
        for (int j = 0; 2 * j < p; j++) {
            const stbc_cd low = a[j], high = a[p - 1 - j];
            a[j] = low - reflection * conj(high);
            a[p - 1 - j] = high - reflection * conj(low);
        }
        a[p] = reflection;
        error *= 1 - stbc_norm(reflection);
    }
}

static void prepare(stbc_decoder* decoder)
{
    static const int everyone[STBC_MAX_USERS] = STBC_IN_ORDER;
    detector* d = decoder->own;
    stbc_bins* b = &d->bins;
    stbc_bins_transform_channel(decoder);
    stbc_bins_solve(decoder, everyone, decoder->users, 0);
    for (int user = 0; user < decoder->users; user++) {
        for (int i = 0; i < b->n_bins; i++) {
            const float power = b->powers[user * b->stride + i],
                        total = (power + decoder->noise) * (float)b->n_bins;
            b->ridges[i] = power / total;
            b->spectrum[i] = decoder->noise / total;
        }
        stbc_bins_scale(decoder,
                        b->solved + user * decoder->n_rx * b->pair,
                        b->ridges,
                        d->users[user].filter);
        stbc_fft_backward(&b->fft, b->spectrum, b->runs);
        levinson(b->runs, d->order, d->users + user);
    }
}

/* Feeds back within each of some blocks' runs, with one run in each lane. */
static void feed_back(const stbc_decoder* decoder, const equaliser* e, int n_runs)
{
    detector* d = decoder->own;
    const stbc_bins* b = &d->bins;
    const stbc_kernels* kernels = decoder->kernels;
    const stbc_prediction prediction = { &decoder->code->modulation->grid,
                                         e->predictors,
                                         e->unbias,
                                         d->order,
                                         b->n_bins,
                                         b->memory,
                                         d->scratch };
    stbc_cf* data = d->lanes + b->memory * n_runs;
    kernels->merge(e->runs + b->run, b->stride, n_runs, b->memory, d->lanes);
    kernels->merge(e->runs, b->stride, n_runs, b->run, data);
    kernels->predict_errors(&prediction, n_runs, d->lanes);
    kernels->split(data, 0, n_runs, b->run, e->runs, b->stride);
}

static void
decode(stbc_decoder* decoder, const void* const* in, size_t n, void* const* out)
{
    detector* d = decoder->own;
    stbc_bins* b = &d->bins;
    for (size_t done = 0; done < n; done += GROUP) {
        const int count = (int)STBC_MIN(n - done, GROUP);
        for (int block = 0; block < count; block++) {
            stbc_bins_receive(decoder, in, done + block);
            for (int user = 0; user < decoder->users; user++) {
                stbc_cf* runs = d->users[user].runs + block * b->pair;
                stbc_bins_equalise(decoder, d->users[user].filter, runs);
                stbc_bins_turn(decoder, user, -1, runs);
            }
        }
        for (int user = 0; user < decoder->users; user++) {
            const equaliser* e = d->users + user;
            feed_back(decoder, e, 2 * count);
            for (int i = 0; decoder->output == STBC_LLR && i < 2 * b->run; i++)
                b->precisions[i] = b->precisions[b->pair + i] =
                    e->precision[STBC_MIN(b->memory + i / 2, d->order)];
            for (int block = 0; block < count; block++)
                stbc_bins_write(
                    decoder, e->runs + block * b->pair, out[user], done + block);
        }
    }
}

const stbc_detector stbc_trstbc_dfe = { .name = "dfe",
                                        .check = stbc_bins_check_users,
                                        .create = create,
                                        .destroy = stbc_bins_destroy,
                                        .prepare = prepare,
                                        .decode = decode };
