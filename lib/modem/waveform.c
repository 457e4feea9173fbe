// SPDX-License-Identifier: GPL-3.0-or-later
/* The table of waveforms. */
#include "modem/waveform.h"

#include <stdio.h>
#include <string.h>

extern const stbc_waveform stbc_single_waveform, stbc_ofdm_waveform;

static const stbc_waveform* const waveforms[] = { &stbc_single_waveform,
                                                  &stbc_ofdm_waveform };

static stbc_status
parse(const char* text, stbc_pool* pool, stbc_phy* phy, stbc_error* error)
{
    const char* names[STBC_COUNT(waveforms) + 1] = { 0 };
    for (int i = 0; i < STBC_COUNT(waveforms); i++)
        names[i] = waveforms[i]->name;
    stbc_spec spec;
    int index = 0;
    STBC_TRY(stbc_spec_parse(text, pool, &spec, error));
    if (*spec.name)
        STBC_TRY(stbc_check_choice("waveform", spec.name, names, &index, error));
    phy->waveform = waveforms[index];
    phy->info = (stbc_waveform_info){ .version = phy->waveform->version };
    STBC_TRY(phy->waveform->parse(&spec, &phy->info, error));
    char* canonical = phy->info.spec;
    const size_t len = strlen(canonical);
    if (phy->info.pilots)
        snprintf(canonical + len,
                 sizeof phy->info.spec - len,
                 "%cpilots=%d",
                 strchr(canonical, ':') ? ',' : ':',
                 phy->info.pilots);
    return STBC_OK;
}

stbc_status stbc_waveform_find(const char* text, stbc_phy* phy, stbc_error* error)
{
    stbc_pool pool = { 0 };
    const stbc_status status = parse(text, &pool, phy, error);
    stbc_pool_release(&pool);
    return status;
}

stbc_status
stbc_waveform_describe(const char* spec, stbc_waveform_info* info, stbc_error* error)
{
    stbc_phy phy;
    STBC_TRY(stbc_waveform_find(spec, &phy, error));
    *info = phy.info;
    return STBC_OK;
}
