/* Linear maps of blocks, and decisions on what they give. */
#include "kernels/vec.h"

#define QUAD_SWAP_2(i) ((i) ^ 2)
#define QUAD_SWAP_3(i) ((i) ^ 3)

INLINE void transform_vector(vf (*diagonals)[4],
                             const float* const* from,
                             int n_ports,
                             bool accumulate,
                             size_t at,
                             ptrdiff_t n,
                             float* out)
{
    vf sum = accumulate ? load_first(out + at, n) : splat(0);
    for (int port = 0; port < n_ports; port++) {
        const vf x = load_first(from[port] + at, n), *d = diagonals[port];
        sum += madd(x, d[0], SHUFFLE(x, x, LANE_PARTNER) * d[1]) +
               madd(SHUFFLE(x, x, QUAD_SWAP_2), d[2], SHUFFLE(x, x, QUAD_SWAP_3) * d[3]);
    }
    store_first(out + at, finite_or_zero(sum), n);
}

/* Blocks of four floats, which are Alamouti's, tile a vector. So the matrix is four
 * diagonals, each on a shuffled copy, and nothing is transposed. */
INLINE void transform_quads(
    const stbc_transform* t, const void* const* in, int n_ports, size_t n, float* out)
{
    vf diagonals[STBC_MAX_ANTENNAS][4];
    const float* from[STBC_MAX_ANTENNAS];
    const bool accumulate = t->accumulate;
    for (int port = 0; port < n_ports; port++) {
        from[port] = in[port];
        for (int d = 0; d < 4; d++) {
            vf quad = splat(0);
            for (int k = 0; k < 4; k++)
                quad[k] = t->matrix[16 * port + 4 * (k ^ d) + k];
            diagonals[port][d] = permute(quad, lane_index() & 3);
        }
    }
    size_t i = 0;
    for (; i + LANES <= 4 * n; i += LANES)
        transform_vector(diagonals, from, n_ports, accumulate, i, LANES, out);
    if (i < 4 * n)
        transform_vector(
            diagonals, from, n_ports, accumulate, i, (ptrdiff_t)(4 * n - i), out);
}

/* Several blocks at once share each row of the matrix. */
INLINE void transform_blocks(const stbc_transform* t,
                             const void* const* in,
                             size_t first,
                             int n_blocks,
                             float* out)
{
    for (int at = 0; at < t->n_out; at += LANES) {
        vf sum[8];
        float* to = out + first * t->n_out + at;
        UNROLLED
        for (int b = 0; b < n_blocks; b++)
            sum[b] =
                t->accumulate ? load_first(to + b * t->n_out, t->n_out - at) : splat(0);
        const float* row = t->matrix + at;
        for (int port = 0; port < t->n_ports; port++) {
            const float* x = (const float*)in[port] + first * t->n_in;
            for (int k = 0; k < t->n_in; k++, row += t->n_out) {
                const vf weights = load(row);
                UNROLLED
                for (int b = 0; b < n_blocks; b++)
                    sum[b] = madd(splat(x[b * t->n_in + k]), weights, sum[b]);
            }
        }
        UNROLLED
        for (int b = 0; b < n_blocks; b++)
            store_first(to + b * t->n_out, finite_or_zero(sum[b]), t->n_out - at);
    }
}

void KERNEL(transform)(const stbc_transform* transform,
                       const void* const* in,
                       size_t n,
                       float* out)
{
    const stbc_transform t = *transform;
    if (t.n_in == 4 && t.n_out == 4 && t.n_ports <= STBC_MAX_ANTENNAS) {
        if (t.n_ports == 1)
            transform_quads(&t, in, 1, n, out);
        else if (t.n_ports == 2)
            transform_quads(&t, in, 2, n, out);
        else
            transform_quads(&t, in, t.n_ports, n, out);
        return;
    }
    size_t i = 0;
    for (; i + 8 <= n; i += 8)
        transform_blocks(&t, in, i, 8, out);
    for (; i < n; i++)
        transform_blocks(&t, in, i, 1, out);
}

