// SPDX-License-Identifier: GPL-3.0-or-later
/* A burst's header: its fields, their check, and their places in the polar code. */
#include "modem/packet/packet.h"

#include <string.h>
#include <zlib.h>

enum { FIELD_BITS = 64, CHECK_BITS = 24, CHIPS = STBC_HEADER_CHIPS };

/* Each field's lowest bit. Those that a receiver knows come first, where the code is
 * weakest. docs/burst-format.md has the table. */
enum {
    VERSION = 52,
    USER = 48,
    LIST = 40,
    IS_FRAME = 39,
    MODE = 35,
    IS_NUMBERED = 34,
    SIZE = 16
};

static uint64_t pack(const stbc_header* h)
{
    const uint64_t size = (h->len - 1) | (h->is_frame ? 0 : (uint64_t)h->fec << 14);
    return (uint64_t)STBC_HEADER_VERSION << VERSION | (uint64_t)h->user << USER |
           (uint64_t)h->list << LIST | (uint64_t)h->is_frame << IS_FRAME |
           (uint64_t)h->mode << MODE | (uint64_t)(h->number_bits > 0) << IS_NUMBERED |
           size << SIZE | (uint16_t)h->number;
}

static stbc_header unpack(uint64_t x)
{
    const bool is_frame = x >> IS_FRAME & 1;
    return (stbc_header){ .version = (int)(x >> VERSION),
                          .user = (int)(x >> USER & 15),
                          .list = (int)(x >> LIST & 255),
                          .is_frame = is_frame,
                          .mode = (int)(x >> MODE & 15),
                          .fec = is_frame ? 0 : (int)(x >> (SIZE + 14) & 15),
                          .len = (x >> SIZE & (is_frame ? 0x3ffff : 0x3fff)) + 1,
                          .number = (uint16_t)x,
                          .number_bits = x >> IS_NUMBERED & 1 ? 16 : 0 };
}

static uint64_t check_of(uint64_t fields)
{
    const uint64_t sent = __builtin_bswap64(fields);
    return crc32(0, (const uint8_t*)&sent, sizeof sent) & ((1 << CHECK_BITS) - 1);
}

/* The fields and then their check take the code's most reliable inputs. */
static const uint8_t* places(const stbc_packer* p)
{
    return p->polar_order + CHIPS - FIELD_BITS - CHECK_BITS;
}

static void put(uint64_t value, int n_bits, const uint8_t* positions, uint8_t* inputs)
{
    for (int i = 0; i < n_bits; i++)
        inputs[positions[i]] = value >> (n_bits - 1 - i) & 1;
}

static uint64_t get(int n_bits, const uint8_t* positions, const uint8_t* inputs)
{
    uint64_t value = 0;
    for (int i = 0; i < n_bits; i++)
        value = value << 1 | inputs[positions[i]];
    return value;
}

/* The code's bit that a chip carries. A polar code needs fades and a label's weak bits
 * spread over it with no period of 2^n. */
static int bit_at(int chip) { return (chip + 1) * 98 % (CHIPS + 1) - 1; }

void stbc_header_encode(const stbc_packer* p, stbc_header* header)
{
    const uint64_t fields = pack(header);
    uint8_t bits[CHIPS] = { 0 };
    put(fields, FIELD_BITS, places(p), bits);
    put(check_of(fields), CHECK_BITS, places(p) + FIELD_BITS, bits);
    stbc_polar_transform(bits);
    for (int i = 0; i < CHIPS; i++)
        header->chips[i] = bits[bit_at(i)];
}

void stbc_header_write(const stbc_packer* p,
                       const stbc_header* header,
                       size_t n_chips,
                       uint8_t* bits,
                       size_t n_bits)
{
    for (size_t bit = 0; bit < n_bits; bit++) {
        const int chip = bit < n_chips && header->chips[bit % CHIPS];
        bits[bit] = (uint8_t)(chip ^ stbc_pn_bit(p->pn, STBC_HEADER_PN, bit));
    }
}

/* Fills in the header if the codeword's check holds. */
static bool accept(const stbc_packer* p, const uint8_t* codeword, stbc_header* header)
{
    uint8_t inputs[CHIPS];
    memcpy(inputs, codeword, CHIPS);
    stbc_polar_transform(inputs);
    const uint64_t fields = get(FIELD_BITS, places(p), inputs);
    if (check_of(fields) != get(CHECK_BITS, places(p) + FIELD_BITS, inputs))
        return false;
    *header = unpack(fields);
    for (int i = 0; i < CHIPS; i++)
        header->chips[i] = codeword[bit_at(i)];
    return true;
}

/* The first n_known bits of the fields are taken to be those of `known`. */
static bool decode(const stbc_packer* p,
                   const float* llrs,
                   uint64_t known,
                   int n_known,
                   int n_paths,
                   stbc_header* header)
{
    uint8_t inputs[CHIPS] = { 0 }, codewords[STBC_POLAR_PATHS][CHIPS];
    put(known, FIELD_BITS, places(p), inputs);
    for (int i = n_known; i < FIELD_BITS + CHECK_BITS; i++)
        inputs[places(p)[i]] = STBC_POLAR_FREE;
    stbc_polar_decode(llrs, inputs, n_paths, codewords);
    for (int path = 0; path < n_paths; path++)
        if (accept(p, codewords[path], header))
            return true;
    return false;
}

/* From the cheapest attempt to the strongest. Only that one leans on what is expected, so
 * a header that differs from it needs more SNR to be told from noise. */
bool stbc_header_read(const stbc_packer* p,
                      const float* llrs,
                      size_t n_chips,
                      stbc_header* header)
{
    float chips[CHIPS] = { 0 }, coded[CHIPS];
    uint8_t signs[CHIPS];
    for (size_t bit = 0; bit < n_chips; bit++)
        chips[bit % CHIPS] +=
            (float)(2 * stbc_pn_bit(p->pn, STBC_HEADER_PN, bit) - 1) * llrs[bit];
    for (int i = 0; i < CHIPS; i++) {
        coded[bit_at(i)] = chips[i];
        signs[bit_at(i)] = chips[i] < 0;
    }
    header->len = 1;
    const uint64_t expected = pack(header);
    const int n_known = FIELD_BITS - (header->list ? IS_FRAME : MODE);
    return accept(p, signs, header) || stbc_old_header_read(chips, header) ||
           decode(p, coded, 0, 0, 1, header) ||
           decode(p, coded, expected, n_known, STBC_POLAR_PATHS, header);
}
