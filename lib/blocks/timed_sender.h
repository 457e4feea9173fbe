// SPDX-License-Identifier: GPL-3.0-or-later
// What a Radio Sink tells the blocks that make its bursts.
#pragma once

#include "device_time.h"

#include <gnuradio/stbc/api.h>

#include <chrono>

namespace gr::stbc {

struct radio_timing {
    device_time time; // the device's, at the moment `at`
    std::chrono::steady_clock::time_point at;
    double rate = 0;       // samples per second
    double lead = 0;       // seconds from making a burst to its start
    double tick = 0;       // a burst starts on a multiple of so many seconds, unless 0
    size_t tail = 0;       // samples at the end of a burst that stay in the filters
    size_t buffer_len = 0; // samples that can wait before the radio
    double pad_time = 0;   // seconds of silence with which a burst begins, at least

    device_time now() const
    {
        return time + std::chrono::duration<double>(std::chrono::steady_clock::now() - at)
                          .count();
    }
};

class GR_STBC_API timed_sender
{
public:
    virtual ~timed_sender() = default;
    // With `is_new_run`, the bursts that were timed before are no longer on their way,
    // and the first new one waits for a Radio Source that starts at the same moment.
    virtual void keep_time(const radio_timing& timing, bool is_new_run) = 0;
};

} // namespace gr::stbc
