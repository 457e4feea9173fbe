// SPDX-License-Identifier: GPL-3.0-or-later
/* Error correction on its own, for bits that travel in frames or in a user's own modem.
 * Each object serves one thread at a time, and allocates only when it is created. */
#ifndef STBC_FEC_H
#define STBC_FEC_H

#include <stbc/api.h>

enum { STBC_FEC_MIN_BITS = 12, STBC_FEC_MAX_BITS = 8 * (16384 + 4) };

typedef struct stbc_fec_coder stbc_fec_coder;

/* Takes "ldpc", or such as "ldpc:rate=3/4". */
STBC_API stbc_status stbc_fec_coder_create(const char* spec,
                                           stbc_fec_coder** coder,
                                           stbc_error* error);
STBC_API void stbc_fec_coder_destroy(stbc_fec_coder* coder);

/* The coded bits that n bits of data make; 0 if n is not within the limits above. For
 * such an n, the two calls below do nothing. */
STBC_API size_t stbc_fec_coded_len(const stbc_fec_coder* coder, size_t n);

/* Bits are unpacked, and only the lowest of each byte counts. Nothing is interleaved. */
STBC_API void
stbc_fec_encode(stbc_fec_coder* coder, const uint8_t* bits, size_t n, uint8_t* coded);

/* From LLRs that are positive for 1, or soft symbols around -1 and 1, to n bits. A value
 * that is not finite is an erasure. */
STBC_API void
stbc_fec_decode(stbc_fec_coder* coder, const float* llrs, size_t n, uint8_t* bits);

#endif