INLINE vu is_positive(vf x, uint32_t value)
{
    return (vu)if_greater(x, splat(0), (vf)splat_int((int32_t)value), splat(0));
}

/* Each Gray bit is the sign of the one before, folded about the middle of its half. */
INLINE void slice_axes(
    const stbc_grid* grid, int n_bits, const stbc_cf* symbols, size_t n, uint8_t* bits)
{
    const int n_axes = grid->n_axes;
    const float unit = grid->unit;
    for (size_t i = 0; i < n * n_axes; i += LANES) {
        const ptrdiff_t left = (ptrdiff_t)(n * n_axes - i);
        vf x = n_axes == 2 ? load_first((const float*)symbols + i, left)
                           : load_complex(symbols + i, left).re;
        vu label = is_positive(x, 1);
        UNROLLED
        for (int bit = 1; bit < n_bits; bit++) {
            x = unit * (float)(1 << (n_bits - bit)) - vabs(x);
            label |= is_positive(x, 1u << 8 * bit);
        }
        store_bytes(bits + i * n_bits, label, n_bits, left);
    }
}

void KERNEL(slice)(const stbc_grid* grid, const stbc_cf* symbols, size_t n, uint8_t* bits)
{
    if (grid->is_8psk)
        for (size_t i = 0; i < n; i += LANES) {
            const vc z = load_complex(symbols + i, (ptrdiff_t)(n - i));
            const vu label = is_positive(z.re, 1) | is_positive(z.im, 1 << 8) |
                             is_positive(vabs(z.re) - vabs(z.im), 1 << 16);
            store_bytes(bits + 3 * i, label, 3, (ptrdiff_t)(n - i));
        }
    else if (grid->bits_per_axis == 1)
        slice_axes(grid, 1, symbols, n, bits);
    else if (grid->bits_per_axis == 2)
        slice_axes(grid, 2, symbols, n, bits);
    else
        slice_axes(grid, 3, symbols, n, bits);
}

INLINE vc nearest_point(const stbc_grid* grid, vc z)
{
    if (grid->is_8psk) {
        const vf large = splat(0.92387953f), small = splat(0.38268343f);
        return (vc){
            nearest_odd(z.re, 1) * if_greater(vabs(z.re), vabs(z.im), large, small),
            nearest_odd(z.im, 1) * if_greater(vabs(z.re), vabs(z.im), small, large)
        };
    }
    const float top = (float)((1 << grid->bits_per_axis) - 1), inverse = 1 / grid->unit;
    return (vc){ grid->unit * nearest_odd(z.re * inverse, top),
                 grid->n_axes == 2 ? grid->unit * nearest_odd(z.im * inverse, top)
                                   : splat(0) };
}

void KERNEL(predict_errors)(const stbc_prediction* p, int n_lanes, stbc_cf* x)
{
    vc* errors = (vc*)p->scratch;
    for (int lane = 0; lane < n_lanes; lane += LANES)
        for (int t = 0; t < p->len; t++) {
            stbc_cf* at = x + t * n_lanes + lane;
            const vc linear = load_complex(at, n_lanes - lane);
            vc decided = csplat(0);
            if (t >= p->n_known) {
                const int order = STBC_MIN(t, p->order);
                const stbc_cf* a = p->predictors + order * (order - 1) / 2;
                /* Two sums, and the latest error last, shorten the chain of latencies. */
                vc sum = linear, other = csplat(0);
                int j = order;
                for (; j >= 2; j -= 2) {
                    other = cmadd(csplat(a[j - 1]), errors[t - j], other);
                    sum = cmadd(csplat(a[j - 2]), errors[t - j + 1], sum);
                }
                if (j)
                    sum = cmadd(csplat(a[0]), errors[t - 1], sum);
                sum = (vc){ finite_or_zero((sum.re + other.re) * p->unbias[order]),
                            finite_or_zero((sum.im + other.im) * p->unbias[order]) };
                store_complex(at, sum, n_lanes - lane);
                decided = nearest_point(p->grid, sum);
            }
            errors[t] = (vc){ decided.re - linear.re, decided.im - linear.im };
        }
}

