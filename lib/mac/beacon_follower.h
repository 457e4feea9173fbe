// SPDX-License-Identifier: GPL-3.0-or-later
// Takes a base station's grid, carrier and clock from the reports on its beacons.
#pragma once

#include "mac/tdma.h"

#include <chrono>
#include <deque>

namespace gr::stbc {

class beacon_follower
{
public:
    struct detection {
        instant start;             // of the beacon's slot, on our clock
        double cfo;                // of the sample rate
        std::optional<slots> told; // by its payload; any other burst marks a slot too
    };

    explicit beacon_follower(int64_t own_slot) : d_grid({ own_slot, 0 }) {}

    void reset();
    // Returns false if neither it nor we know how long a slot is.
    bool add(const detection& beacon);

    // The first slot from this instant on that is not a beacon's, unless that lies
    // further after the last beacon than a few of them and `ahead` samples. The clock's
    // rate needs `least` beacons.
    std::optional<instant> next(instant from, instant ahead, size_t least) const;

    int64_t slot_len() const { return d_grid.slot; }
    bool has_beacons() const { return !d_beacons.empty(); }
    double cfo() const { return d_cfo; }
    double ppm() const { return d_ppm; } // by which our clock is fast
    // In samples, from one beacon to the next.
    instant period() const;
    // Seconds since the last beacon was reported, or since the reset.
    double silence() const;

private:
    using clock = std::chrono::steady_clock;
    struct mark {
        instant start, number; // of its slot
        double cfo;
    };

    void fit();
    instant step() const { return d_grid.slot * (1 + 1e-6L * d_ppm); }

    slots d_grid;
    std::deque<mark> d_beacons;
    instant d_last = 0; // the last beacon's start, by the line through all
    double d_cfo = 0, d_ppm = 0;
    clock::time_point d_received_at = clock::now();
};

} // namespace gr::stbc
