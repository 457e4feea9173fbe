// SPDX-License-Identifier: GPL-3.0-or-later
/* Where everything lies in a burst, and its known symbols. */
#include "modem/single/format.h"

#include "modem/single/pulse.h"
#include "modem/single/slots.h"

enum { SHORTEST_PILOT = 4, USUAL_PILOT = 16, USUAL_SEGMENT = 96 };

/* Four pilot symbols for each unknown tap cost 1 dB before pilots are averaged. Pilots
 * that lie closer are shorter. Two symbols for a tap leave a lag between the chains,
 * which is enough for timing unless there are several taps or senders. Returns the
 * symbols between two pilots. */
static size_t space_pilots(stbc_single_format* f, size_t between)
{
    const size_t n_taps = (size_t)f->chains * (f->max_delay + 1),
                 least = (f->max_delay || f->senders > 1 ? 4 : 2) * n_taps,
                 usual = STBC_MAX(USUAL_PILOT, 4 * n_taps);
    size_t period = SHORTEST_PILOT;
    while (period < least || (period < usual && (!between || 6 * period <= between)))
        period *= 2;
    f->pilot_period = period;
    f->pilot_len = stbc_pilot_prefix(f) + period + 1 + f->max_delay;
    return between ? between : STBC_MAX(USUAL_SEGMENT, 3 * period);
}

stbc_status stbc_single_format_init(stbc_single_format* f,
                                    const stbc_code* code,
                                    const stbc_phy* phy,
                                    const uint8_t* pn,
                                    stbc_error* error)
{
    const stbc_code* first = stbc_header_code(phy, code);
    const stbc_code_info* info = &first->info;
    const stbc_link* link = &phy->link;
    *f = (stbc_single_format){ .code = first,
                               .link = *link,
                               .layout = { .code = first,
                                           .lanes = 1,
                                           .block_len = (size_t)info->block_len *
                                                        link->users / phy->senders,
                                           .segment = SIZE_MAX,
                                           .most = STBC_MAX_BURST,
                                           /* Users whose packets differ must still send
                                              their pilots together. */
                                           .fills = link->users > 1 },
                               .senders = phy->senders,
                               .chains = phy->senders * info->n_tx,
                               .max_delay = info->memory,
                               .snr_per_power = 1,
                               .pn = pn };
    if (info->real_samples)
        stbc_slots_shape(f);
    f->ltf = stbc_stf_len(f->max_delay);
    f->noise_gap = f->ltf + STBC_LTF_LEN + f->max_delay;
    stbc_layout* l = &f->layout;
    const size_t between = space_pilots(f, phy->info.pilots);
    if (!info->differential) {
        l->pilot_len = f->pilot_len;
        l->segment = stbc_ceil_div(between, l->block_len);
    }
    STBC_TRY(stbc_layout_finish(l, f->noise_gap + STBC_GAP_LEN + l->pilot_len, error));
    if (code == first)
        return STBC_OK;
    /* The first code's peak sets the level. A coherent payload needs a pilot before it.
     */
    l->gain = (float)fmin(1, first->peak / code->peak);
    l->gap = info->differential && !code->info.differential ? f->pilot_len : 0;
    return stbc_layout_further(l, code, between, f->pilot_len, error);
}

void stbc_ltf_chips(const stbc_single_format* f, int chain, float* chips)
{
    for (int i = 0; i < STBC_LTF_LEN; i++)
        chips[i] = stbc_pn_sign(f, chain * STBC_LTF_LEN + i);
}

stbc_cf stbc_stf_symbol(const stbc_single_format* f, int chain, int i)
{
    return (stbc_cf)(stbc_stf_sign(i) *
                     stbc_chirp(i + 2 * chain + chain / 8, STBC_STF_PERIOD) /
                     sqrt(f->code->info.n_tx));
}

void stbc_preamble_write(const stbc_single_format* f, int chain, stbc_cf* symbols)
{
    const double amplitude = 1 / sqrt(f->code->info.n_tx);
    for (int i = 0; i < (int)f->ltf; i++)
        symbols[i] = stbc_stf_symbol(f, chain, i);
    float chips[STBC_LTF_LEN];
    stbc_ltf_chips(f, chain, chips);
    for (int i = 0; i < STBC_LTF_LEN; i++)
        symbols[f->ltf + i] = (float)amplitude * chips[i];
}

void stbc_pilot_write(const stbc_single_format* f, int chain, stbc_cf* symbols)
{
    const int64_t delay = (int64_t)(stbc_pilot_prefix(f) + stbc_pilot_shift(f, chain));
    for (size_t i = 0; i < f->pilot_len; i++)
        symbols[i] =
            i + f->max_delay < f->pilot_len
                ? (stbc_cf)(stbc_chirp((int64_t)i - delay, (int64_t)f->pilot_period) /
                            sqrt(f->code->info.n_tx))
                : 0;
}
