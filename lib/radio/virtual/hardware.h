// SPDX-License-Identifier: GPL-3.0-or-later
// The state of a virtual USRP's boards, and the rules by which a setting changes it.
#pragma once

#include "air.h"
#include "timekeeper.h"

#include <mutex>

namespace gr::stbc::virtual_usrp {

// One antenna's way to or from the computer.
struct chain {
    double rate = 0, lo = 0, shift = 0, gain = 0; // the digital mixer shifts
    bool rate_chosen = false, streaming = false;
    double locked_from = 0; // air time
};

struct board {
    std::string serial;
    double own_error; // of its oscillator, as a fraction
    timekeeper time;
    std::string clock_source, time_source;
    std::array<std::vector<chain>, 2> chains;    // [direction][front end]
    std::array<std::vector<size_t>, 2> selected; // the front end of each channel
    uhd::time_spec_t command_time;
    double skew = 0; // seconds by which a second timekeeper is behind
};

// A board's part in a stream, as it is at one moment.
struct port {
    size_t board;
    std::string serial;
    timekeeper time;
    std::vector<size_t> buffers; // which of the stream's
    std::vector<chain> chains;
    int64_t decimation;
    double carrier; // true

    double rate() const
    {
        return time.tick_rate() * time.pace() / static_cast<double>(decimation);
    }
};

// Which chain of which board
using channel_list = std::vector<std::pair<size_t, size_t>>;

class hardware
{
public:
    explicit hardware(const options& given);

    const options settings;
    const product& model;
    const presence air;

    // Hold it to use what follows. Throws once the device is unplugged.
    std::unique_lock<std::recursive_mutex> reach();

    std::vector<board> boards;
    bool automatic_clock;

    void set_master_clock(double rate);
    void set_rate(size_t board, direction way, size_t front_end, double rate);
    uhd::meta_range_t rates(size_t board) const;
    void tune(size_t board, direction way, size_t front_end, double frequency);
    void set_time(size_t board, const uhd::time_spec_t& time, bool at_next_pulse);
    void set_source(size_t number, std::string board::*which, const std::string& name);
    bool reference_locked(size_t board) const;
    // A board that takes its time from the MIMO cable keeps none of its own.
    timekeeper& time_of(size_t board);

    // These take the lock themselves. open() does what making a streamer does.
    channel_list open(direction way, const std::vector<size_t>& channels);
    void close(direction way, const channel_list& channels) noexcept;
    std::vector<port> ports(direction way, const channel_list& channels);

private:
    void rewire();
    bool is_exact(const std::string& source) const;
    size_t n_streaming(direction way) const;
    void choose_master_clock(double rate, const chain* changing, size_t n_channels);
    void
    check_master_clock(double rate, size_t n_channels, const char* use = "data") const;
    const board* master_of(size_t board) const;

    std::recursive_mutex d_mutex;
    bool d_was_mimo = false;
};

} // namespace gr::stbc::virtual_usrp
