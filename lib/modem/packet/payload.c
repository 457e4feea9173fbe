// SPDX-License-Identifier: GPL-3.0-or-later
/* A packet's payload: its CRC, scrambling, error correction and interleaving. */
#include "modem/packet/packet.h"

#include "kernels/kernels.h"

#include <string.h>
#include <zlib.h>

void stbc_packer_init(stbc_packer* p, const stbc_fec* fec, bool scatters, stbc_pool* pool)
{
    const size_t room = stbc_fec_longest(8 * (STBC_MAX_PAYLOAD + STBC_CRC_LEN)) + 64;
    *p = (stbc_packer){ .codec = stbc_fec_codec_of(fec, pool),
                        .scatters = scatters,
                        .pn = stbc_pn_sequence(pool),
                        .bytes = STBC_NEW(pool, uint8_t, STBC_MAX_PAYLOAD + STBC_CRC_LEN),
                        .plain = STBC_NEW(pool, uint8_t, room),
                        .coded = STBC_NEW(pool, uint8_t, room) };
    stbc_polar_order(p->polar_order);
}

static void scramble(stbc_packer* p, size_t n)
{
    uint8_t* restrict bytes = p->bytes;
    const uint8_t* restrict pn = p->pn + STBC_PAYLOAD_PN;
    for (size_t i = 0; i < n; i++)
        bytes[i] ^= pn[i];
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
    /* The extended Euclidean algorithm: each rest is its factor times step, modulo n. */
    int64_t last_rest = (int64_t)n, last_factor = 0, rest = (int64_t)step, factor = 1;
    while (rest > 1) {
        const int64_t next_rest = last_rest % rest,
                      next_factor = last_factor - last_rest / rest * factor;
        last_rest = rest;
        last_factor = factor;
        rest = next_rest;
        factor = next_factor;
    }
    return (size_t)(factor < 0 ? factor + (int64_t)n : factor);
}

void stbc_payload_write(stbc_packer* p,
                        const uint8_t* payload,
                        size_t len,
                        int fec,
                        uint8_t* bits,
                        size_t n_bits)
{
    const stbc_fec_scheme* scheme = stbc_fec_by_id(fec);
    const size_t n_bytes = len + STBC_CRC_LEN, n = stbc_payload_bits(len, fec);
    const uint32_t crc = (uint32_t)crc32(0, payload, (unsigned)len);
    memcpy(p->bytes, payload, len);
    memcpy(p->bytes + len, &crc, STBC_CRC_LEN);
    scramble(p, n_bytes);
    stbc_kernels_active()->unpack_bytes(
        p->bytes, n_bytes, scheme->encode ? p->plain : bits);
    if (scheme->encode) {
        scheme->encode(scheme, &p->codec, p->plain, 8 * n_bytes, p->coded);
        for (size_t i = 0, from = 0, step = interleaver_step(p, n); i < n; i++) {
            bits[i] = p->coded[from];
            from += from + step < n ? step : step - n;
        }
    }
    for (size_t i = n; i < n_bits; i++)
        bits[i] = (uint8_t)stbc_pn_bit(p->pn, STBC_PAYLOAD_PN, i);
}

void stbc_payload_soft_bits(
    stbc_packer* p, const uint8_t* payload, size_t len, int fec, uint8_t* bits)
{
    stbc_payload_write(p, payload, len, fec, bits, 0);
    if (fec)
        return;
    scramble(p, len + STBC_CRC_LEN);
    stbc_kernels_active()->unpack_bytes(p->bytes, len + STBC_CRC_LEN, bits);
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
    const size_t n = stbc_payload_bits(len, 0);
    for (size_t i = 0; i < n; i++)
        p->plain[i] = llrs[i] > 0;
    const bool holds = stbc_payload_read(p, p->plain, len);
    for (size_t i = 0; i < n; i++)
        llrs[i] = p->bytes[i / 8] & 128 >> i % 8 ? fabsf(llrs[i]) : -fabsf(llrs[i]);
    return holds;
}

bool stbc_payload_correct(
    stbc_packer* p, const float* llrs, size_t len, int fec, bool has_erasures)
{
    const stbc_fec_scheme* scheme = stbc_fec_by_id(fec);
    const size_t n = stbc_payload_bits(len, fec), half = n / 2,
                 step = interleaver_step(p, n);
    const uint8_t* soft = p->plain;
    uint8_t* coded = p->coded;
    scheme->quantise(scheme, llrs, n, has_erasures, p->plain);
    /* The two halves go side by side, as each position waits for the one before. */
    size_t first = 0, second = half * step % n;
    for (size_t i = 0; i < half; i++) {
        coded[first] = soft[i];
        coded[second] = soft[half + i];
        first += first < n - step ? step : step - n;
        second += second < n - step ? step : step - n;
    }
    if (n % 2)
        coded[second] = soft[n - 1];
    scheme->decode(scheme, &p->codec, coded, 8 * (len + STBC_CRC_LEN), p->plain);
    return stbc_payload_read(p, p->plain, len);
}
