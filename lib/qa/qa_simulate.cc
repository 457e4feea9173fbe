// SPDX-License-Identifier: GPL-3.0-or-later
// The simulator through the C API: each of its ways to run trials, also for the
// sanitizers.
#include "support.h"

#include <cstring>

namespace {

stbc_simulation rayleigh(double snr_db, int blocks_per_trial)
{
    stbc_simulation s = stbc_simulation_defaults();
    s.channel.snr_db = snr_db;
    s.trials = 301;
    s.blocks_per_trial = blocks_per_trial;
    return s;
}

stbc_counts simulate(const char* spec, const stbc_simulation& s)
{
    stbc_counts counts;
    checked(stbc_simulate, make_code(spec).get(), &s, &counts);
    return counts;
}

} // namespace

BOOST_AUTO_TEST_SUITE(qa_simulate)

// 1 / (2 + 2 SNR), within four standard deviations of the most clustered case.
BOOST_AUTO_TEST_CASE(dbpsk_meets_its_closed_form_for_any_length_of_fade)
{
    for (const int blocks : { 1, 30, 255, 256 }) {
        auto s = rayleigh(0, blocks);
        s.trials = 4001;
        const stbc_tally bits = simulate("dustm:tx=1,rate=1", s).bits;
        BOOST_CHECK_EQUAL(bits.sent, 4001 * blocks);
        BOOST_CHECK_SMALL(double(bits.errors) / double(bits.sent) - 0.25, 0.028);
    }
}

BOOST_AUTO_TEST_CASE(every_family_is_right_without_noise_and_guesses_in_nothing_else)
{
    for (const char* spec : { "dustm:tx=4,rate=2",
                              "dustm:tx=3,rate=1",
                              "ostbc",
                              "ostbc:tx=3,mod=16qam",
                              "trstbc:block=5,memory=2",
                              "perfect",
                              "cayley:mod=2pam",
                              "ppm" })
        for (const int blocks : { 1, 7 })
            for (const bool downlink : { false, std::strcmp(spec, "ppm") != 0 }) {
                BOOST_TEST_INFO_SCOPE(spec << ", " << blocks << " blocks, downlink "
                                           << downlink);
                auto s = rayleigh(150, blocks);
                s.channel.n_rx = 2;
                s.channel.n_taps = spec[0] == 't' ? 3 : 1;
                s.link.downlink = downlink;
                s.link.users = downlink ? 3 : 1;
                BOOST_CHECK_EQUAL(simulate(spec, s).trials.errors, 0);
                s.channel.snr_db = -40;
                const stbc_tally bits = simulate(spec, s).bits;
                BOOST_CHECK_SMALL(double(bits.errors) / double(bits.sent) - 0.5, 0.08);
            }
}

BOOST_AUTO_TEST_CASE(packets_pass_a_channel_with_every_offset)
{
    auto s = rayleigh(50, 0);
    s.trials = 5;
    s.packet_size = 40;
    s.channel.n_rx = 2;
    s.channel.doppler = 1e-4;
    s.channel.cfo = 0.01;
    s.channel.ppm = 30;
    s.channel.delay = 3.4;
    const stbc_tally packets = simulate("ostbc", s).blocks;
    BOOST_CHECK(packets.sent == 5 && packets.errors == 0);
}

BOOST_AUTO_TEST_CASE(the_counted_user_of_a_downlink_must_send_the_code_that_is_decoded)
{
    const auto small = make_code("ostbc:mod=bpsk");
    const stbc_code* const codes[] = { small.get(), small.get() };
    auto s = rayleigh(10, 9);
    s.link.downlink = true;
    s.link.users = 2;
    s.codes = codes;
    BOOST_CHECK_THROW(simulate("ostbc:mod=64qam", s), std::invalid_argument);
}

BOOST_AUTO_TEST_SUITE_END()
