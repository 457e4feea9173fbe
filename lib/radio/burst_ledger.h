// SPDX-License-Identifier: GPL-3.0-or-later
// Finds out what became of each burst, from a USRP's asynchronous messages.
#pragma once

#include "blocks/device_time.h"

#include <gnuradio/block.h>

#include <deque>
#include <mutex>

namespace gr::stbc {

// Messages cannot simply be counted: every channel sends its own, and an RFNoC device
// sends one for each packet of a late burst. So each is matched to a burst by its time.
class burst_ledger : public gr::block
{
public:
    struct outcomes {
        uint64_t confirmed = 0, late = 0, starved = 0, garbled = 0;
    };

    // The ledger of a gr-uhd sink.
    static burst_ledger& of(gr::basic_block& usrp);
    burst_ledger();

    void clear();
    // Call it before the device gets the burst.
    void enter(const std::optional<device_time>& start, double seconds);
    outcomes counts();
    bool is_settled();

    // Takes a message in the thread that publishes it.
    void post(pmt::pmt_t port, pmt::pmt_t message) override;

private:
    struct burst {
        std::optional<device_time> start;
        double seconds;
    };

    void match(const std::string& event, const device_time& time);
    void settle_first(const std::string& event);

    std::mutex d_mutex;
    std::deque<burst> d_open;
    outcomes d_counts;
};

} // namespace gr::stbc
