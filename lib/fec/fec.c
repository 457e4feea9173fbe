// SPDX-License-Identifier: GPL-3.0-or-later
/* The table of error-correcting codes. */
#include "fec/fec.h"

#include "base/numeric.h"
#include "codes/spec.h"

extern const stbc_fec_scheme stbc_conv_scheme;

static size_t same_len(const stbc_fec_scheme* scheme, size_t n)
{
    (void)scheme;
    return n;
}

static const stbc_fec_scheme none = { .spec = "none", .rate = 1, .coded_len = same_len };

static const stbc_fec_scheme* const schemes[] = { &none, &stbc_conv_scheme };

const stbc_fec_scheme* stbc_fec_by_id(int id)
{
    return id >= 0 && id < STBC_COUNT(schemes) ? schemes[id] : NULL;
}

const char* stbc_fec_spec(int id)
{
    return stbc_fec_by_id(id) ? schemes[id]->spec : NULL;
}

stbc_status stbc_fec_describe(const char* spec, stbc_fec_info* info, stbc_error* error)
{
    const char* specs[STBC_COUNT(schemes) + 1] = { 0 };
    for (int i = 0; i < STBC_COUNT(schemes); i++)
        specs[i] = schemes[i]->spec;
    STBC_TRY(stbc_check_choice("fec", spec, specs, &info->id, error));
    info->spec = specs[info->id];
    info->rate = schemes[info->id]->rate;
    return STBC_OK;
}

stbc_status
stbc_fec_find(const char* spec, const stbc_fec* lent, int* id, stbc_error* error)
{
    stbc_fec_info info;
    const char* unnamed = lent->encode ? "conv" : "none";
    STBC_TRY(stbc_fec_describe(spec && *spec ? spec : unnamed, &info, error));
    *id = info.id;
    if (schemes[*id]->is_lent && !lent->encode)
        return STBC_REFUSE(error, "fec=%s needs the functions of a stbc_fec", info.spec);
    return STBC_OK;
}

size_t stbc_fec_longest(size_t n)
{
    size_t most = 0;
    for (int i = 0; i < STBC_COUNT(schemes); i++)
        most = STBC_MAX(most, schemes[i]->coded_len(schemes[i], n));
    return most;
}
