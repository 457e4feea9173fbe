// SPDX-License-Identifier: GPL-3.0-or-later
/* With R the pilots' covariance, w = (R + noise)^-1 y comes from Cholesky's factor. A
 * subcarrier's estimate is its own covariance with the pilots times w. */
#include "modem/ofdm/smoother.h"

/* Floats can solve it while the noise is this share of the signal or more. */
#define LEAST_NOISE 1e-5

typedef struct {
    int n;
    int subcarriers[STBC_BAND], bins[STBC_BAND];
} comb;

void stbc_smoother_init(stbc_smoother* s, const stbc_ofdm_format* f, stbc_pool* pool)
{
    *s = (stbc_smoother){ .format = f,
                          .factor = STBC_NEW(pool, stbc_cd, STBC_BAND * STBC_BAND),
                          .down = STBC_NEW(pool, stbc_cf, STBC_BAND * STBC_BAND),
                          .up = STBC_NEW(pool, stbc_cf, STBC_BAND * STBC_BAND),
                          .halfway = STBC_NEW(pool, stbc_cf, STBC_BAND * STBC_COLUMNS),
                          .solved = STBC_NEW(pool, stbc_cf, STBC_BAND * STBC_COLUMNS) };
}

static stbc_cf covariance(const stbc_profile* p, int apart)
{
    return apart < 0 ? conjf(p->covariance[-apart]) : p->covariance[apart];
}

static void
factor(const stbc_smoother* s, const stbc_profile* p, const comb* c, double noise)
{
    const int n = c->n;
    stbc_cd* l = s->factor;
    for (int i = 0; i < n; i++)
        for (int j = 0; j <= i; j++)
            l[i * n + j] = p->covariance[c->bins[i] - c->bins[j]] + (i == j ? noise : 0);
    stbc_matrix_cholesky(n, l);
    for (int i = 0; i < n; i++) {
        const double inverse = 1 / creal(l[i * n + i]);
        s->down[i * n + i] = s->up[i * n + i] = (float)inverse;
        for (int j = 0; j < i; j++)
            s->down[i * n + j] = (stbc_cf)(-inverse * l[i * n + j]);
        for (int j = i + 1; j < n; j++)
            s->up[i * n + j] = (stbc_cf)(-inverse * conj(l[j * n + i]));
    }
}

static void mix(const stbc_cf* weights,
                const stbc_cf* const* rows,
                int n_rows,
                size_t n,
                stbc_cf* out)
{
    stbc_kernels_active()->mix(&(stbc_mixture){ weights, n_rows, n, n, n }, rows, 1, out);
}

/* Leaves rows[pilot] pointing at w. */
static void solve(const stbc_smoother* s,
                  const comb* c,
                  const stbc_cf* elements,
                  size_t n,
                  const stbc_cf** rows)
{
    for (int i = 0; i < c->n; i++) {
        rows[i] = elements + c->subcarriers[i] * STBC_COLUMNS;
        mix(s->down + i * c->n, rows, i + 1, n, s->halfway + i * STBC_COLUMNS);
        rows[i] = s->halfway + i * STBC_COLUMNS;
    }
    for (int i = c->n - 1; i >= 0; i--) {
        mix(s->up + i * c->n + i, rows + i, c->n - i, n, s->solved + i * STBC_COLUMNS);
        rows[i] = s->solved + i * STBC_COLUMNS;
    }
}

static bool is_alike(const comb* a, const comb* b)
{
    return a->n == b->n &&
           a->bins[a->n - 1] - a->bins[0] == b->bins[b->n - 1] - b->bins[0];
}

void stbc_smooth(const stbc_smoother* s,
                 const stbc_profile* p,
                 double noise_var,
                 int tx,
                 int band,
                 stbc_cf* elements,
                 size_t n)
{
    const stbc_ofdm_format* f = s->format;
    const int n_parts = (int)stbc_ceil_div(f->n_subcarriers, band);
    const double noise = fmax(noise_var, LEAST_NOISE * crealf(p->covariance[0]));
    comb last = { .n = 0 };
    for (int part = 0; part < n_parts; part++) {
        const int first = part * f->n_subcarriers / n_parts,
                  end = (part + 1) * f->n_subcarriers / n_parts;
        comb own = { .n = 0 };
        for (int c = first; c < end; c++)
            if (stbc_in_comb(f, tx, c)) {
                own.subcarriers[own.n] = c;
                own.bins[own.n++] = stbc_bin_of(f, c);
            }
        if (!part || !is_alike(&own, &last))
            factor(s, p, &own, noise);
        last = own;
        const stbc_cf* rows[STBC_BAND];
        solve(s, &own, elements, n, rows);
        for (int c = first, pilot = 0; c < end; c++) {
            stbc_cf weights[STBC_BAND], *out = elements + c * STBC_COLUMNS;
            if (stbc_in_comb(f, tx, c)) { /* R w = y - noise w */
                const stbc_cf* both[] = { out, rows[pilot++] };
                mix((stbc_cf[]){ 1, (float)-noise }, both, 2, n, out);
                continue;
            }
            for (int i = 0; i < own.n; i++)
                weights[i] = covariance(p, stbc_bin_of(f, c) - own.bins[i]);
            mix(weights, rows, own.n, n, out);
        }
    }
}
