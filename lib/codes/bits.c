/* Converts between labels and unpacked bits, eight bits to a multiplication. */
#include "codes/bits.h"

#include <string.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "libstbc needs a little-endian CPU"
#endif

/* Its partial products move bit 7 - i of a byte to byte i of a word, and back. */
#define SPREAD UINT64_C(0x8040201008040201)

static inline uint8_t gather(const uint8_t* bits, size_t n)
{
    uint64_t word = 0;
    memcpy(&word, bits, n);
    return (uint8_t)(word * SPREAD >> 56);
}

static inline void scatter(uint8_t byte, uint8_t* bits, size_t n)
{
    const uint64_t word = (byte * SPREAD >> 7) & UINT64_C(0x0101010101010101);
    memcpy(bits, &word, n);
}

/* How many of n labels start 16 or more bits before the end, and so may be accessed as
 * two whole words. */
static size_t roomy_labels(int n_bits, size_t n)
{
    return n * n_bits < 16 ? 0 : (n * n_bits - 16) / n_bits + 1;
}

/* With a constant n_bits, the compiler vectorises these. */
static inline void
pack_short(const uint8_t* restrict bits, int n_bits, size_t n, int32_t* restrict labels)
{
    for (size_t i = 0; i < n; i++) {
        uint8_t label = 0;
        for (int bit = 0; bit < n_bits; bit++)
            label = (uint8_t)(2 * label + bits[i * n_bits + bit]);
        labels[i] = label;
    }
}

static inline void
unpack_short(const int32_t* restrict labels, int n_bits, size_t n, uint8_t* restrict bits)
{
    for (size_t i = 0; i < n; i++) {
        const uint32_t x = labels[i];
        const uint16_t two = (uint16_t)(x >> 1 | x << 8) & 0x0101;
        const uint32_t four = (x >> 3 | x << 6 | x << 15 | x << 24) & 0x01010101;
        if (n_bits == 1)
            bits[i] = (uint8_t)x;
        else
            memcpy(bits + i * n_bits, n_bits == 2 ? (const void*)&two : &four, n_bits);
    }
}

#define SHORT_LABELS(convert, from, to) \
    switch (n_bits) {                   \
    case 1:                             \
        convert(from, 1, n, to);        \
        return;                         \
    case 2:                             \
        convert(from, 2, n, to);        \
        return;                         \
    case 4:                             \
        convert(from, 4, n, to);        \
        return;                         \
    default:                            \
        break;                          \
    }

void stbc_labels_from_bits(const uint8_t* bits, int n_bits, size_t n, int32_t* labels)
{
    SHORT_LABELS(pack_short, bits, labels)
    const size_t roomy = roomy_labels(n_bits, n);
    for (size_t i = 0; i < roomy; i++, bits += n_bits)
        labels[i] = n_bits <= 8
                        ? gather(bits, 8) >> (8 - n_bits)
                        : (gather(bits, 8) << 8 | gather(bits + 8, 8)) >> (16 - n_bits);
    for (size_t i = roomy; i < n; i++) {
        labels[i] = 0;
        for (int bit = 0; bit < n_bits; bit++)
            labels[i] = labels[i] << 1 | *bits++;
    }
}

void stbc_labels_to_bits(const int32_t* labels, int n_bits, size_t n, uint8_t* bits)
{
    SHORT_LABELS(unpack_short, labels, bits)
    const size_t roomy = roomy_labels(n_bits, n);
    for (size_t i = 0; i < roomy; i++, bits += n_bits) {
        const int aligned = labels[i] << (16 - n_bits);
        scatter((uint8_t)(aligned >> 8), bits, 8);
        if (n_bits > 8)
            scatter((uint8_t)aligned, bits + 8, 8);
    }
    for (size_t i = roomy; i < n; i++)
        for (int bit = n_bits - 1; bit >= 0; bit--)
            *bits++ = labels[i] >> bit & 1;
}

void stbc_bytes_from_bits(const uint8_t* bits, size_t n_bytes, uint8_t* bytes)
{
    for (size_t i = 0; i < n_bytes; i++)
        bytes[i] = gather(bits + 8 * i, 8);
}

void stbc_bytes_to_bits(const uint8_t* bytes, size_t n_bytes, uint8_t* bits)
{
    for (size_t i = 0; i < n_bytes; i++)
        scatter(bytes[i], bits + 8 * i, 8);
}
