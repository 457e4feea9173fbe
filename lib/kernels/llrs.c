// SPDX-License-Identifier: GPL-3.0-or-later
/* Max-log LLRs of QAM and PAM, an axis at a time. */
#include "kernels/quads.h"

/* With the levels +-1, +-3, ..., an estimate t and its precision w, the first bit's LLR
 * is 4 w sign(t) times the sum of the positive |t| - 2k. The next bit is the same of t
 * folded about the middle of its half. `weighted` is 4 w t, and `weight` 4 w. */
INLINE void axis_llrs(int n_bits, vf weighted, vf weight, vf* llrs)
{
    UNROLLED
    for (int bit = 0; bit < n_bits; bit++) {
        const int half = 1 << (n_bits - bit - 1);
        const vf size = vabs(weighted);
        vf sum = size;
        UNROLLED
        for (int k = 1; k < half; k++)
            sum += vmax(madd(weight, splat(-2 * (float)k), size), splat(0));
        llrs[bit] = finite_or_zero((vf)((vi)sum | ((vi)weighted & INT32_MIN)));
        weighted = madd(weight, splat((float)half), -size);
    }
}

/* Interleaves the first n lanes of two or three vectors. */
INLINE void store_llrs(int n_bits, const vf* llrs, ptrdiff_t n, float* out)
{
    if (n_bits == 2)
        store_complex((stbc_cf*)out, (vc){ llrs[0], llrs[1] }, n);
    UNROLLED
    for (int part = 0; n_bits == 3 && part < 3; part++) {
        const vi place = lane_index() + part * LANES, lane = place / 3;
        const vf bit = to_float(place % 3),
                 first = if_greater(
                     bit, splat(0), permute(llrs[1], lane), permute(llrs[0], lane));
        store_first(out + part * LANES,
                    if_greater(bit, splat(1), permute(llrs[2], lane), first),
                    3 * n - part * LANES);
    }
}

INLINE void demap_vector(int n_bits,
                         int n_axes,
                         float unit,
                         const float* x,
                         const float* precisions,
                         ptrdiff_t n,
                         float* out)
{
#define AXES(from) \
    (n_axes == 2 ? load_first(from, n) : load_complex((const stbc_cf*)(from), n).re)
    const vf precision = AXES(precisions) * (4 * unit);
    vf llrs[3];
    axis_llrs(n_bits, AXES(x) * precision, precision * unit, llrs);
    store_llrs(n_bits, llrs, n, out);
#undef AXES
}

INLINE void demap(int n_bits,
                  int n_axes,
                  float unit,
                  const float* x,
                  const float* precisions,
                  size_t n,
                  float* out)
{
    size_t i = 0;
    for (; i + LANES <= n * n_axes; i += LANES)
        demap_vector(n_bits,
                     n_axes,
                     unit,
                     x + i * 2 / n_axes,
                     precisions + i * 2 / n_axes,
                     LANES,
                     out + i * n_bits);
    if (i < n * n_axes)
        demap_vector(n_bits,
                     n_axes,
                     unit,
                     x + i * 2 / n_axes,
                     precisions + i * 2 / n_axes,
                     (ptrdiff_t)(n * n_axes - i),
                     out + i * n_bits);
}

void KERNEL(grid_llrs)(const stbc_grid* grid,
                       const stbc_cf* symbols,
                       const float* precisions,
                       size_t n,
                       float* out)
{
#define CALL(n_bits, n_axes) \
    demap(n_bits, n_axes, grid->unit, (const float*)symbols, precisions, n, out)
    if (grid->bits_per_axis == 2)
        grid->n_axes == 2 ? CALL(2, 2) : CALL(2, 1);
    else
        grid->n_axes == 2 ? CALL(3, 2) : CALL(3, 1);
#undef CALL
}

/* a b - c d */
INLINE vc cross(vc a, vc b, vc c, vc d)
{
    return cmadd(a, b, cmul((vc){ -c.re, -c.im }, d));
}

/* One of two streams, with its own channel h, the other's energy, the determinant d and
 * what zero forcing leaves, d x. With b = energy + ridge, the MMSE estimate has the
 * precision
 * (|d|^2 + ridge |h|^2) / (b noise), in which nothing cancels. */
