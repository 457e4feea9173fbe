// SPDX-License-Identifier: GPL-3.0-or-later
/* Reads the headers of the burst formats 1 to 3. */
#include "modem/packet/packet.h"

#include <zlib.h>

/* They are eight words of the Reed-Muller code RM(1,5): 6 bits in 32 chips. */
enum { WORDS = 8, WORD_BITS = 6, WORD_CHIPS = 32 };

/* The word that sends chip i / WORDS at position i. */
static int word_at(int i) { return (i + i / WORDS) % WORDS; }

static stbc_header unpack(uint32_t x)
{
    if (!(x >> 31))
        return (stbc_header){ .is_old = true,
                              .version = (int)(x >> 24),
                              .user = (int)(x >> 20 & 15),
                              .fec = (int)(x >> 16 & 15),
                              .len = x & 0xffff };
    const bool is_frame = x >> 30 & 1;
    return (stbc_header){ .is_old = true,
                          .version = STBC_NUMBERED_VERSION,
                          .user = (int)(x >> 26 & 15),
                          .fec = is_frame ? 0 : (int)(x >> 22 & 15),
                          .len = (x >> 8 & (is_frame ? 0x3ffff : 0x3fff)) + 1,
                          .is_frame = is_frame,
                          .number = (int)(x & 255),
                          .number_bits = 8 };
}

bool stbc_old_header_read(const float* llrs, stbc_header* header)
{
    /* A Walsh-Hadamard transform correlates all eight words with every codeword. */
    float x[WORD_CHIPS][WORDS];
    for (int i = 0; i < STBC_HEADER_CHIPS; i++)
        x[i / WORDS][word_at(i)] = llrs[i];
    for (int span = 1; span < WORD_CHIPS; span *= 2)
        for (int chip = 0; chip < WORD_CHIPS; chip++)
            for (int w = 0; !(chip & span) && w < WORDS; w++) {
                const float other = x[chip + span][w];
                x[chip + span][w] = x[chip][w] - other;
                x[chip][w] += other;
            }
    unsigned words[WORDS];
    uint64_t value = 0;
    for (int w = 0; w < WORDS; w++) {
        unsigned best = 0;
        for (unsigned word = 1; word < WORD_CHIPS; word++)
            if (fabsf(x[word][w]) > fabsf(x[best][w]))
                best = word;
        words[w] = x[best][w] < 0 ? WORD_CHIPS | best : best;
        value = value << WORD_BITS | words[w];
    }
    const uint32_t fields = (uint32_t)(value >> 16), sent = __builtin_bswap32(fields);
    *header = unpack(fields);
    for (int i = 0; i < STBC_HEADER_CHIPS; i++)
        header->chips[i] =
            (uint8_t)__builtin_parity(words[word_at(i)] & (WORD_CHIPS | i / WORDS));
    return (uint16_t)crc32(0, (const uint8_t*)&sent, sizeof sent) == (uint16_t)value;
}
