// SPDX-License-Identifier: GPL-3.0-or-later
/* Matrices of quaternions, with one DFT bin or one block in each lane. An Alamouti
 * channel is a quaternion, and sums, products and inverses keep that form (Diggavi,
 * Al-Dhahir and Calderbank, 2003, lemma 5.1). */
#include "kernels/vec.h"

typedef struct {
    vc a, b;
} vq;

INLINE vq load_quaternion(const stbc_cf* rows, size_t stride)
{
    return (vq){ load_complex(rows, LANES), load_complex(rows + stride, LANES) };
}

INLINE void store_quaternion(stbc_cf* rows, size_t stride, vq q)
{
    store_complex(rows, q.a, LANES);
    store_complex(rows + stride, q.b, LANES);
}

/* The same with the lanes in another order, for work that treats all alike. A shuffle
 * within each four floats is several times cheaper than one across a vector. */
#define NEAR_EVEN(i) ((i) / 4 * 4 + (i) % 2 * 2 + (i) % 4 / 2 * LANES)
#define NEAR_ODD(i) (NEAR_EVEN(i) + 1)
#define NEAR_ZIP_LOW(i) ((i) / 4 * 4 + (i) % 4 / 2 + (i) % 2 * LANES)
#define NEAR_ZIP_HIGH(i) (NEAR_ZIP_LOW(i) + 2)

/* Rows are padded, so whole vectors may be read. */
INLINE vq load_unordered(const stbc_cf* rows, size_t stride)
{
    vc parts[2];
    UNROLLED
    for (int k = 0; k < 2; k++, rows += stride) {
        const vf low = load(rows), high = load(rows + PAIRS);
        parts[k] = (vc){ SHUFFLE(low, high, NEAR_EVEN), SHUFFLE(low, high, NEAR_ODD) };
    }
    return (vq){ parts[0], parts[1] };
}

INLINE void store_unordered(stbc_cf* to, vc z, ptrdiff_t n)
{
    store_first(to, SHUFFLE(z.re, z.im, NEAR_ZIP_LOW), 2 * n);
    store_first(to + PAIRS, SHUFFLE(z.re, z.im, NEAR_ZIP_HIGH), 2 * n - LANES);
}

INLINE vq flip(vq q, bool conjugate, bool transpose)
{
    return (vq){ { q.a.re, conjugate ? -q.a.im : q.a.im },
                 { transpose ? -q.b.re : q.b.re, conjugate ? -q.b.im : q.b.im } };
}

INLINE vq adjoint(vq q) { return flip(q, true, true); }
INLINE vq qscale(vq q, vf factor)
{
    return (vq){ cscale(q.a, factor), cscale(q.b, factor) };
}
INLINE vf qnorm(vq q) { return cnorm(q.a) + cnorm(q.b); }
INLINE vq qzero(void) { return (vq){ csplat(0), csplat(0) }; }

/* p q + sum */
INLINE vq qmadd(vq p, vq q, vq sum)
{
    return (vq){ cmadd(p.a, q.a, cmadd(p.b, (vc){ -q.b.re, q.b.im }, sum.a)),
                 cmadd(p.a, q.b, cmadd(p.b, cconj(q.a), sum.b)) };
}

INLINE void dot(const stbc_quaternion_sum* s, size_t n, stbc_cf* out)
{
    for (size_t i = 0; i < n; i += LANES) {
        const ptrdiff_t left = (ptrdiff_t)(n - i);
        vq sum = qzero();
        for (int k = 0; k < s->n_terms; k++) {
            const vq p = load_unordered(s->left.rows + k * s->left.step + i, s->stride);
            const vq q = load_unordered(s->right.rows + k * s->right.step + i, s->stride);
            sum = qmadd(flip(p, s->left.conjugate, s->left.transpose),
                        flip(q, s->right.conjugate, s->right.transpose),
                        sum);
        }
        sum = flip(sum, false, s->transpose);
        if (s->sign != 0)
            sum = qmadd(sum,
                        (vq){ csplat(s->sign), csplat(0) },
                        load_unordered(out + i, s->stride));
        store_unordered(out + i, sum.a, left);
        store_unordered(out + s->stride + i, sum.b, left);
    }
}

