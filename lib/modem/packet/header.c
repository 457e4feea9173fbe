// SPDX-License-Identifier: GPL-3.0-or-later
/* A packet's header, and its Reed-Muller code. */
#include "modem/packet/packet.h"

#include <zlib.h>

/* The header is eight words of the Reed-Muller code RM(1,5): 6 bits in 32 chips, at a
 * distance of 16. That makes it 12 dB sturdier than a payload in the same code. */
enum { WORDS = 8, WORD_BITS = 6, WORD_CHIPS = 32 };

/* The word that sends chip i / WORDS at position i. The skew gives every word its share
 * of the weak bits of a label. */
static int word_at(int i) { return (i + i / WORDS) % WORDS; }

/* The 32 bits before the check. docs/burst-format.md draws both layouts. */
static uint32_t pack(stbc_header h)
{
    if (h.version != STBC_NUMBERED_VERSION)
        return (uint32_t)(h.version << 24 | h.user << 20 | h.fec << 16 | (int)h.len);
    const uint32_t size = (uint32_t)(h.len - 1) | (h.is_frame ? 0 : h.fec << 14);
    return 1u << 31 | (uint32_t)(h.is_frame << 30 | h.user << 26) | size << 8 |
           (h.number & 255);
}

static stbc_header unpack(uint32_t x)
{
    if (!(x >> 31))
        return (stbc_header){ .version = (int)(x >> 24),
                              .user = (int)(x >> 20 & 15),
                              .fec = (int)(x >> 16 & 15),
                              .len = x & 0xffff };
    const bool is_frame = x >> 30 & 1;
    return (stbc_header){ .version = STBC_NUMBERED_VERSION,
                          .user = (int)(x >> 26 & 15),
                          .fec = is_frame ? 0 : (int)(x >> 22 & 15),
                          .len = (x >> 8 & (is_frame ? 0x3ffff : 0x3fff)) + 1,
                          .is_frame = is_frame,
                          .number = (int)(x & 255) };
}

static uint64_t with_check(uint32_t x)
{
    const uint8_t bytes[] = {
        (uint8_t)(x >> 24), (uint8_t)(x >> 16), (uint8_t)(x >> 8), (uint8_t)x
    };
    return (uint64_t)x << 16 | (crc32(0, bytes, sizeof bytes) & 0xffff);
}

void stbc_header_write(const stbc_packer* p,
                       stbc_header header,
                       size_t n_chips,
                       uint8_t* bits,
                       size_t n_bits)
{
    const uint64_t value = with_check(pack(header));
    for (size_t bit = 0; bit < n_bits; bit++) {
        const int i = (int)(bit % STBC_HEADER_CHIPS);
        const unsigned word = (unsigned)(value >> WORD_BITS * (WORDS - 1 - word_at(i)));
        const int chip =
            bit < n_chips && __builtin_parity(word & (WORD_CHIPS | i / WORDS));
        bits[bit] = (uint8_t)(chip ^ stbc_pn_bit(p->pn, STBC_HEADER_PN, bit));
    }
}

bool stbc_header_read(const stbc_packer* p,
                      const float* llrs,
                      size_t n_chips,
                      stbc_header* header)
{
    /* A Walsh-Hadamard transform correlates all eight words with every codeword. */
    float x[WORD_CHIPS][WORDS] = { { 0 } };
    for (size_t bit = 0; bit < n_chips; bit++) {
        const int i = (int)(bit % STBC_HEADER_CHIPS);
        x[i / WORDS][word_at(i)] +=
            (float)(2 * stbc_pn_bit(p->pn, STBC_HEADER_PN, bit) - 1) * llrs[bit];
    }
    for (int span = 1; span < WORD_CHIPS; span *= 2)
        for (int chip = 0; chip < WORD_CHIPS; chip++)
            for (int w = 0; !(chip & span) && w < WORDS; w++) {
                const float other = x[chip + span][w];
                x[chip + span][w] = x[chip][w] - other;
                x[chip][w] += other;
            }
    uint64_t value = 0;
    for (int w = 0; w < WORDS; w++) {
        int best = 0;
        float most = fabsf(x[0][w]);
        for (int word = 1; word < WORD_CHIPS; word++) {
            if (fabsf(x[word][w]) > most) {
                most = fabsf(x[word][w]);
                best = word;
            }
        }
        value =
            value << WORD_BITS | (unsigned)(x[best][w] < 0 ? WORD_CHIPS | best : best);
    }
    *header = unpack((uint32_t)(value >> 16));
    return with_check((uint32_t)(value >> 16)) == value;
}
