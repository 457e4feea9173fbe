/* The fields of a burst and their protection. */
#include "modem/format.h"

#include "codes/bits.h"

#include <string.h>
#include <zlib.h>

enum { MAX_BURST_SYMBOLS = 1 << 20 };

/* Where each user of the pseudo-noise starts, in bytes. The markers start at 0. */
enum { HEADER_NOISE = 512, PAYLOAD_NOISE = 1024 };

/* The header is eight words of the Reed-Muller code RM(1,5): 6 bits in 32 chips, at a
 * distance of 16. That makes it 12 dB sturdier than a payload in the same code. */
enum { WORDS = 8, WORD_BITS = 6, WORD_CHIPS = 32 };

static size_t field_symbols(const stbc_code_info* info, size_t n_blocks)
{
    return (n_blocks + info->differential) * info->block_len;
}

size_t stbc_header_blocks(const stbc_burst_format* f)
{
    return stbc_ceil_div(STBC_HEADER_CHIPS, f->code->info.bits_per_block);
}

size_t stbc_payload_blocks(const stbc_burst_format* f, size_t len)
{
    return stbc_ceil_div(8 * (len + STBC_CRC_LEN), f->code->info.bits_per_block);
}

size_t stbc_max_field_bits(const stbc_burst_format* f)
{
    return 8 * (STBC_MAX_PAYLOAD + STBC_CRC_LEN) + (size_t)f->code->info.bits_per_block;
}

size_t stbc_burst_symbols(const stbc_burst_format* f, size_t len)
{
    return f->payload + field_symbols(&f->code->info, stbc_payload_blocks(f, len));
}

stbc_status stbc_burst_format_init(stbc_burst_format* f,
                                   const stbc_code* code,
                                   stbc_pool* pool,
                                   stbc_error* error)
{
    f->code = code;
    f->marker = STBC_SYNC_LEN;
    f->quiet = f->marker + STBC_MARKER_LEN;
    f->header = f->quiet + STBC_QUIET_LEN;
    f->payload = f->header + field_symbols(&code->info, stbc_header_blocks(f));
    f->max_payload = STBC_MAX_PAYLOAD;
    while (f->max_payload && stbc_burst_symbols(f, f->max_payload) > MAX_BURST_SYMBOLS)
        f->max_payload--;

    const size_t n = PAYLOAD_NOISE + stbc_max_field_bits(f) / 8 + 1;
    f->pseudo_noise = STBC_NEW(pool, uint8_t, n);
    f->bytes = STBC_NEW(pool, uint8_t, STBC_MAX_PAYLOAD + STBC_CRC_LEN);
    STBC_TRY(stbc_pool_check(pool, error));
    uint32_t x = 0x53544243; /* Marsaglia's xorshift, seeded with "STBC" */
    for (size_t i = 0; i < n; i++) {
        x ^= x << 13;
        x ^= x >> 17;
        x ^= x << 5;
        f->pseudo_noise[i] = (uint8_t)(x >> 24);
    }
    return STBC_OK;
}

static int noise_bit(const stbc_burst_format* f, size_t start, size_t bit)
{
    return f->pseudo_noise[start + bit / 8] >> (7 - bit % 8) & 1;
}

void stbc_marker_chips(const stbc_burst_format* f, int antenna, float* chips)
{
    for (int i = 0; i < STBC_MARKER_LEN; i++)
        chips[i] = noise_bit(f, 0, antenna * STBC_MARKER_LEN + i) ? 1.0f : -1.0f;
}

void stbc_preamble_write(const stbc_burst_format* f, int antenna, stbc_cf* symbols)
{
    /* Shifts of a Zadoff-Chu sequence are orthogonal, so antennas never cancel. */
    const double amplitude = 1 / sqrt(f->code->info.n_tx);
    for (int i = 0; i < STBC_SYNC_LEN; i++) {
        const int n = (i + 2 * antenna) % STBC_SYNC_PERIOD;
        symbols[i] = (stbc_cf)(stbc_sync_sign(i) * amplitude *
                               stbc_phasor(n * n / (2.0 * STBC_SYNC_PERIOD)));
    }
    float chips[STBC_MARKER_LEN];
    stbc_marker_chips(f, antenna, chips);
    for (int i = 0; i < STBC_MARKER_LEN; i++)
        symbols[f->marker + i] = (float)amplitude * chips[i];
}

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
    const int n = (int)stbc_header_blocks(f) * f->code->info.bits_per_block;
    for (int i = 0; i < n; i++) {
        const unsigned word = (unsigned)(value >> WORD_BITS * (WORDS - 1 - word_at(i)));
        const int chip =
            i < STBC_HEADER_CHIPS && __builtin_parity(word & (WORD_CHIPS | i / WORDS));
        bits[i] = (uint8_t)(chip ^ noise_bit(f, HEADER_NOISE, i));
    }
}

bool stbc_header_read(const stbc_burst_format* f, const float* llrs, stbc_header* header)
{
    /* A Walsh-Hadamard transform correlates all eight words with every codeword. */
    float x[WORD_CHIPS][WORDS];
    for (int i = 0; i < STBC_HEADER_CHIPS; i++)
        x[i / WORDS][word_at(i)] =
            (float)(2 * noise_bit(f, HEADER_NOISE, i) - 1) * llrs[i];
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

static void scramble(stbc_burst_format* f, size_t n)
{
    uint8_t* restrict bytes = f->bytes;
    const uint8_t* restrict noise = f->pseudo_noise + PAYLOAD_NOISE;
    for (size_t i = 0; i < n; i++)
        bytes[i] ^= noise[i];
}

void stbc_payload_write(stbc_burst_format* f,
                        const uint8_t* payload,
                        size_t len,
                        uint8_t* bits)
{
    const size_t n = len + STBC_CRC_LEN;
    const uint32_t crc = (uint32_t)crc32(0, payload, (unsigned)len);
    memcpy(f->bytes, payload, len);
    memcpy(f->bytes + len, &crc, STBC_CRC_LEN);
    scramble(f, n);
    stbc_bytes_to_bits(f->bytes, n, bits);
    for (size_t i = 8 * n; i < stbc_payload_blocks(f, len) * f->code->info.bits_per_block;
         i++)
        bits[i] = (uint8_t)noise_bit(f, PAYLOAD_NOISE, i);
}

bool stbc_payload_read(stbc_burst_format* f, const uint8_t* bits, size_t len)
{
    stbc_bytes_from_bits(bits, len + STBC_CRC_LEN, f->bytes);
    scramble(f, len + STBC_CRC_LEN);
    const uint32_t crc = (uint32_t)crc32(0, f->bytes, (unsigned)len);
    return memcmp(f->bytes + len, &crc, STBC_CRC_LEN) == 0;
}