/* The common cases, with their flips known: a filter, and a matched one. */
INLINE void dot_filter(stbc_quaternion_sum s, bool matched, size_t n, stbc_cf* out)
{
    s.left.conjugate = s.left.transpose = matched;
    s.right.conjugate = s.right.transpose = false;
    dot(&s, n, out);
}

void KERNEL(quaternion_dot)(const stbc_quaternion_sum* sum, size_t n, stbc_cf* out)
{
    const stbc_quaternion_sum s = *sum;
    if (s.left.conjugate != s.left.transpose || s.right.conjugate || s.right.transpose)
        dot(&s, n, out);
    else if (s.left.conjugate)
        dot_filter(s, true, n, out);
    else
        dot_filter(s, false, n, out);
}

/* Gram-Schmidt on H stacked over sqrt(ridge) I, which avoids squaring the condition of H.
 * Column j becomes [h_j; sqrt(ridge) t_j], and then the inverse is the sum of
 * t_j t_j^H / |column j|^2. */
INLINE void solve(const stbc_quaternion_system* s, int n_users, size_t n)
{
    const int n_rx = s->n_rx;
    for (size_t i = 0; i < n; i += LANES) {
        vq h[STBC_MAX_USERS][STBC_MAX_ANTENNAS], t[STBC_MAX_USERS][STBC_MAX_USERS];
        vf energy = splat(0), inverse[STBC_MAX_USERS];
        for (int j = 0; j < n_users; j++)
            for (int rx = 0; rx < n_rx; rx++) {
                h[j][rx] = load_quaternion(
                    s->channel + 2 * (rx * s->n_columns + s->users[j]) * s->stride + i,
                    s->stride);
                energy += qnorm(h[j][rx]);
            }
        const vf ridge =
            vmax(energy * (1e-9f / (float)n_users), splat(fmaxf(s->ridge, 1e-30f)));
        store(s->ridges + i, ridge);

        for (int j = 0; j < n_users; j++) {
            for (int k = 0; k < j; k++)
                t[j][k] = qzero();
            t[j][j] = (vq){ csplat(1), csplat(0) };
            for (int p = 0; p < j; p++) {
                vq overlap = qzero();
                for (int k = 0; k <= p; k++)
                    overlap = qmadd(adjoint(t[p][k]), t[j][k], overlap);
                overlap = qscale(overlap, ridge);
                for (int rx = 0; rx < n_rx; rx++)
                    overlap = qmadd(adjoint(h[p][rx]), h[j][rx], overlap);
                overlap = qscale(overlap, -inverse[p]);
                for (int k = 0; k <= p; k++)
                    t[j][k] = qmadd(t[p][k], overlap, t[j][k]);
                for (int rx = 0; rx < n_rx; rx++)
                    h[j][rx] = qmadd(h[p][rx], overlap, h[j][rx]);
            }
            vf norm = splat(0);
            for (int k = 0; k <= j; k++)
                norm = madd(qnorm(t[j][k]), ridge, norm);
            for (int rx = 0; rx < n_rx; rx++)
                norm += qnorm(h[j][rx]);
            inverse[j] = 1 / norm;
        }

        for (int k = 0; k < n_users; k++) {
            vf error = splat(0);
            for (int j = k; j < n_users; j++)
                error = madd(qnorm(t[j][k]), inverse[j], error);
            store(s->errors + k * s->stride + i, error);
            for (int rx = 0; rx < n_rx; rx++) {
                vq filter = qzero();
                for (int j = k; j < n_users; j++)
                    filter =
                        qmadd(t[j][k], qscale(adjoint(h[j][rx]), inverse[j]), filter);
                store_quaternion(
                    s->filters + 2 * (k * n_rx + rx) * s->stride + i, s->stride, filter);
            }
        }
    }
}

void KERNEL(quaternion_solve)(const stbc_quaternion_system* system, size_t n)
{
    const stbc_quaternion_system s = *system;
    if (s.n_users == 1)
        solve(&s, 1, n);
    else
        solve(&s, s.n_users, n);
}
