/* Where everything lies in a burst: sync, marker, quiet, header, payload, and for
 * coherent codes the pilots among the last two. Positions are in symbols. Transmitter and
 * receiver share this one description, which docs/burst-format.md specifies. */
#pragma once

#include "codes/family.h"
#include "modem/packet/packet.h"

#include <stbc/spreading.h>

enum {
    STBC_SYNC_PERIOD = 16,
    STBC_SYNC_HALF = 64, /* lag products of one sign */
    STBC_SYNC_LEN = 2 * STBC_SYNC_HALF + STBC_SYNC_PERIOD,
    STBC_MARKER_LEN = 64,
    STBC_QUIET_LEN = 24,
    STBC_MAX_PPM = 250,  /* the clock offset that a receiver follows */
    STBC_MAX_REACH = 64, /* symbols of multipath */
    STBC_MAX_CHAINS = STBC_MAX_USERS * 4,
};

/* Blocks of the code, in segments that are each followed by a pilot. */
typedef struct {
    size_t start, end;
    size_t n_blocks;                /* with the reference block */
    size_t first_pilot, n_segments; /* the pilot before it, by number */
} stbc_field;

typedef struct {
    const stbc_code* code;
    stbc_link link;
    int senders; /* users with transmitters of their own */
    int chains;  /* all their antennas */
    int reach;   /* symbols after the first path that the code copes with */

    size_t marker, quiet; /* the quiet field is given from where its echoes end */
    stbc_field header;
    size_t block_len;               /* on the air, with spreading or fingers */
    size_t segment;                 /* blocks between pilots */
    size_t pilot_period, pilot_len; /* 0 for differential codes */
    int slot_len;         /* symbols in a slot; 0 for a code of complex samples */
    double snr_per_power; /* what the SNR refers to, over the mean power of a symbol */
    const uint8_t* pseudo_noise;
} stbc_burst_format;

stbc_status stbc_burst_format_init(stbc_burst_format* format,
                                   const stbc_code* code,
                                   const stbc_link* link,
                                   const uint8_t* pseudo_noise,
                                   stbc_error* error);

stbc_field stbc_field_at(const stbc_burst_format* format,
                         size_t start,
                         size_t first_pilot,
                         size_t n_blocks);
stbc_field stbc_payload_field(const stbc_burst_format* format, size_t len, bool fec);

/* The bits that a field's blocks hold. */
size_t stbc_field_bits(const stbc_burst_format* format, const stbc_field* field);

size_t
stbc_block_start(const stbc_burst_format* format, const stbc_field* field, size_t block);

/* Where pilot `number` of the burst starts. `payload` matters only past the header's. */
size_t stbc_pilot_start(const stbc_burst_format* format,
                        const stbc_field* payload,
                        size_t number);

/* In bytes; it keeps a burst within 2^22 symbols. */
size_t stbc_max_payload(const stbc_burst_format* format, bool fec);

/* No payload's field is longer. */
stbc_field stbc_longest_field(const stbc_burst_format* format);

/* By how many symbols the largest clock offset moves the end of a burst. */
static inline size_t stbc_clock_slack(size_t n_symbols)
{
    return n_symbols / (1000000 / STBC_MAX_PPM) + 1;
}

/* The sign of a pilot, or of a slot, by its number within the burst. */
static inline float stbc_noise_sign(const stbc_burst_format* format, size_t number)
{
    return (float)(2 * stbc_noise_bit(format->pseudo_noise, 0, number) - 1);
}

static inline int stbc_sync_sign(int symbol)
{
    return symbol >= STBC_SYNC_HALF && symbol / STBC_SYNC_PERIOD % 2 ? -1 : 1;
}

/* exp(j pi n^2 / period), a Zadoff-Chu sequence. Its cyclic shifts are orthogonal. */
static inline stbc_cd stbc_chirp(int64_t n, int64_t period)
{
    return stbc_phasor((double)(n * n % (2 * period)) / (double)(2 * period));
}

/* The marker of one transmit chain, as +1 and -1. */
void stbc_marker_chips(const stbc_burst_format* format, int chain, float* chips);

stbc_cf stbc_sync_symbol(const stbc_burst_format* format, int chain, int i);

/* These write one chain's sync and marker, and its pilot without a sign. */
void stbc_preamble_write(const stbc_burst_format* format, int chain, stbc_cf* symbols);
void stbc_pilot_write(const stbc_burst_format* format, int chain, stbc_cf* symbols);

/* A pilot is this many symbols of cyclic prefix, a period, one symbol more, and a guard.
 */
static inline size_t stbc_pilot_prefix(const stbc_burst_format* format)
{
    return format->reach + 1;
}

/* By how much a chain's pilot is delayed. */
static inline size_t stbc_pilot_shift(const stbc_burst_format* format, int chain)
{
    return chain * (format->pilot_period / format->chains);
}
