/* Gaussian noise as a function of the sample's number, so that a stream is the same
 * however it is cut: Threefry-2x32-20 (Salmon et al., 2011), then Box and Muller. */
#include "kernels/vec.h"

INLINE void threefry(uint64_t key, vu* x0, vu* x1)
{
    static const int rotation[8] = { 13, 15, 26, 6, 17, 29, 16, 24 };
    const uint32_t k[3] = { (uint32_t)key,
                            (uint32_t)(key >> 32),
                            0x1bd11bda ^ (uint32_t)key ^ (uint32_t)(key >> 32) };
    vu a = *x0 + k[0], b = *x1 + k[1];
    UNROLLED for (unsigned group = 0; group < 5; group++)
    {
        UNROLLED for (unsigned round = 0; round < 4; round++)
        {
            const int r = rotation[group % 2 * 4 + round];
            a += b;
            b = (b << r | b >> (32 - r)) ^ a;
        }
        a += k[(group + 1) % 3];
        b += k[(group + 2) % 3] + group + 1;
    }
    *x0 = a;
    *x1 = b;
}

/* -ln u, for u = (the top 31 bits + 1/2) / 2^31. The smallest u reaches 6.66 sigma. */
INLINE vf exponential(vu random)
{
    const vi bits = (vi)(to_float((vi)(random >> 1)) + 0.5f);
    const vi exponent = (bits - 0x3f3504f3) >> 23; /* leaves m in [0.707, 1.414) */
    const vf m = (vf)(bits - exponent * (1 << 23));
    const vf s = (m - 1) / (m + 1), s2 = s * s; /* ln m = 2 atanh s */
    vf series = madd(s2, splat(2.0f / 7), splat(2.0f / 5));
    series = madd(s2, madd(s2, series, splat(2.0f / 3)), splat(2));
    return madd(to_float(31 - exponent), splat(0.69314718f), -(s * series));
}

/* Uniform on the unit circle: 31 bits choose within the right half, and one mirrors. */
INLINE vc direction(vu random)
{
    const vf half_angle = to_float((vi)random) * (float)(STBC_PI / 4 * 0x1p-31);
    const vf a2 = half_angle * half_angle;
    vf s = madd(a2, splat(1.0f / 362880), splat(-1.0f / 5040));
    s = madd(a2, madd(a2, s, splat(1.0f / 120)), splat(-1.0f / 6));
    s = half_angle * madd(a2, s, splat(1));
    vf c = madd(a2, splat(1.0f / 40320), splat(-1.0f / 720));
    c = madd(a2, madd(a2, madd(a2, c, splat(1.0f / 24)), splat(-0.5f)), splat(1));
    return (vc){ (vf)((vu)madd(-2 * s, s, splat(1)) ^ random << 31), 2 * s * c };
}

void KERNEL(add_noise)(
    uint64_t key, uint64_t first, stbc_cf mean, float sigma, size_t n, stbc_cf* x)
{
    const vc offset = csplat(mean);
    for (size_t i = 0; i < n; i += LANES) {
        const uint32_t low = (uint32_t)(first + i);
        vu a = (vu)lane_index() + low;
        vu b = (uint32_t)((first + i) >> 32) - (vu)(a < low);
        threefry(key, &a, &b);
        const vf radius = sigma * vsqrt(vmax(exponential(a), splat(0)));
        const vc unit = direction(b);
        vc z = load_complex(x + i, (ptrdiff_t)(n - i));
        z.re += madd(radius, unit.re, offset.re);
        z.im += madd(radius, unit.im, offset.im);
        store_complex(x + i, z, (ptrdiff_t)(n - i));
    }
}
