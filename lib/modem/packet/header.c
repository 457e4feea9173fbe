// SPDX-License-Identifier: GPL-3.0-or-later
/* A packet's header, and its sturdy code. */
#include "modem/packet/packet.h"

#include <zlib.h>

/* The header is eight words of the Reed-Muller code RM(1,5): 6 bits in 32 chips, at a
 * distance of 16. That makes it 12 dB sturdier than a payload in the same code. */
enum { WORDS = 8, WORD_BITS = 6, WORD_CHIPS = 32 };

/* The word that sends chip i / WORDS at position i. The skew gives every word its share
 * of the weak bits of a label. */
static int word_at(int i) { return (i + i / WORDS) % WORDS; }

static uint64_t header_value(stbc_header h)
{
    const uint8_t bytes[] = { (uint8_t)h.version,
                              (uint8_t)(h.user << 4 | h.fec),
                              (uint8_t)(h.len >> 8),
                              (uint8_t)h.len };
    uint64_t value = 0;
    for (size_t i = 0; i < sizeof bytes; i++)
        value = value << 8 | bytes[i];
    return value << 16 | (crc32(0, bytes, sizeof bytes) & 0xffff);
}

void stbc_header_write(const stbc_packer* p,
                       stbc_header header,
                       size_t n_chips,
                       uint8_t* bits,
                       size_t n_bits)
{
    const uint64_t value = header_value(header);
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
            best = fabsf(x[word][w]) > most ? word : best;
            most = STBC_MAX(fabsf(x[word][w]), most);
        }
        value =
            value << WORD_BITS | (unsigned)(x[best][w] < 0 ? WORD_CHIPS | best : best);
    }
    *header = (stbc_header){ .version = (int)(value >> 40),
                             .user = (int)(value >> 36 & 15),
                             .fec = (int)(value >> 32 & 15),
                             .len = value >> 16 & 0xffff };
    return header_value(*header) == value;
}
