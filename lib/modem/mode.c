// SPDX-License-Identifier: GPL-3.0-or-later
/* Makes a mode, and refuses those that would lose packets at any SNR. */
#include "modem/mode.h"

#include <string.h>

/* Above so many bits in a sample, dustm's codewords lie closer than the link's own
 * distortion allows, which is about 40 dB under the signal. */
enum { MOST_UNCODED_RATE = 6, MOST_CODED_RATE = 7 };

static bool has_detector(const stbc_code* code, const char* name)
{
    for (int i = 0; stbc_code_detector(code, i); i++)
        if (strcmp(stbc_code_detector(code, i), name) == 0)
            return true;
    return false;
}

static bool
is_for_other_modes(const stbc_phy* phy, const stbc_code* code, const char* name)
{
    for (int i = 0; i < phy->n_codes; i++)
        if (has_detector(phy->codes[i], name))
            return !has_detector(code, name);
    return false;
}

static stbc_status
read_detector(stbc_mode* mode, const char* text, stbc_pool* pool, stbc_error* error)
{
    static const char* const no_keys[] = { NULL };
    stbc_spec spec;
    STBC_TRY(stbc_spec_parse(text, pool, &spec, error));
    if (strcmp(spec.name, "auto") == 0)
        return stbc_spec_allow(&spec, "auto", no_keys, error);
    if (is_for_other_modes(mode->phy, mode->layout.code, spec.name))
        return STBC_OK;
    if (*spec.name || stbc_spec_allow(&spec, "auto", no_keys, NULL) != STBC_OK)
        mode->detector = text;
    return STBC_OK;
}

stbc_status stbc_check_fec(const stbc_code* code, int fec, stbc_error* error)
{
    const stbc_code_info* info = &code->info;
    const int most = fec ? MOST_CODED_RATE : MOST_UNCODED_RATE;
    if (!stbc_fec_by_id(fec))
        return STBC_REFUSE(error, "no error-correcting code has the id %d", fec);
    if (info->size && !info->real_samples &&
        info->bits_per_block > most * info->block_len)
        return STBC_REFUSE(
            error,
            "at over %d bits in a sample, %s's codewords lie so close that the link's "
            "own distortion loses packets at any SNR: use a lower rate",
            most,
            info->family);
    return STBC_OK;
}

stbc_status stbc_mode_init(stbc_mode* mode,
                           const stbc_phy* phy,
                           const stbc_code* code,
                           const char* detector,
                           stbc_error* error)
{
    const int any_fec = 1;
    *mode = (stbc_mode){ .phy = phy };
    STBC_TRY(stbc_check_fec(code, any_fec, error));
    STBC_TRY(phy->waveform->lay_out(code, phy, &mode->layout, error));
    stbc_pool pool = { 0 };
    const stbc_status status = read_detector(mode, detector, &pool, error);
    stbc_pool_release(&pool);
    return status;
}
