/* From a header and a payload to the bits of their fields, and back: check sums, error
 * correction, interleaving and scrambling. */
#pragma once

#include "modem/format.h"

typedef struct {
    int version, user, fec;
    size_t len;
} stbc_header;

/* Fills the header field's bits. */
void stbc_header_write(const stbc_burst_format* format,
                       stbc_header header,
                       uint8_t* bits);

/* Returns whether the check holds. */
bool stbc_header_read(const stbc_burst_format* format,
                      const float* llrs,
                      stbc_header* header);

typedef struct {
    stbc_fec fec;
    uint8_t* bytes; /* a payload and its CRC */
    uint8_t *plain, *coded;
} stbc_packer;

void stbc_packer_init(stbc_packer* packer, const stbc_fec* fec, stbc_pool* pool);

/* Fills n_bits, with error correction if the packer has an encoder. */
void stbc_payload_write(stbc_packer* packer,
                        const stbc_burst_format* format,
                        const uint8_t* payload,
                        size_t len,
                        uint8_t* bits,
                        size_t n_bits);

/* These return whether the CRC holds, and leave the payload in packer->bytes. */
bool stbc_payload_read(stbc_packer* packer,
                       const stbc_burst_format* format,
                       const uint8_t* bits,
                       size_t len);
bool stbc_payload_correct(stbc_packer* packer,
                          const stbc_burst_format* format,
                          const float* llrs,
                          size_t len);
