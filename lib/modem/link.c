// SPDX-License-Identifier: GPL-3.0-or-later
/* The settings of a link: their defaults, and all checks of their ranges. */
#include "modem/link.h"

#include <string.h>
#include <zlib.h>

stbc_transmitter_config stbc_transmitter_defaults(void)
{
    return (stbc_transmitter_config){ .link = stbc_link_defaults(),
                                      .waveform = STBC_LINK_WAVEFORM,
                                      .fec_spec = STBC_LINK_FEC,
                                      .peak = STBC_LINK_PEAK,
                                      .padding = STBC_LINK_PADDING };
}

stbc_receiver_config stbc_receiver_defaults(void)
{
    return (stbc_receiver_config){ .link = stbc_link_defaults(),
                                   .waveform = STBC_LINK_WAVEFORM,
                                   .n_rx = 1,
                                   .detector = "auto",
                                   .budget = STBC_LINK_BUDGET,
                                   .threads = STBC_LINK_THREADS };
}

stbc_status stbc_check_transmitter(const stbc_transmitter_config* c, stbc_error* error)
{
    STBC_TRY(stbc_check_range("peak", c->peak, STBC_LINK_PEAK_RANGE, error));
    STBC_TRY(stbc_check_range("padding", c->padding, STBC_LINK_PADDING_RANGE, error));
    if (c->levels && !c->link.downlink)
        return STBC_REFUSE(error,
                           "levels share out a downlink's power; an uplink's users get "
                           "theirs from the channel");
    return STBC_OK;
}

stbc_status stbc_check_receiver(const stbc_receiver_config* c, stbc_error* error)
{
    STBC_TRY(stbc_check_range("n_rx", c->n_rx, 1, STBC_MAX_ANTENNAS, error));
    STBC_TRY(stbc_check_range("threads", c->threads, STBC_LINK_THREADS_RANGE, error));
    if (!(c->budget > 0))
        return STBC_REFUSE(
            error,
            "budget=%g is out of range: use a factor above 0, or inf for no limit",
            c->budget);
    if (c->frames && c->n_modes)
        return STBC_REFUSE(error, "frames are encoded already, so they have no modes");
    const unsigned wanted = c->wanted.always | c->wanted.on_failure;
    if (c->frames && wanted & (STBC_WANT_LLRS | STBC_WANT_EVM | STBC_WANT_SYMBOLS))
        return STBC_REFUSE(error,
                           "frames are not decoded: they have no LLRs, EVM or symbols");
    if (wanted & STBC_WANT_EVM && !(wanted & STBC_WANT_LLRS))
        return STBC_REFUSE(error, "the EVM is measured with the LLRs: want those too");
    return STBC_OK;
}

stbc_status stbc_check_users(const stbc_link* link, stbc_error* error)
{
    const int most = link->downlink ? STBC_MAX_DOWNLINK_USERS : STBC_MAX_USERS;
    STBC_TRY(stbc_check_range("users", link->users, 1, most, error));
    return stbc_check_range("user", link->user, 0, link->users - 1, error);
}

static stbc_status check_ranges(const stbc_link* link, stbc_error* error)
{
#define CHECK(name, range) STBC_TRY(stbc_check_range(#name, link->name, range, error));
    STBC_FOR_EACH_LINK_RANGE(CHECK)
#undef CHECK
    return STBC_OK;
}

stbc_status stbc_phy_init(stbc_phy* phy,
                          const stbc_code* code,
                          const stbc_link* link,
                          const char* waveform,
                          stbc_error* error)
{
    const bool can_spread = !code->info.real_samples;
    STBC_TRY(stbc_check_users(link, error));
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
    STBC_TRY(check_ranges(link, error));
    *phy = (stbc_phy){ .link = *link,
                       .senders = link->downlink ? 1 : link->users,
                       .codes = { code },
                       .n_codes = 1 };
    STBC_TRY(stbc_waveform_find(waveform, phy, error));
    phy->link.sps = phy->info.sps;
    return STBC_OK;
}

int stbc_phy_find(const stbc_phy* phy, const stbc_code* code)
{
    for (int i = 0; i < phy->n_codes; i++)
        if (phy->codes[i] == code ||
            strcmp(phy->codes[i]->info.spec, code->info.spec) == 0)
            return i;
    return -1;
}

static stbc_status
check_mode(const stbc_phy* phy, const stbc_code_info* mode, stbc_error* error)
{
    const stbc_code_info* first = &phy->codes[0]->info;
    if (phy->link.users > 1 || phy->link.downlink)
        return STBC_REFUSE(
            error, "modes are for a link with one user, not for an uplink or a downlink");
    if (phy->n_codes == STBC_MAX_MODES)
        return STBC_REFUSE(
            error, "a link has at most %d codes, with its own", STBC_MAX_MODES);
    if (first->real_samples || mode->real_samples)
        return STBC_REFUSE(
            error,
            "ppm has slots in place of symbols, so it shares no link with other modes");
    if (mode->n_tx > first->n_tx)
        return STBC_REFUSE(error,
                           "the mode %.80s has %d antennas, and the link's code only %d: "
                           "put the code with the most antennas first",
                           mode->spec,
                           mode->n_tx,
                           first->n_tx);
    if (mode->memory != first->memory)
        return STBC_REFUSE(error,
                           "the mode %.80s has memory=%d, and the link's code %d: they "
                           "share the preamble and the pilots, so they need the same",
                           mode->spec,
                           mode->memory,
                           first->memory);
    return STBC_OK;
}

/* The checksum leaves out the first code, which a header's arrival proves. */
stbc_status stbc_phy_add_modes(stbc_phy* phy,
                               const stbc_code* const* modes,
                               size_t n,
                               stbc_error* error)
{
    uLong sum = 0;
    for (size_t i = 0; i < n; i++) {
        if (stbc_phy_find(phy, modes[i]) >= 0)
            continue;
        const stbc_code_info* info = &modes[i]->info;
        STBC_TRY(check_mode(phy, info, error));
        phy->codes[phy->n_codes++] = modes[i];
        sum = crc32_z(sum, (const uint8_t*)info->spec, strlen(info->spec) + 1);
        phy->list = (int)(sum % 255) + 1;
    }
    return STBC_OK;
}
