// SPDX-License-Identifier: GPL-3.0-or-later
// The link layer's delivery, in simulated time, over an air that only delays and loses.
#include "link_rig.h"

#include <algorithm>
#include <boost/test/unit_test.hpp>
#include <cstring>
#include <random>

using namespace gr::stbc::mac;

namespace {

struct station {
    std::optional<link_end> end;
    std::deque<std::pair<double, bytes>> on_air; // from it, with the time of arrival
    double free_at = 0;
    uint32_t n_sent = 0;
    std::vector<uint32_t> received;
};

struct two_ends {
    two_ends()
    {
        start(0);
        start(1);
    }

    void start(int side)
    {
        stations[side].end.emplace(rig.table, link_settings{ 3, 3, 0 }, random() | 1);
    }

    void send(int side, size_t len)
    {
        bytes packet(len);
        std::memcpy(packet.data(), &stations[side].n_sent, 4);
        stations[side].n_sent++;
        stations[side].end->send(packet, now);
    }

    void step(station& own, station& other)
    {
        for (; !other.on_air.empty() && other.on_air.front().first < now;
             other.on_air.pop_front())
            if (own.end)
                own.end->hear(other.on_air.front().second,
                              std::vector<double>(7, reported_db),
                              now);
        if (!own.end)
            return;
        if (const auto next = own.end->next_burst(now)) {
            own.free_at = std::max(own.free_at, now + 0.04) +
                          rig.table.seconds(*next->used, next->payload.size());
            n_bursts++;
            if (random() % 100 >= percent_lost && next->used->needed_db < true_snr_db)
                own.on_air.emplace_back(own.free_at, next->payload);
        }
        for (const bytes& packet : own.end->take_delivered())
            std::memcpy(&own.received.emplace_back(), packet.data(), 4);
    }

    // Each end that runs sends a packet of this length, if any, in every step of 2 ms.
    void run(double seconds, size_t len = 0)
    {
        for (const double until = now + seconds; now < until; now += 0.002)
            for (const int side : { 0, 1 }) {
                if (len && stations[side].end)
                    send(side, len);
                step(stations[side], stations[1 - side]);
            }
    }

    bool is_in_order(int side) const
    {
        const auto& got = stations[side].received;
        return std::adjacent_find(got.begin(), got.end(), std::greater_equal<>()) ==
               got.end();
    }

    link_rig rig;
    std::mt19937 random{ 1 }; // NOLINT(cert-msc51-cpp)
    station stations[2];
    double now = 0, true_snr_db = 30, reported_db = 30;
    unsigned percent_lost = 0, n_bursts = 0;
};

} // namespace

BOOST_FIXTURE_TEST_SUITE(qa_link_layer, two_ends)

BOOST_AUTO_TEST_CASE(
    with_bursts_lost_each_way_packets_arrive_once_in_order_or_are_counted)
{
    percent_lost = 30;
    run(200.001, 60);
    run(4);
    for (const int side : { 0, 1 }) {
        const link_counts counts = stations[side].end->counts();
        const size_t arrived = stations[1 - side].received.size();
        BOOST_TEST_MESSAGE(counts.taken << " taken, " << arrived << " arrived, "
                                        << counts.dropped << " dropped");
        BOOST_TEST(counts.taken >= 100000U);
        BOOST_TEST(is_in_order(1 - side));
        BOOST_TEST(counts.acknowledged + counts.dropped == counts.taken);
        BOOST_TEST(arrived >= counts.acknowledged);
        BOOST_TEST(counts.dropped < 100U);
    }
    BOOST_TEST(n_bursts < 100000U); // so packets shared them
}

BOOST_AUTO_TEST_CASE(an_end_may_start_late_restart_or_vanish)
{
    stations[1].end.reset();
    run(1, 50);
    start(1);
    run(2, 50);
    BOOST_TEST(stations[1].received.at(0) == 0U);
    BOOST_TEST(stations[0].end->counts().dropped == 0U);
    percent_lost = 20;
    for (const double pause : { 0.0, 0.7, 20.0 })
        for (const int side : { 0, 1 }) {
            stations[side].end.reset();
            run(pause, 50);
            BOOST_TEST(stations[1 - side].end->backlog() < 1600U); // 3 seconds' worth
            start(side);
            run(4, 50);
            run(3);
            for (const int to : { 0, 1 }) {
                BOOST_TEST(is_in_order(to));
                BOOST_TEST(stations[to].received.back() == stations[1 - to].n_sent - 1);
            }
        }
}

BOOST_AUTO_TEST_CASE(an_outage_shorter_than_the_lifetime_loses_nothing)
{
    run(1, 50);
    percent_lost = 100;
    run(1.5, 50);
    percent_lost = 0;
    run(2);
    BOOST_TEST(stations[1].received.size() == stations[0].n_sent);
}

BOOST_AUTO_TEST_CASE(losses_correct_reports_that_are_too_good)
{
    true_snr_db = 13;
    reported_db = 20;
    run(5, 600);
    const uint64_t before = stations[0].end->counts().acknowledged_bytes;
    run(10, 600);
    double best = 0;
    for (const mode& each : rig.table.modes())
        best = std::max(best, each.needed_db < true_snr_db ? each.bytes_per_second : 0);
    const double rate =
        static_cast<double>(stations[0].end->counts().acknowledged_bytes - before) / 10;
    BOOST_TEST(rate > 0.7 * best);
}

BOOST_AUTO_TEST_CASE(other_frames_and_addresses_are_counted_and_dropped)
{
    link_end one(rig.table, { 3, 3, 1 }, 1), two(rig.table, { 3, 3, 0 }, 2),
        third(rig.table, { 3, 3, 0 }, 3);
    const bytes own_call = one.next_burst(0)->payload;
    two.hear(own_call, {}, 0);
    const auto ip = [](uint8_t first, uint8_t from, uint8_t to) {
        return bytes{ first, 0, 0,  20, 0, 0,    0,  0,  64, 1,
                      0,     0, 10, 99, 0, from, 10, 99, 0,  to };
    };
    for (const bytes& packet : { ip(0x45, 3, 1),
                                 ip(0x45, 2, 255),
                                 ip(0x60, 2, 1),
                                 bytes{ 0x45 },
                                 ip(0x45, 2, 1) })
        two.send(packet, 0);
    const bytes good = two.next_burst(0)->payload;
    for (const bytes& payload : { good,
                                  good,
                                  own_call,
                                  third.next_burst(0)->payload,
                                  bytes(good.begin(), good.end() - 1),
                                  bytes{} })
        one.hear(payload, {}, 0.1);
    one.send(ip(0x45, 1, 7), 0.1);
    BOOST_TEST((one.take_delivered() == std::vector<bytes>(1, ip(0x45, 2, 1))));
    BOOST_TEST(one.counts().filtered == 5U);
    BOOST_TEST(one.counts().foreign == 3U);
    BOOST_TEST(one.counts().malformed == 2U);
    BOOST_TEST(one.backlog() == 0U);
}

BOOST_AUTO_TEST_SUITE_END()
