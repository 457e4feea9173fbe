// SPDX-License-Identifier: GPL-3.0-or-later
/* A packet's payload: its CRC, scrambling, error correction and interleaving. */
#include "modem/packet/packet.h"

#include "kernels/kernels.h"

#include <string.h>
#include <zlib.h>

/* Soft bits stay within so many steps of 128. With more, the 8-bit path metrics wrap in
 * VOLK's plain Viterbi kernel, which runs on ARM and in VOLK 3.1.1 and later. */
#define SOFT_LIMIT 84.0f
/* The mean doubtful LLR gets this many, so that LLRs up to 2.6 times that stay unclipped.
 */
#define DOUBTFUL_STEPS 32

void stbc_packer_init(stbc_packer* p, const stbc_fec* fec, bool scatters, stbc_pool* pool)
{
    const size_t room = stbc_payload_bits(STBC_MAX_PAYLOAD, true) + 64;
    *p = (stbc_packer){ *fec,
                        scatters,
                        stbc_pseudo_noise(pool),
                        STBC_NEW(pool, uint8_t, STBC_MAX_PAYLOAD + STBC_CRC_LEN),
                        STBC_NEW(pool, uint8_t, room),
                        STBC_NEW(pool, uint8_t, room) };
}

static void scramble(stbc_packer* p, size_t n)
{
    uint8_t* restrict bytes = p->bytes;
    const uint8_t* restrict noise = p->noise + STBC_PAYLOAD_NOISE;
    for (size_t i = 0; i < n; i++)
        bytes[i] ^= noise[i];
}

/* Position i holds coded bit i * step mod n. A step at the golden section keeps bits that
 * are near in either order apart in the other, and neighbours on the air the furthest.
 * Its inverse does that for neighbours in the code. */
static size_t interleaver_step(const stbc_packer* p, size_t n)
{
    size_t step = n * 381966 / 1000000;
    while (stbc_gcd((int)step, (int)n) != 1)
        step++;
    if (!p->scatters)
        return step;
    int64_t rests[2] = { (int64_t)n, (int64_t)step }, factors[2] = { 0, 1 };
    int i = 0;
    /* Euclid's algorithm; each rest is its factor times step. */
    for (; rests[!i] > 1; i = !i) {
        factors[i] -= rests[i] / rests[!i] * factors[!i];
        rests[i] %= rests[!i];
    }
    return (size_t)(factors[!i] < 0 ? factors[!i] + (int64_t)n : factors[!i]);
}

void stbc_payload_write(
    stbc_packer* p, const uint8_t* payload, size_t len, uint8_t* bits, size_t n_bits)
{
    const size_t n_bytes = len + STBC_CRC_LEN, n = stbc_payload_bits(len, p->fec.encode);
    const uint32_t crc = (uint32_t)crc32(0, payload, (unsigned)len);
    memcpy(p->bytes, payload, len);
    memcpy(p->bytes + len, &crc, STBC_CRC_LEN);
    scramble(p, n_bytes);
    stbc_kernels_active()->unpack_bytes(
        p->bytes, n_bytes, p->fec.encode ? p->plain : bits);
    if (p->fec.encode) {
        p->fec.encode(p->fec.context, p->plain, 8 * n_bytes, p->coded);
        for (size_t i = 0, from = 0, step = interleaver_step(p, n); i < n; i++) {
            bits[i] = p->coded[from];
            from += from + step < n ? step : step - n;
        }
    }
    for (size_t i = n; i < n_bits; i++)
        bits[i] = (uint8_t)stbc_noise_bit(p->noise, STBC_PAYLOAD_NOISE, i);
}

bool stbc_payload_read(stbc_packer* p, const uint8_t* bits, size_t len)
{
    stbc_kernels_active()->pack_bytes(bits, len + STBC_CRC_LEN, p->bytes);
    scramble(p, len + STBC_CRC_LEN);
    const uint32_t crc = (uint32_t)crc32(0, p->bytes, (unsigned)len);
    return memcmp(p->bytes + len, &crc, STBC_CRC_LEN) == 0;
}

bool stbc_payload_descramble(stbc_packer* p, float* llrs, size_t len)
{
    const size_t n = stbc_payload_bits(len, false);
    for (size_t i = 0; i < n; i++)
        p->plain[i] = llrs[i] > 0;
    const bool holds = stbc_payload_read(p, p->plain, len);
    for (size_t i = 0; i < n; i++)
        llrs[i] = p->bytes[i / 8] & 128 >> i % 8 ? fabsf(llrs[i]) : -fabsf(llrs[i]);
    return holds;
}

/* The decoder resolves only a few bits of each LLR. They are spent on the doubtful ones:
 * the scale comes from the mean of the magnitudes below the overall mean. */
static float scale_of(const float* llrs, size_t n)
{
    stbc_magnitudes_kernel* sum = stbc_kernels_active()->magnitudes;
    size_t n_low;
    const double mean = sum(llrs, n, INFINITY, &n_low) / (double)n,
                 low = sum(llrs, n, (float)(mean * 1.001), &n_low);
    return (float)(DOUBTFUL_STEPS * (double)n_low /
                   fmax(low, 1e-3 * mean * (double)n_low + 1e-30));
}

bool stbc_payload_correct(stbc_packer* p,
                          const float* llrs,
                          size_t len,
                          bool has_erasures)
{
    /* Erasures would pass for the doubtful ones. An LLR of 8 is wrong once in 3000. */
    const size_t n = stbc_payload_bits(len, true);
    const float scale = has_erasures ? SOFT_LIMIT / 8 : scale_of(llrs, n);
    const uint8_t* soft = p->plain;
    uint8_t* coded = p->coded;
    stbc_kernels_active()->soft_bytes(llrs, scale, SOFT_LIMIT, n, p->plain);
    /* n is even and the step odd, so half the way on is half the way round. */
    for (size_t i = 0, to = 0, half = n / 2, step = interleaver_step(p, n); i < half;
         i++) {
        coded[to] = soft[i];
        coded[to < half ? to + half : to - half] = soft[half + i];
        to += to < n - step ? step : step - n;
    }
    p->fec.decode(p->fec.context, p->coded, 8 * (len + STBC_CRC_LEN), p->plain);
    return stbc_payload_read(p, p->plain, len);
}
