// SPDX-License-Identifier: GPL-3.0-or-later
/* The settings of a link: their defaults, and all checks of their ranges. */
#include "modem/link.h"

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
    *phy = (stbc_phy){ .link = *link, .senders = link->downlink ? 1 : link->users };
    STBC_TRY(stbc_waveform_find(waveform, phy, error));
    phy->link.sps = phy->info.sps;
    return STBC_OK;
}
