/* The table of waveforms, and the checks of a link that hold for all of them. */
#include "modem/waveform.h"

#include "modem/single/single.h"

#include <stbc/spreading.h>

static const stbc_waveform* const waveforms[] = { &stbc_single_waveform };

stbc_status stbc_waveform_of(const stbc_code* code,
                             const stbc_link* link,
                             const stbc_waveform** waveform,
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
    *waveform = waveforms[0];
    return STBC_OK;
}
