// SPDX-License-Identifier: GPL-3.0-or-later
/* Each uplink sender's own carrier offset. */
#include "modem/single/sender_cfo.h"

#include "kernels/volk_ops.h"

#include <string.h>

enum {
    PERIOD = STBC_STF_PERIOD,
    MOST_PERIODS = (STBC_STF_LEN + 4 * STBC_MAX_DELAY + STBC_LTF_LEN) / PERIOD
};

/* A sender's gains agree with their neighbours by 1, and those of noise by about 0.3. */
#define STEADY 0.6

void stbc_sender_cfos_init(stbc_sender_cfos* c,
                           const stbc_single_format* f,
                           int n_rx,
                           stbc_pool* pool)
{
    const size_t len = f->ltf + STBC_LTF_LEN;
    *c = (stbc_sender_cfos){
        .format = f,
        .n_rx = n_rx,
        .len = len,
        .sent = STBC_NEW(pool, stbc_cf, f->chains * (f->max_delay + len)),
        .predicted = STBC_NEW(pool, stbc_cf, len * f->senders * n_rx)
    };
    for (int chain = 0; c->sent && chain < f->chains; chain++)
        stbc_preamble_write(
            f, chain, c->sent + chain * (f->max_delay + len) + f->max_delay);
}

static void predict(const stbc_sender_cfos* c, const stbc_cf* taps, const double* cfos)
{
    const stbc_single_format* f = c->format;
    memset(c->predicted, 0, sizeof(stbc_cf) * c->len * f->senders * c->n_rx);
    for (int chain = 0; chain < f->chains; chain++)
        for (int rx = 0; rx < c->n_rx; rx++)
            for (int tap = 0; tap <= f->max_delay; tap++)
                stbc_add_scaled(
                    c->predicted + (chain / f->code->info.n_tx * c->n_rx + rx) * c->len,
                    c->sent + chain * (f->max_delay + c->len) + f->max_delay - tap,
                    *taps++,
                    c->len);
    for (int row = 0; row < f->senders * c->n_rx; row++)
        stbc_rotate(c->predicted + row * c->len, 0, cfos[row / c->n_rx], c->len);
}

/* Of one period of rows[n_rx] with a sender's prediction. */
static stbc_cd
correlate(const stbc_sender_cfos* c, stbc_cf* const* rows, int sender, size_t at)
{
    stbc_cd total = 0;
    for (int rx = 0; rx < c->n_rx; rx++) {
        stbc_cf sum;
        volk_32fc_x2_conjugate_dot_prod_32fc_u(&sum,
                                               rows[rx] + at,
                                               c->predicted +
                                                   (sender * c->n_rx + rx) * c->len + at,
                                               PERIOD);
        total += sum;
    }
    return total;
}

/* Gains have a size of 1, so the noise is the ridge. */
static void solve(const stbc_sender_cfos* c,
                  stbc_cf* const* symbols,
                  size_t at,
                  double noise_var,
                  stbc_cd* gains)
{
    const int n = c->format->senders;
    stbc_cd gram[STBC_MAX_USERS * STBC_MAX_USERS];
    for (int j = 0; j < n; j++) {
        stbc_cf* own[STBC_MAX_ANTENNAS] = { NULL };
        for (int rx = 0; rx < c->n_rx; rx++)
            own[rx] = c->predicted + (j * c->n_rx + rx) * c->len;
        for (int i = j; i < n; i++)
            gram[i * n + j] = correlate(c, own, i, at) + (i == j ? noise_var : 0);
        gains[j] = correlate(c, symbols, j, at);
    }
    stbc_matrix_cholesky(n, gram);
    stbc_matrix_solve(n, gram, gains);
}

static stbc_cd lagged(stbc_cd (*gains)[STBC_MAX_USERS], int sender, int n, int lag)
{
    stbc_cd sum = 0;
    for (int k = lag; k < n; k++)
        sum += gains[k][sender] * conj(gains[k - lag][sender]);
    return sum / (n - lag);
}

void stbc_sender_cfos_refine(const stbc_sender_cfos* c,
                             stbc_cf* const* symbols,
                             const stbc_cf* taps,
                             double noise_var,
                             double* cfos)
{
    /* A lag of two thirds of the periods is the most precise (Tufvesson, Edfors and
     * Faulkner, 1999). The shortest one tells its whole cycles. */
    const int n = (int)c->len / PERIOD, lag = 2 * n / 3;
    stbc_cd gains[MOST_PERIODS][STBC_MAX_USERS];
    predict(c, taps, cfos);
    for (int k = 0; k < n; k++)
        solve(c, symbols, (size_t)k * PERIOD, noise_var, gains[k]);
    for (int i = 0; i < c->format->senders; i++) {
        const stbc_cd near = lagged(gains, i, n, 1);
        const double rough = stbc_turns(near),
                     rest =
                         stbc_turns(lagged(gains, i, n, lag) * stbc_phasor(-rough * lag));
        const bool is_there = cabs(near) > STEADY * creal(lagged(gains, i, n, 0));
        cfos[i] =
            is_there && isfinite(rest) ? cfos[i] + (rough + rest / lag) / PERIOD : 0;
    }
}
