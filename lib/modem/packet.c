/* From a header and a payload to the bits of their fields, and back. */
#include "modem/packet.h"

#include "kernels/kernels.h"

#include <string.h>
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

void stbc_header_write(const stbc_burst_format* f, stbc_header header, uint8_t* bits)
{
    const uint64_t value = header_value(header);
    const int n = (int)stbc_field_bits(f, &f->header);
    for (int i = 0; i < n; i++) {
        const unsigned word = (unsigned)(value >> WORD_BITS * (WORDS - 1 - word_at(i)));
        const int chip =
            i < STBC_HEADER_CHIPS && __builtin_parity(word & (WORD_CHIPS | i / WORDS));
        bits[i] = (uint8_t)(chip ^ stbc_noise_bit(f, STBC_HEADER_NOISE, i));
    }
}

bool stbc_header_read(const stbc_burst_format* f, const float* llrs, stbc_header* header)
{
    /* A Walsh-Hadamard transform correlates all eight words with every codeword. */
    float x[WORD_CHIPS][WORDS];
    for (int i = 0; i < STBC_HEADER_CHIPS; i++)
        x[i / WORDS][word_at(i)] =
            (float)(2 * stbc_noise_bit(f, STBC_HEADER_NOISE, i) - 1) * llrs[i];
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
        for (int word = 1; word < WORD_CHIPS; word++)
            best = fabsf(x[word][w]) > fabsf(x[best][w]) ? word : best;
        value =
            value << WORD_BITS | (unsigned)(x[best][w] < 0 ? WORD_CHIPS | best : best);
    }
    *header = (stbc_header){ .version = (int)(value >> 40),
                             .user = (int)(value >> 36 & 15),
                             .fec = (int)(value >> 32 & 15),
                             .len = value >> 16 & 0xffff };
    return header_value(*header) == value;
}

void stbc_packer_init(stbc_packer* p, const stbc_fec* fec, stbc_pool* pool)
{
    const size_t room = stbc_payload_bits(STBC_MAX_PAYLOAD, true) + 64;
    *p = (stbc_packer){ *fec,
                        STBC_NEW(pool, uint8_t, STBC_MAX_PAYLOAD + STBC_CRC_LEN),
                        STBC_NEW(pool, uint8_t, room),
                        STBC_NEW(pool, uint8_t, room) };
}

static void scramble(stbc_packer* p, const stbc_burst_format* f, size_t n)
{
    uint8_t* restrict bytes = p->bytes;
    const uint8_t* restrict noise = f->pseudo_noise + STBC_PAYLOAD_NOISE;
    for (size_t i = 0; i < n; i++)
        bytes[i] ^= noise[i];
}

/* Position i holds coded bit i * step mod n. A step at the golden section keeps bits that
 * are near in either order far apart in the other. */
static size_t interleaver_step(size_t n)
{
    size_t step = n * 381966 / 1000000;
    while (stbc_gcd((int)step, (int)n) != 1)
        step++;
    return step;
}

void stbc_payload_write(stbc_packer* p,
                        const stbc_burst_format* f,
                        const uint8_t* payload,
                        size_t len,
                        uint8_t* bits,
                        size_t n_bits)
{
    const size_t n_bytes = len + STBC_CRC_LEN, n = stbc_payload_bits(len, p->fec.encode);
    const uint32_t crc = (uint32_t)crc32(0, payload, (unsigned)len);
    memcpy(p->bytes, payload, len);
    memcpy(p->bytes + len, &crc, STBC_CRC_LEN);
    scramble(p, f, n_bytes);
    stbc_kernels_active()->unpack_bytes(
        p->bytes, n_bytes, p->fec.encode ? p->plain : bits);
    if (p->fec.encode) {
        p->fec.encode(p->fec.context, p->plain, 8 * n_bytes, p->coded);
        for (size_t i = 0, from = 0, step = interleaver_step(n); i < n; i++) {
            bits[i] = p->coded[from];
            from += from + step < n ? step : step - n;
        }
    }
    for (size_t i = n; i < n_bits; i++)
        bits[i] = (uint8_t)stbc_noise_bit(f, STBC_PAYLOAD_NOISE, i);
}

bool stbc_payload_read(stbc_packer* p,
                       const stbc_burst_format* f,
                       const uint8_t* bits,
                       size_t len)
{
    stbc_kernels_active()->pack_bytes(bits, len + STBC_CRC_LEN, p->bytes);
    scramble(p, f, len + STBC_CRC_LEN);
    const uint32_t crc = (uint32_t)crc32(0, p->bytes, (unsigned)len);
    return memcmp(p->bytes + len, &crc, STBC_CRC_LEN) == 0;
}

bool stbc_payload_correct(stbc_packer* p,
                          const stbc_burst_format* f,
                          const float* llrs,
                          size_t len)
{
    /* The decoder resolves only a few bits of each LLR. They are spent on the doubtful
     * ones: the scale comes from the mean of the magnitudes below the overall mean. */
    const size_t n = stbc_payload_bits(len, true);
    double mean = 0, low = 0;
    size_t n_low = 0;
    for (size_t i = 0; i < n; i++)
        mean += fabsf(llrs[i]);
    mean /= (double)n;
    for (size_t i = 0; i < n; i++) {
        const bool counts = fabsf(llrs[i]) <= mean * 1.001;
        low += counts ? fabsf(llrs[i]) : 0;
        n_low += counts;
    }
    const float scale =
        (float)(40 * (double)n_low / fmax(low, 1e-3 * mean * (double)n_low + 1e-30));
    for (size_t i = 0, to = 0, step = interleaver_step(n); i < n; i++) {
        const float soft = 128 + scale * llrs[i];
        p->coded[to] = (uint8_t)(soft > 0 ? STBC_MIN(soft, 255) : 0);
        to += to + step < n ? step : step - n;
    }
    p->fec.decode(p->fec.context, p->coded, 8 * (len + STBC_CRC_LEN), p->plain);
    return stbc_payload_read(p, f, p->plain, len);
}
