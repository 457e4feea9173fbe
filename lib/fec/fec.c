// SPDX-License-Identifier: GPL-3.0-or-later
/* The table of error-correcting codes. */
#include "fec/fec.h"

#include "base/numeric.h"
#include "codes/spec.h"
#include "kernels/kernels.h"

#include <string.h>

extern const stbc_fec_scheme stbc_conv_scheme, stbc_ldpc_schemes[];

static size_t same_len(const stbc_fec_scheme* scheme, size_t n)
{
    (void)scheme;
    return n;
}

static const stbc_fec_scheme none = { .spec = "none", .rate = 1, .coded_len = same_len };

static const stbc_fec_scheme* const schemes[] = { &none,
                                                  &stbc_conv_scheme,
                                                  stbc_ldpc_schemes,
                                                  stbc_ldpc_schemes + 1,
                                                  stbc_ldpc_schemes + 2,
                                                  stbc_ldpc_schemes + 3,
                                                  stbc_ldpc_schemes + 4 };

const stbc_fec_scheme* stbc_fec_by_id(int id)
{
    return id >= 0 && id < STBC_COUNT(schemes) ? schemes[id] : NULL;
}

const char* stbc_fec_spec(int id)
{
    return stbc_fec_by_id(id) ? schemes[id]->spec : NULL;
}

static bool has_name(const stbc_fec_scheme* scheme, const char* name)
{
    const size_t len = strcspn(scheme->spec, ":");
    return strlen(name) == len && strncmp(scheme->spec, name, len) == 0;
}

/* A row whose spec is a bare name has that code's default rate. */
static stbc_status find_row(const char* text, stbc_pool* pool, int* id, stbc_error* error)
{
    stbc_spec spec;
    STBC_TRY(stbc_spec_parse(text, pool, &spec, error));
    const char* names[STBC_COUNT(schemes) + 1] = { 0 };
    char specs[128] = "";
    int n_names = 0, index;
    for (int i = 0; i < STBC_COUNT(schemes); i++) {
        if (!strchr(schemes[i]->spec, ':'))
            names[n_names++] = schemes[i]->spec;
        if (has_name(schemes[i], spec.name))
            stbc_list_append(specs, sizeof specs, schemes[i]->spec);
    }
    STBC_TRY(stbc_check_choice("fec", spec.name, names, &index, error));
    STBC_TRY(stbc_spec_allow(&spec, spec.name, (const char*[]){ "rate", NULL }, error));
    double rate = 0;
    STBC_TRY(stbc_spec_number(&spec, "rate", 0.01, 1, &rate, error));
    for (*id = 0; *id < STBC_COUNT(schemes); ++*id) {
        const stbc_fec_scheme* row = schemes[*id];
        if (rate ? has_name(row, spec.name) && fabs(row->rate - rate) < 0.005
                 : strcmp(row->spec, spec.name) == 0)
            return STBC_OK;
    }
    return STBC_REFUSE(error,
                       "%s has no rate of %.20s: use one of %s",
                       spec.name,
                       stbc_spec_get(&spec, "rate"),
                       specs);
}

stbc_status stbc_fec_describe(const char* spec, stbc_fec_info* info, stbc_error* error)
{
    stbc_pool pool = { 0 };
    int id = 0;
    const stbc_status status = find_row(spec, &pool, &id, error);
    stbc_pool_release(&pool);
    if (status == STBC_OK)
        *info = (stbc_fec_info){ schemes[id]->spec, id, schemes[id]->rate };
    return status;
}

stbc_fec_codec stbc_fec_codec_of(const stbc_fec* lent, stbc_pool* pool)
{
    return (stbc_fec_codec){ lent ? *lent : (stbc_fec){ 0 },
                             STBC_NEW(pool, stbc_ldpc_state, 1) };
}

stbc_llr_levels stbc_llr_levels_of(const float* llrs, size_t n)
{
    stbc_magnitudes_kernel* sum = stbc_kernels_active()->magnitudes;
    size_t n_low;
    const double mean = sum(llrs, n, INFINITY, &n_low) / (double)n + 1e-27,
                 low = sum(llrs, n, (float)(mean * 1.001), &n_low);
    return (stbc_llr_levels){ mean, fmax(low / (double)n_low, 1e-3 * mean) };
}

size_t stbc_fec_longest(size_t n)
{
    size_t most = 0;
    for (int i = 0; i < STBC_COUNT(schemes); i++)
        most = STBC_MAX(most, schemes[i]->coded_len(schemes[i], n));
    return most;
}
