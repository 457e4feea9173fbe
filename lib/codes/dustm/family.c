// SPDX-License-Identifier: GPL-3.0-or-later
/* Makes a differential unitary code from its spec. */
#include "codes/dustm/dustm.h"

#include <stbc/dustm.h>

#include <string.h>

/* Section VIII spreads with V -> U^H V U. From the identity that leaves the reference
 * block on one antenna at a time, and all blocks if u = 1/1. We leave V alone and start
 * from the DFT matrix U. Every block is then diag() U, of one magnitude throughout, and
 * the receiver sees the channel U H, which is distributed like H. */
static void spread_reference(stbc_dustm* dustm)
{
    const int n = dustm->n_tx;
    for (int r = 0; r < n; r++)
        for (int c = 0; c < n; c++)
            dustm->reference[r * n + c] = stbc_phasor(-(double)(r * c) / n) / sqrt(n);
}

static stbc_status create(stbc_code* code, const stbc_spec* spec, stbc_error* error)
{
    static const char* const spreads[] = { "none", "dft", NULL };
    stbc_dustm* dustm = code->own = STBC_NEW(&code->pool, stbc_dustm, 1);
    if (!dustm)
        return STBC_OUT_OF_MEMORY(error);
    const char* design;
    int spread = 0;
    STBC_TRY(stbc_spec_choice(spec, "spread", spreads, &spread, error));
    STBC_TRY(stbc_dustm_design(dustm, spec, &code->pool, &design, error));
    STBC_TRY(stbc_dustm_label(dustm, &code->pool, error));
    if (spread)
        spread_reference(dustm);
    else
        stbc_matrix_identity(dustm->n_tx, dustm->reference);
    STBC_TRY(stbc_dustm_tabulate(dustm, &code->pool, error));

    code->info.spec = stbc_spec_format(&code->pool,
                                       "dustm:tx=%d,%s%s",
                                       dustm->n_tx,
                                       design,
                                       spread ? ",spread=dft" : "");
    code->info.n_tx = code->info.block_len = dustm->n_tx;
    code->info.bits_per_block = stbc_floor_log2(dustm->size);
    code->info.symbols_per_block = 1;
    code->info.size = dustm->size;
    code->info.differential = true;
    code->peak = spread && dustm->roots ? 1 / sqrt(dustm->n_tx) : 1;
    return STBC_OK;
}

static const stbc_detector* const detectors[] = {
    &stbc_dustm_ml, &stbc_dustm_feedback, &stbc_dustm_predict, NULL
};

const stbc_family stbc_dustm_family = {
    .name = "dustm",
    .create = create,
    .figures = stbc_dustm_figures,
    .encoder_size = sizeof(stbc_dustm_encoder),
    .start = stbc_dustm_start,
    .encode = stbc_dustm_encode,
    .detectors = detectors,
};

stbc_status stbc_dustm_codebook(const stbc_code* code,
                                stbc_cf* matrices,
                                int32_t* symbol_of_label,
                                stbc_error* error)
{
    if (code->family != &stbc_dustm_family)
        return STBC_REFUSE(
            error, "only dustm codes list matrices, not %s", code->info.family);
    const stbc_dustm* dustm = code->own;
    for (int symbol = 0; matrices && symbol < dustm->size; symbol++) {
        stbc_cd matrix[STBC_MAX_ENTRIES];
        stbc_dustm_matrix(dustm, symbol, matrix);
        for (int i = 0; i < dustm->n_tx * dustm->n_tx; i++)
            *matrices++ = (stbc_cf)matrix[i];
    }
    if (symbol_of_label)
        memcpy(
            symbol_of_label, dustm->symbol_of_label, sizeof(int32_t) * dustm->n_labels);
    return STBC_OK;
}
