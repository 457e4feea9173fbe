// SPDX-License-Identifier: GPL-3.0-or-later
// Estimates a device's time from readings that take an unknown time to arrive.
#pragma once

#include "blocks/device_time.h"

#include <algorithm>
#include <chrono>
#include <deque>

namespace gr::stbc {

// Each reading is paired with the computer's time from before it was asked for. A slow
// one then makes the device seem further ahead than it is, which times bursts later and
// never too early. The best of the recent readings is the one that puts it least far
// ahead.
class device_clock
{
public:
    using host = std::chrono::steady_clock;
    struct reading {
        device_time time;
        host::time_point asked;
    };

    void clear() { d_recent.clear(); }

    // Returns the best reading.
    reading add(const reading& latest, host::time_point answered)
    {
        // The clocks drift apart by some microseconds between readings.
        constexpr size_t n_kept = 8;
        const reading least = { latest.time, answered };
        d_recent.erase(
            std::remove_if(d_recent.begin(),
                           d_recent.end(),
                           [&](const reading& old) { return is_behind(old, least); }),
            d_recent.end());
        d_recent.push_back(latest);
        if (d_recent.size() > n_kept)
            d_recent.pop_front();
        return *std::min_element(d_recent.begin(), d_recent.end(), is_behind);
    }

private:
    static bool is_behind(const reading& a, const reading& b)
    {
        return a.time - b.time < std::chrono::duration<double>(a.asked - b.asked).count();
    }

    std::deque<reading> d_recent;
};

} // namespace gr::stbc
