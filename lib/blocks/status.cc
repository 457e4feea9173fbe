// SPDX-License-Identifier: GPL-3.0-or-later
// A report on a burst as a message.
#include "status.h"

#include "streams.h"

namespace gr::stbc {
namespace {

template <typename Item>
pmt::pmt_t column(const Item* items, int n, double Item::*field)
{
    std::vector<double> values(n);
    for (int i = 0; i < n; i++)
        values[i] = items[i].*field;
    return pmt::init_f64vector(n, values);
}

} // namespace

pmt::pmt_t describe(const stbc_burst& burst, dictionary facts)
{
    using pmt::mp;
    const stbc_diagnostics& s = *burst.diagnostics;
    static const char* const stages[] = { "marker", "header", "payload", "delivered" };
    facts.add(mp("stage"), mp(stages[burst.stage])).add(mp("length"), burst.length);
    if (burst.stage == STBC_AT_LTF) {
        for (const pmt::pmt_t& unknown : { key().snr_db, key().cfo, key().ppm })
            facts.value = pmt::dict_delete(facts.value, unknown);
        return facts.value;
    }
    facts.add(mp("distortion_db"), s.distortion_db).add(mp("echo_db"), s.multipath_db);
    facts.add(mp("change_db"), s.change_db).add(mp("interference_db"), s.interference_db);
    facts.add(mp("noisy_share"), s.noisy_share).add(mp("ending_db"), s.ending_db);
    facts.add(mp("mirrored"), pmt::from_bool(s.mirrored));

    using antenna = stbc_antenna_status;
    for (const auto& [name, field] : { std::pair{ "level_db", &antenna::signal_db },
                                       { "noise_db", &antenna::noise_db },
                                       { "peak", &antenna::peak },
                                       { "clipped", &antenna::clipped },
                                       { "delay", &antenna::delay },
                                       { "step", &antenna::step } })
        facts.add(mp(name), column(s.antennas, s.n_rx, field));
    using tone = std::decay_t<decltype(s.tones[0])>;
    facts.add(mp("tones"), column(s.tones, s.n_tones, &tone::frequency));
    facts.add(mp("tones_db"), column(s.tones, s.n_tones, &tone::level_db));

    using sender = stbc_burst_sender;
    sender present[STBC_MAX_USERS];
    const auto n_present =
        static_cast<int>(std::copy_if(burst.senders,
                                      burst.senders + burst.n_senders,
                                      present,
                                      std::mem_fn(&sender::is_present)) -
                         present);
    std::vector<int32_t> users(n_present);
    const pmt::pmt_t user_stages = pmt::make_vector(n_present, pmt::PMT_NIL);
    for (int i = 0; i < n_present; i++) {
        users[i] = present[i].user;
        pmt::vector_set(user_stages, i, mp(stages[present[i].stage]));
    }
    facts.add(mp("user_stage"), user_stages);
    facts.add(mp("users"), pmt::init_s32vector(users.size(), users));
    for (const auto& [name, field] : { std::pair{ "user_snr_db", &sender::snr_db },
                                       { "user_cfo", &sender::cfo },
                                       { "user_delay", &sender::delay } })
        facts.add(mp(name), column(present, n_present, field));

    const size_t n = static_cast<size_t>(s.n_rx) * s.n_chains * s.n_taps;
    facts.add(mp("response"), pmt::init_c32vector(n, s.response));
    facts.add(mp("n_taps"), pmt::from_long(s.n_taps));
    return facts.add(mp("first_tap"), pmt::from_long(s.first_tap)).value;
}

} // namespace gr::stbc