INLINE void stream_llrs(const stbc_two_streams* s,
                        int n_bits,
                        const vc* h,
                        const vc* y,
                        vf own,
                        vf other,
                        vc d,
                        vc forced,
                        vf* llrs)
{
    const vf inverse = 1 / (other + s->ridge), share = s->ridge * inverse;
    const vc q = cscale(cconj(d), inverse),
             matched = cmadd(cconj(h[0]), y[0], cmul(cconj(h[2]), y[1])),
             weighted = cscale(cmadd(q, forced, cscale(matched, share)), splat(s->scale));
    const vf weight =
        madd(q.re, d.re, madd(-q.im, d.im, share * own)) * (s->scale * s->unit);
    axis_llrs(n_bits, weighted.re, weight, llrs);
    axis_llrs(n_bits, weighted.im, weight, llrs + n_bits);
}

INLINE void two_streams_vector(const stbc_two_streams* s,
                               int n_bits,
                               const stbc_cf* taps,
                               const stbc_cf* first,
                               const stbc_cf* second,
                               float* out)
{
    vc h[4];
    UNROLLED
    for (int rx = 0; rx < 2; rx++) {
        vf x[4];
        UNROLLED
        for (int k = 0; k < 4; k++)
            x[k] = load_quads((const float*)(taps + 4 * k + 2 * rx), 32);
        transpose_quads(x);
        h[2 * rx] = (vc){ x[0], x[1] };
        h[2 * rx + 1] = (vc){ x[2], x[3] };
    }
    const vc y[2] = { load_complex(first, LANES), load_complex(second, LANES) },
             d = cross(h[0], h[3], h[1], h[2]);
    const vf energies[2] = { cnorm(h[0]) + cnorm(h[2]), cnorm(h[1]) + cnorm(h[3]) };
    vf llrs[12];
    stream_llrs(s,
                n_bits,
                h,
                y,
                energies[0],
                energies[1],
                d,
                cross(h[3], y[0], h[1], y[1]),
                llrs);
    stream_llrs(s,
                n_bits,
                h + 1,
                y,
                energies[1],
                energies[0],
                d,
                cross(h[0], y[1], h[2], y[0]),
                llrs + 2 * n_bits);
    UNROLLED
    for (int r = 0; r < 4 * n_bits; r += 4) {
        transpose_quads(llrs + r);
        UNROLLED
        for (int k = 0; k < 4; k++)
            store_quads(out + k * 4 * n_bits + r, (size_t)16 * n_bits, llrs[r + k]);
    }
}

INLINE void two_streams(stbc_two_streams s,
                        int n_bits,
                        const stbc_cf* taps,
                        const stbc_cf* const* in,
                        size_t n,
                        float* out)
{
    const stbc_cf *first = in[0], *second = in[1];
    size_t i = 0;
    for (; i + LANES <= n; i += LANES)
        two_streams_vector(
            &s, n_bits, taps + 4 * i, first + i, second + i, out + i * 4 * n_bits);
    if (i == n)
        return;
    stbc_cf rest[6 * LANES] = { 0 };
    float llrs[12 * LANES];
    memcpy(rest, taps + 4 * i, sizeof *rest * 4 * (n - i));
    memcpy(rest + 4 * LANES, first + i, sizeof *rest * (n - i));
    memcpy(rest + 5 * LANES, second + i, sizeof *rest * (n - i));
    two_streams_vector(&s, n_bits, rest, rest + 4 * LANES, rest + 5 * LANES, llrs);
    memcpy(out + i * 4 * n_bits, llrs, sizeof *out * 4 * n_bits * (n - i));
}

void KERNEL(two_streams)(const stbc_two_streams* s,
                         const stbc_cf* taps,
                         const stbc_cf* const* in,
                         size_t n,
                         float* out)
{
    if (s->n_bits == 1)
        two_streams(*s, 1, taps, in, n, out);
    else if (s->n_bits == 2)
        two_streams(*s, 2, taps, in, n, out);
    else
        two_streams(*s, 3, taps, in, n, out);
}
