// SPDX-License-Identifier: GPL-3.0-or-later
/* What the detectors share. With X the received block and R its reference, (21) ranks
 * codewords by Re tr(X^H V R): the dot product of V with C = X R^H, both as real vectors.
 * A detector fills a tile with the entries of C that some codeword uses, the real parts
 * first. From there on, the work is here. */
#pragma once

#include "codes/dustm/dustm.h"
#include "codes/noise_tracker.h"

typedef struct {
    int n_entries;
    int row[STBC_MAX_ENTRIES], column[STBC_MAX_ENTRIES];
    int n_words; /* symbols that can have been sent */

    float* features;            /* tile of 2 n_entries rows */
    float energy[STBC_TILE];    /* for LLRs: |X|^2 + |R|^2 */
    float inflation[STBC_TILE]; /* for LLRs: noise power in X - V R, over that in X */

    stbc_codebook book;
    int32_t* result; /* the symbol or label of all that best_word can find */
    float* margins;
    stbc_noise_tracker noise;
} stbc_dustm_metric;

stbc_status stbc_dustm_metric_init(stbc_dustm_metric* metric,
                                   stbc_decoder* decoder,
                                   stbc_error* error);

/* Writes feature k of a codeword to word[k * stride]. */
void stbc_dustm_metric_word(const stbc_dustm_metric* metric,
                            const stbc_dustm* dustm,
                            int symbol,
                            float* word,
                            size_t stride);

/* Turns n columns of features into the decoder's output. */
void stbc_dustm_metric_decide(stbc_dustm_metric* metric,
                              const stbc_decoder* decoder,
                              size_t n,
                              void* out);
