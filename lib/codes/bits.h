/* Converts between labels and unpacked bits, the most significant first. */
#pragma once

#include <stbc/api.h>

/* n labels of n_bits each, at most 16. */
void stbc_labels_from_bits(const uint8_t* bits, int n_bits, size_t n, int32_t* labels);
void stbc_labels_to_bits(const int32_t* labels, int n_bits, size_t n, uint8_t* bits);

void stbc_bytes_from_bits(const uint8_t* bits, size_t n_bytes, uint8_t* bytes);
void stbc_bytes_to_bits(const uint8_t* bytes, size_t n_bytes, uint8_t* bits);