INLINE void mix_vector(const stbc_cf* weights,
                       const stbc_cf* const* in,
                       int n_terms,
                       size_t at,
                       ptrdiff_t n,
                       stbc_cf* to)
{
    vf straight = splat(0), crossed = splat(0);
    for (int k = 0; k < n_terms; k++) {
        const vf x = load_first(in[k] + at, n);
        straight = madd(x, splat(crealf(weights[k])), straight);
        crossed = madd(x, splat(cimagf(weights[k])), crossed);
    }
    store_first(to, add_turned(straight, crossed), n);
}

/* With a few terms, their weights and addresses stay in registers. */
INLINE size_t mix_few(
    const stbc_mixture* m, const stbc_cf* const* in, int n_terms, size_t at, stbc_cf* to)
{
    stbc_cf weights[8];
    const stbc_cf* from[8];
    for (int k = 0; k < n_terms; k++) {
        weights[k] = m->weights[k];
        from[k] = in[k] + at;
    }
    size_t i = 0;
    for (; i + PAIRS <= m->len; i += PAIRS)
        mix_vector(weights, from, n_terms, i, LANES, to + i);
    return i;
}

void KERNEL(mix)(const stbc_mixture* mixture,
                 const stbc_cf* const* in,
                 size_t n,
                 stbc_cf* out)
{
    const stbc_mixture m = *mixture;
    for (size_t block = 0, i; block < n; block++, out += m.out_step) {
#define CALL(count) mix_few(&m, in, count, block* m.in_step, out)
        FOR_POWER_OF_TWO(i, m.len < PAIRS ? 0 : m.n_terms, CALL)
#undef CALL
        for (; i < m.len; i += PAIRS)
            mix_vector(m.weights,
                       in,
                       m.n_terms,
                       block * m.in_step + i,
                       2 * (ptrdiff_t)(m.len - i),
                       out + i);
    }
}

#define LANE_REAL(i) ((i) & ~1)
#define LANE_IMAGINARY(i) ((i) | 1)

/* Adding zero keeps a product with a weight of 0 from being -0. */
INLINE vf weigh_vector(vf x, vf w)
{
    const vf turn = SHUFFLE(w, w, LANE_IMAGINARY) * (to_float(lane_index() & 1) * 2 - 1);
    return madd(
        x, SHUFFLE(w, w, LANE_REAL), madd(SHUFFLE(x, x, LANE_PARTNER), turn, splat(0)));
}

/* For a period that tiles a vector, so that the weights stay in registers. */
INLINE size_t weigh_steadily(
    const stbc_cf* in, const stbc_cf* weights, int period, size_t n, void* const* out)
{
    vf w[STBC_MAX_ANTENNAS];
    stbc_cf* to[STBC_MAX_ANTENNAS];
    UNROLLED
    for (int k = 0; k < period; k++) {
        w[k] = load(weights + k * STBC_PAD);
        to[k] = out[k];
    }
    size_t i = 0;
    for (; i + PAIRS <= n; i += PAIRS) {
        const vf x = load(in + i);
        UNROLLED
        for (int k = 0; k < period; k++)
            store(to[k] + i, weigh_vector(x, w[k]));
    }
    return i;
}

void KERNEL(weigh)(
    const stbc_cf* in, const stbc_cf* weights, int period, size_t n, void* const* out)
{
    size_t i;
#define CALL(count) weigh_steadily(in, weights, count, n, out)
    FOR_POWER_OF_TWO(i, period > PAIRS ? 0 : period, CALL)
#undef CALL
    for (int phase = 0; i < n; i += PAIRS, phase = (phase + PAIRS) % period) {
        const ptrdiff_t left = 2 * (ptrdiff_t)(n - i);
        const vf x = load_first(in + i, left);
        for (int k = 0; k < period; k++)
            store_first((stbc_cf*)out[k] + i,
                        weigh_vector(x, load(weights + k * STBC_PAD + phase)),
                        left);
    }
}
