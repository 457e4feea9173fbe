// SPDX-License-Identifier: GPL-3.0-or-later
/* The table of waveforms. */
#include "modem/waveform.h"

#include <stdio.h>
#include <string.h>

extern const stbc_waveform stbc_single_waveform, stbc_ofdm_waveform;

static const stbc_waveform* const waveforms[] = { &stbc_single_waveform,
                                                  &stbc_ofdm_waveform };

static void append_key(char* spec, size_t size, const char* key, int value)
{
    const size_t len = strlen(spec);
    snprintf(
        spec + len, size - len, "%c%s=%d", strchr(spec, ':') ? ',' : ':', key, value);
}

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
    stbc_waveform_info* info = &phy->info;
    *info =
        (stbc_waveform_info){ .version = phy->waveform->version, .sps = phy->link.sps };
    STBC_TRY(phy->waveform->parse(&spec, info, error));
    if (info->pilots)
        append_key(info->spec, sizeof info->spec, "pilots", info->pilots);
    memcpy(info->bare_spec, info->spec, sizeof info->spec);
    if (info->sps > STBC_LINK_SPS)
        append_key(info->spec, sizeof info->spec, "sps", info->sps);
    return STBC_OK;
}

stbc_status stbc_waveform_find(const char* text, stbc_phy* phy, stbc_error* error)
{
    stbc_pool pool = { 0 };
    const stbc_status status = parse(text, &pool, phy, error);
    stbc_pool_release(&pool);
    return status;
}

stbc_status stbc_link_waveform(const stbc_link* link,
                               const char* spec,
                               stbc_waveform_info* info,
                               stbc_error* error)
{
    stbc_phy phy = { .link = *link };
    STBC_TRY(stbc_waveform_find(spec, &phy, error));
    *info = phy.info;
    return STBC_OK;
}

stbc_status
stbc_waveform_describe(const char* spec, stbc_waveform_info* info, stbc_error* error)
{
    const stbc_link link = stbc_link_defaults();
    return stbc_link_waveform(&link, spec, info, error);
}
