// SPDX-License-Identifier: GPL-3.0-or-later
/* Closed-loop baselines: maximum-ratio transmission (Lo, 1999) and antenna selection. */
#include "base/matrix.h"
#include "simulate/blocks.h"

enum { MOST_DELAY = 100000, SQUARINGS = 6 };

static stbc_status
parse(const char* text, stbc_pool* pool, stbc_precoding* p, stbc_error* error)
{
    enum { NONE, MRT, SELECT };
    static const char* const kinds[] = { "none", "mrt", "select", NULL };
    static const char *const keys[] = { "tx", "delay", NULL }, *const no_keys[] = {
        NULL
    };
    stbc_spec spec;
    int kind = NONE;
    STBC_TRY(stbc_spec_parse(text, pool, &spec, error));
    STBC_TRY(stbc_check_choice("precoding", spec.name, kinds, &kind, error));
    STBC_TRY(stbc_spec_allow(&spec, kinds[kind], kind == NONE ? no_keys : keys, error));
    *p = (stbc_precoding){ .n_tx = kind == NONE ? 0 : 2, .selects = kind == SELECT };
    STBC_TRY(stbc_spec_int(&spec, "tx", 1, STBC_MAX_ANTENNAS, &p->n_tx, error));
    return stbc_spec_int(&spec, "delay", 0, MOST_DELAY, &p->delay, error);
}

stbc_status
stbc_precoding_parse(const char* spec, stbc_precoding* precoding, stbc_error* error)
{
    stbc_pool pool = { 0 };
    const stbc_status status = parse(spec, &pool, precoding, error);
    stbc_pool_release(&pool);
    return status;
}

stbc_status stbc_precoding_init(stbc_simulator* s, stbc_error* error)
{
    const stbc_code_info* info = &s->code->info;
    const stbc_precoding* p = &s->config->precoding;
    STBC_TRY(stbc_check_range("precoding's tx", p->n_tx, 1, STBC_MAX_ANTENNAS, error));
    STBC_TRY(stbc_check_range("precoding's delay", p->delay, 0, MOST_DELAY, error));
    if (info->n_tx > 1 || info->block_len > 1 || info->differential ||
        s->config->link.users > 1 || s->config->link.downlink)
        return STBC_REFUSE(error,
                           "precoding sends one user's single stream: use the code siso, "
                           "and for any other the precoding none");
    if (stbc_channel_paths(s->channel) > (size_t)s->n_rx * s->n_inputs &&
        !s->config->channel.snapshots)
        return STBC_REFUSE(error, "precoding is simulated for flat fading");
    s->weights = STBC_NEW(&s->pool, stbc_cf, (size_t)(p->delay + 1) * p->n_tx);
    for (int tx = 0; tx < p->n_tx; tx++)
        s->sent[tx] = STBC_NEW(&s->pool, stbc_cf, s->span);
    STBC_TRY(stbc_pool_check(&s->pool, error));
    /* Until the first feedback arrives, the first antenna sends. */
    for (size_t i = 0; i <= (size_t)p->delay; i++)
        s->weights[i * p->n_tx] = 1;
    return STBC_OK;
}

static int largest_diagonal(int n, const stbc_cd* matrix)
{
    int best = 0;
    for (int i = 1; i < n; i++)
        if (creal(matrix[i * (n + 1)]) > creal(matrix[best * (n + 1)]))
            best = i;
    return best;
}

/* Of unit norm. The best weights are the strongest eigenvector of H^H H, to which each
 * column tends as that matrix is squared. With one receive antenna they all are. */
static void choose_weights(const stbc_simulator* s, stbc_cf* weights)
{
    const int n = s->n_inputs;
    stbc_cd gram[STBC_MAX_ENTRIES], squared[STBC_MAX_ENTRIES];
    memset(gram, 0, sizeof *gram * n * n);
    for (int rx = 0; rx < s->n_rx; rx++)
        for (int i = 0; i < n * n; i++)
            gram[i] += conj(s->taps[rx * n + i / n]) * s->taps[rx * n + i % n];
    int best = largest_diagonal(n, gram);
    memset(weights, 0, sizeof *weights * n);
    weights[best] = 1;
    if (s->config->precoding.selects || gram[best * (n + 1)] == 0)
        return;
    for (int round = 0; s->n_rx > 1 && round < SQUARINGS; round++) {
        stbc_matrix_multiply(n, gram, gram, squared);
        best = largest_diagonal(n, squared);
        for (int i = 0; i < n * n; i++)
            gram[i] = squared[i] / creal(squared[best * (n + 1)]);
    }
    double energy = 0;
    for (int tx = 0; tx < n; tx++)
        energy += stbc_norm(gram[tx * n + best]);
    for (int tx = 0; tx < n; tx++)
        weights[tx] = (stbc_cf)(gram[tx * n + best] / sqrt(energy));
}

void stbc_precode(stbc_simulator* s, size_t block)
{
    const int n = s->n_inputs;
    const uint64_t ring = (uint64_t)s->config->precoding.delay + 1;
    choose_weights(s, s->weights + s->n_weights++ % ring * n);
    const stbc_cf* weights = s->weights + s->n_weights % ring * n;
    for (int tx = 0; tx < n; tx++)
        ((stbc_cf*)s->sent[tx])[block] =
            weights[tx] * ((stbc_cf*)s->senders->samples[0])[block];
    for (int rx = 0; rx < s->n_rx; rx++) {
        stbc_cf sum = 0;
        for (int tx = 0; tx < n; tx++)
            sum += s->taps[rx * n + tx] * weights[tx];
        s->taps[rx] = sum;
    }
}
