// SPDX-License-Identifier: GPL-3.0-or-later
/* Decision feedback: the reference comes from past blocks, each carried forward by the
 * decisions since. For `feedback` it is their running mean, R = a V R + (1 - a) X, which
 * is less noisy than one block as long as the channel holds still for about 1 / (1 - a)
 * blocks. For `predict` it is a linear prediction, which follows fast fading too. */
#include "codes/dustm/metric.h"
#include "codes/dustm/predictor.h"

#include <string.h>

typedef struct {
    stbc_dustm_metric metric;
    float a;
    stbc_predictor* predictor;           /* or NULL for the running mean */
    float reference_noise;               /* over the noise of one block */
    stbc_cf reference[STBC_MAX_ENTRIES]; /* [n_rx][n_tx] */
    float* words;                        /* as best_word_single takes them */
    size_t stride;
} detector;

static stbc_status
create(stbc_decoder* decoder, const stbc_spec* options, stbc_error* error)
{
    double a = 0.8;
    STBC_TRY(stbc_spec_number(options, "a", 0, 0.999, &a, error));
    detector* d = decoder->own = STBC_NEW(&decoder->pool, detector, 1);
    STBC_TRY(stbc_pool_check(&decoder->pool, error));
    STBC_TRY(stbc_dustm_metric_init(&d->metric, decoder, error));
    d->a = (float)a;
    d->stride = stbc_round_up(d->metric.n_words, STBC_PAD);
    d->words = STBC_NEW(&decoder->pool, float, d->stride * 2 * d->metric.n_entries);
    STBC_TRY(stbc_pool_check(&decoder->pool, error));
    for (int w = 0; w < (int)d->stride; w++)
        stbc_dustm_metric_word(&d->metric,
                               decoder->code->own,
                               w < d->metric.n_words ? w : 0,
                               d->words + w,
                               d->stride);
    return STBC_OK;
}

static stbc_status
create_predicting(stbc_decoder* decoder, const stbc_spec* options, stbc_error* error)
{
    STBC_TRY(create(decoder, options, error));
    ((detector*)decoder->own)->predictor = STBC_NEW(&decoder->pool, stbc_predictor, 1);
    return stbc_pool_check(&decoder->pool, error);
}

static void start_from(detector* d, const stbc_cf* x, int n_samples)
{
    memcpy(d->reference, x, sizeof *x * n_samples);
    d->reference_noise = 1;
    if (d->predictor)
        stbc_predictor_start(d->predictor, x, n_samples);
}

static void start(stbc_decoder* decoder, const void* const* in)
{
    detector* d = decoder->own;
    stbc_cf x[STBC_MAX_ENTRIES];
    stbc_fetch_block(decoder, in, 0, x);
    start_from(d, x, decoder->n_rx * decoder->code->info.n_tx);
    d->metric.noise = (stbc_noise_tracker){ 0 };
}

/* to += weight V from, for the codeword V of a symbol. */
static inline void add_carried(const stbc_decoder* decoder,
                               int symbol,
                               float weight,
                               const stbc_cf* from,
                               stbc_cf* to)
{
    const detector* d = decoder->own;
    const int n_tx = decoder->code->info.n_tx, n_entries = d->metric.n_entries;
    for (int k = 0; k < n_entries; k++) {
        const stbc_cf v =
            weight * stbc_complexf(d->words[k * d->stride + symbol],
                                   d->words[(n_entries + k) * d->stride + symbol]);
        for (int at = 0; at < decoder->n_rx * n_tx; at += n_tx)
            to[at + d->metric.row[k]] += v * from[at + d->metric.column[k]];
    }
}

static void move_on(stbc_decoder* decoder, const stbc_cf* x, int symbol, int n_samples)
{
    detector* d = decoder->own;
    stbc_predictor* p = d->predictor;
    if (p) {
        for (int i = STBC_PREDICTOR_TAPS; i > 0; i--) {
            memset(p->blocks[i], 0, sizeof *x * n_samples);
            add_carried(decoder, symbol, 1, p->blocks[i - 1], p->blocks[i]);
        }
        d->reference_noise = stbc_predictor_add(p, x, d->reference);
        return;
    }
    stbc_cf next[STBC_MAX_ENTRIES];
    for (int k = 0; k < n_samples; k++)
        next[k] = (1 - d->a) * x[k];
    add_carried(decoder, symbol, d->a, d->reference, next);
    for (int k = 0; k < n_samples; k++)
        d->reference[k] = next[k];
    d->reference_noise = d->a * d->a * d->reference_noise + (1 - d->a) * (1 - d->a);
}

/* Decides one block and moves the reference on. Leaves column i of the metric's tile. */
static int step(stbc_decoder* decoder, const stbc_cf* x, size_t i)
{
    detector* d = decoder->own;
    stbc_dustm_metric* metric = &d->metric;
    const int n_tx = decoder->code->info.n_tx, n_entries = metric->n_entries;
    const int n_samples = decoder->n_rx * n_tx;

    float features[2 * STBC_MAX_ENTRIES], block_energy = 0, reference_energy = 0;
    for (int k = 0; k < n_entries; k++) {
        stbc_cf sum = 0;
        for (int at = 0; at < n_samples; at += n_tx)
            sum += x[at + metric->row[k]] * conjf(d->reference[at + metric->column[k]]);
        metric->features[k * STBC_TILE + i] = features[k] = crealf(sum);
        metric->features[(n_entries + k) * STBC_TILE + i] = features[n_entries + k] =
            cimagf(sum);
    }
    const int symbol = decoder->kernels->best_word_single(
        d->words, metric->n_words, 2 * n_entries, features);

    for (int k = 0; k < n_samples; k++) {
        block_energy += stbc_normf(x[k]);
        reference_energy += stbc_normf(d->reference[k]);
    }
    metric->energy[i] = block_energy + reference_energy;
    metric->inflation[i] = 1 + d->reference_noise;

    /* After NaN or silence there is nothing to remember, and a reference far above the
     * signal would take long to fade: start again from this block. */
    if (reference_energy > 0 && reference_energy < 1e4f * block_energy &&
        block_energy < INFINITY)
        move_on(decoder, x, symbol, n_samples);
    else
        start_from(d, x, n_samples);
    return symbol;
}

static void
decode(stbc_decoder* decoder, const void* const* in, size_t n, void* const* out)
{
    detector* d = decoder->own;
    const stbc_dustm* dustm = decoder->code->own;
    int32_t decided[STBC_TILE];
    for (size_t i = 0; i < n; i++) {
        stbc_cf x[STBC_MAX_ENTRIES];
        stbc_fetch_block(decoder, in, i, x);
        decided[i] = step(decoder, x, i);
    }
    if (decoder->output == STBC_LLR) {
        stbc_dustm_metric_decide(&d->metric, decoder, n, out[0]);
    } else if (decoder->output == STBC_SYMBOLS) {
        memcpy(out[0], decided, sizeof *decided * n);
    } else {
        decoder->kernels->look_up(
            dustm->label_of_symbol, dustm->n_labels, 1, decided, n, decided);
        decoder->kernels->unpack_labels(
            decided, decoder->code->info.bits_per_block, n, out[0]);
    }
}

static const char* const keys[] = { "a", NULL };

const stbc_detector stbc_dustm_feedback = {
    .name = "feedback", .keys = keys, .create = create, .start = start, .decode = decode
};

const stbc_detector stbc_dustm_predict = {
    .name = "predict", .create = create_predicting, .start = start, .decode = decode
};
