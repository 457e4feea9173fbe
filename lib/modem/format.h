/* The burst, as symbols: sync, marker, quiet, header, payload. Transmitter and receiver
 * share this one description, which docs/burst-format.md specifies. */
#pragma once

#include "codes/family.h"

#include <stbc/modem.h>

enum {
    STBC_SYNC_PERIOD = 16,
    STBC_SYNC_HALF = 64, /* lag products of one sign */
    STBC_SYNC_LEN = 2 * STBC_SYNC_HALF + STBC_SYNC_PERIOD,
    STBC_MARKER_LEN = 64,
    STBC_QUIET_LEN = 24,
    STBC_HEADER_CHIPS = 256,
    STBC_MAX_PAYLOAD = 16384,
    STBC_CRC_LEN = 4,
    STBC_MAX_PPM = 250, /* the clock offset that a receiver follows */
};

typedef struct {
    int version, user, fec;
    size_t len;
} stbc_header;

typedef struct {
    const stbc_code* code;
    size_t marker, quiet, header, payload; /* where each field starts, in symbols */
    size_t max_payload;                    /* bytes */
    uint8_t* pseudo_noise;
    uint8_t* bytes; /* a payload and its CRC */
} stbc_burst_format;

stbc_status stbc_burst_format_init(stbc_burst_format* format,
                                   const stbc_code* code,
                                   stbc_pool* pool,
                                   stbc_error* error);

/* Blocks of data in a field, without the reference block. */
size_t stbc_header_blocks(const stbc_burst_format* format);
size_t stbc_payload_blocks(const stbc_burst_format* format, size_t len);

/* Room for the bits of either field. */
size_t stbc_max_field_bits(const stbc_burst_format* format);

size_t stbc_burst_symbols(const stbc_burst_format* format, size_t len);

/* By how many symbols the largest clock offset moves the end of a burst. */
static inline size_t stbc_clock_slack(size_t n_symbols)
{
    return n_symbols / (1000000 / STBC_MAX_PPM) + 1;
}

static inline int stbc_sync_sign(int symbol)
{
    return symbol >= STBC_SYNC_HALF && symbol / STBC_SYNC_PERIOD % 2 ? -1 : 1;
}

/* The marker of one antenna, as +1 and -1. */
void stbc_marker_chips(const stbc_burst_format* format, int antenna, float* chips);

/* Writes one antenna's sync and marker. */
void stbc_preamble_write(const stbc_burst_format* format, int antenna, stbc_cf* symbols);

/* These write whole blocks of bits. */
void stbc_header_write(const stbc_burst_format* format,
                       stbc_header header,
                       uint8_t* bits);
void stbc_payload_write(stbc_burst_format* format,
                        const uint8_t* payload,
                        size_t len,
                        uint8_t* bits);

/* These return whether the check holds. The payload is left in format->bytes. */
bool stbc_header_read(const stbc_burst_format* format,
                      const float* llrs,
                      stbc_header* header);
bool stbc_payload_read(stbc_burst_format* format, const uint8_t* bits, size_t len);
