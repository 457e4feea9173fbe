// SPDX-License-Identifier: GPL-3.0-or-later
/* Differential unitary space-time modulation (Hochwald and Sweldens, 2000). Equation
 * numbers in this folder are that paper's. Rows are time and columns are antennas. */
#pragma once

#include "base/matrix.h"
#include "codes/family.h"

enum { STBC_DUSTM_MAX_CYCLIC = 65536, STBC_DUSTM_MAX_LISTED = 4096 };

typedef struct {
    int n_tx, size;
    /* A cyclic code is diag(roots[u[m] * symbol % size]); any other lists its matrices.
     */
    int u[STBC_MAX_ANTENNAS];
    stbc_cd* roots;
    stbc_cd* matrices;
    int psk;       /* differential Alamouti: symbol = psk * (index of x) + (index of y) */
    bool is_group; /* so that every codeword has the same neighbourhood */
    stbc_cd reference[STBC_MAX_ENTRIES];
    stbc_cf columns[STBC_MAX_ANTENNAS]
                   [STBC_PAD]; /* of the reference, each over and over */
    stbc_cf* diagonals;        /* small cyclic codes: [size][n_tx] */

    /* `bits` use the first n_labels symbols. */
    int n_labels;
    int32_t* symbol_of_label;
    int32_t* label_of_symbol;
} stbc_dustm;

/* designs.c: builds the constellation, and its part of the canonical spec. */
stbc_status stbc_dustm_design(stbc_dustm* dustm,
                              const stbc_spec* spec,
                              stbc_pool* pool,
                              const char** canonical,
                              stbc_error* error);
void stbc_dustm_matrix(const stbc_dustm* dustm, int symbol, stbc_cd* matrix);

/* known_cyclic.c: the best exponents that we know; false if we know none. */
bool stbc_dustm_known_cyclic(int n_tx, int size, int* u);

/* labels.c */
stbc_status stbc_dustm_label(stbc_dustm* dustm, stbc_pool* pool, stbc_error* error);

/* figures.c: det(I + gain D^H D / 4) for the difference D of two codewords, which is the
 * reciprocal of the product in (7). */
double stbc_dustm_separation(const stbc_dustm* dustm, int a, int b, double gain);
int stbc_dustm_figures(const stbc_code* code, double snr, int n_rx, stbc_figure* figures);

/* encoder.c */
typedef struct {
    uint32_t position;               /* cyclic codes: y of (32) */
    stbc_cd state[STBC_MAX_ENTRIES]; /* the others: S of (18) */
    unsigned age;                    /* blocks since the start */
} stbc_dustm_encoder;

/* Once the reference is set, fills `columns`, and `diagonals` if that pays. */
stbc_status stbc_dustm_tabulate(stbc_dustm* dustm, stbc_pool* pool, stbc_error* error);
void stbc_dustm_start(stbc_encoder* encoder, void* const* out);
void stbc_dustm_encode(stbc_encoder* encoder,
                       const void* data,
                       size_t n,
                       void* const* out);

extern const stbc_detector stbc_dustm_ml, stbc_dustm_feedback, stbc_dustm_predict;
