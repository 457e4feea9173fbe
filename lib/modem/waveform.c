// SPDX-License-Identifier: GPL-3.0-or-later
/* The table of waveforms, and the checks of a link that hold for all of them. */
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

static stbc_status find(const char* text, stbc_phy* phy, stbc_error* error)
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
    STBC_TRY(find(spec, &phy, error));
    *info = phy.info;
    return STBC_OK;
}

stbc_status stbc_phy_init(stbc_phy* phy,
                          const stbc_code* code,
                          const stbc_link* link,
                          const char* waveform,
                          stbc_error* error)
{
    const bool can_spread = !code->info.real_samples;
    STBC_TRY(stbc_check_range("users",
                              link->users,
                              1,
                              link->downlink ? STBC_MAX_DOWNLINK_USERS : STBC_MAX_USERS,
                              error));
    STBC_TRY(stbc_check_range("user", link->user, 0, link->users - 1, error));
    if (link->users > 1 && !link->downlink && !code->family->multi_user)
        return STBC_REFUSE(error,
                           "an uplink of %d users needs ostbc or trstbc, not %s%s",
                           link->users,
                           code->info.family,
                           can_spread ? "; a downlink can spread it" : "");
    if (link->downlink && !can_spread)
        return STBC_REFUSE(error,
                           "a downlink spreads complex codes, and %s is not one",
                           code->info.family);
    STBC_TRY(find(waveform, phy, error));
    phy->link = *link;
    phy->senders = link->downlink ? 1 : link->users;
    if (!phy->info.sps)
        return STBC_OK;
    phy->link.sps = phy->info.sps;
    if (link->sps == phy->info.sps || link->sps == stbc_transmitter_defaults().link.sps)
        return STBC_OK;
    return STBC_REFUSE(error,
                       "sps=%d: %s runs at the sample rate, so leave sps out. For a "
                       "narrower band, lower the rate or give it fewer carriers",
                       link->sps,
                       phy->waveform->name);
}
