// SPDX-License-Identifier: GPL-3.0-or-later
// Decides when a transmitter's next burst starts: at once, on a device's clock, in a
// slot, or in a slot of the base station that it follows.
#pragma once

#include "burst_timer.h"
#include "mac/beacon_follower.h"

#include <gnuradio/logger.h>

namespace gr::stbc {

class schedule
{
public:
    struct plan {
        enum {
            PACKET, // a burst of what waits
            BEACON,
            ZEROS,   // so many, and then it is to be asked again
            NOTHING, // until a packet comes
            LATER,   // it is to be asked again in a moment
            NEVER,   // what waits cannot be sent
        } what;
        uint64_t n_zeros = 0;
        std::optional<device_time> time = std::nullopt;
        double cfo = 0, ppm = 0, delay = 0; // as in stbc_transmitter_correct()
    };

    struct state {
        uint64_t offset;   // of the next sample in the stream
        size_t buffer_len; // of the output
        bool has_packet, was_idle;
        bool is_ending;    // no more packets will come
        bool goes_on;      // the stream must, whether or not it has packets
        bool brings_times; // the last burst had a tx_time of its own
    };

    schedule(const slots& grid, bool follows, gr::logger& log);

    burst_timer timer;

    bool is_slotted() const { return d_grid.slot || d_follows; }
    int64_t slot_len() const { return d_follows ? d_follower.slot_len() : d_grid.slot; }
    const slots& grid() const { return d_grid; }
    bool has_beacon() const { return d_follower.has_beacons() && !d_is_lost; }


    // Takes a Receiver's report. `lead` is as in stbc_transmitter_lead().
    void take_report(const pmt::pmt_t& status, size_t lead);
    void reset();
    plan next(const state& now);

private:
    plan on_own_grid(const state& now, instant from) const;
    plan following(const state& now, instant from);
    plan start_at(const state& now, instant start, bool is_beacons) const;
    void say_once(const char* warning);

    const slots d_grid;
    gr::logger& d_log;
    beacon_follower d_follower;
    const bool d_follows;
    bool d_is_lost = false, d_is_held = false;
    const char* d_said = nullptr;
};

} // namespace gr::stbc
