// SPDX-License-Identifier: GPL-3.0-or-later
/* Makes a mode, and refuses those that would lose packets at any SNR. */
#include "modem/mode.h"

#include <string.h>

/* Above so many bits in a sample, dustm's codewords lie closer than the link's own
 * distortion allows, which is about 40 dB under the signal. */
enum { MOST_UNCODED_RATE = 6, MOST_CODED_RATE = 7 };

static stbc_status
read_detector(stbc_mode* mode, const char* text, stbc_pool* pool, stbc_error* error)
{
    static const char* const no_keys[] = { NULL };
    stbc_spec spec;
    STBC_TRY(stbc_spec_parse(text, pool, &spec, error));
    if (strcmp(spec.name, "auto") == 0)
        return stbc_spec_allow(&spec, "auto", no_keys, error);
    if (*spec.name || stbc_spec_allow(&spec, "auto", no_keys, NULL) != STBC_OK)
        mode->detector = text;
    return STBC_OK;
}

stbc_status stbc_mode_init(stbc_mode* mode,
                           const stbc_phy* phy,
                           const stbc_code* code,
                           const stbc_fec_info* fec,
                           const char* detector,
                           stbc_error* error)
{
    const stbc_code_info* info = &code->info;
    *mode = (stbc_mode){ .phy = phy, .fec = fec ? fec->id : 0 };
    const int most = fec && !fec->id ? MOST_UNCODED_RATE : MOST_CODED_RATE;
    if (info->size && !info->real_samples &&
        info->bits_per_block > most * info->block_len)
        return STBC_REFUSE(
            error,
            "at over %d bits in a sample, %s's codewords lie so close that the link's "
            "own distortion loses packets at any SNR: use a lower rate",
            most,
            info->family);
    STBC_TRY(phy->waveform->lay_out(code, phy, &mode->layout, error));
    stbc_pool pool = { 0 };
    const stbc_status status = read_detector(mode, detector, &pool, error);
    stbc_pool_release(&pool);
    return status;
}
