// SPDX-License-Identifier: GPL-3.0-or-later
// A board's time: a count of its master clock's ticks. Air time is the true time that all
// devices share, in seconds of the computer's monotonic clock.
#pragma once

#include <uhd/types/time_spec.hpp>

#include <chrono>
#include <cmath>
#include <optional>
#include <thread>

namespace gr::stbc::virtual_usrp {

inline double air_time()
{
    const auto now = std::chrono::steady_clock::now();
    return std::chrono::duration<double>(now.time_since_epoch()).count();
}

inline void sleep_until(double time)
{
    std::this_thread::sleep_for(std::chrono::duration<double>(time - air_time()));
}

class timekeeper
{
public:
    timekeeper(double tick_rate, double error, double uptime)
        : d_rate(tick_rate), d_error(error), d_ticks(std::llround(uptime * tick_rate))
    {
    }

    double tick_rate() const { return d_rate; }
    // The oscillator's frequency over what it should be.
    double pace() const { return 1 + d_error; }
    // Changes whenever the relation of ticks to air time does.
    uint64_t version() const { return d_version; }
    double changed_at() const { return d_air; }

    timekeeper behind_by(double seconds) const
    {
        timekeeper other = *this;
        other.d_air += seconds;
        return other;
    }

    int64_t ticks_at(double air) const
    {
        return d_ticks + std::llround((air - d_air) * d_rate * pace());
    }
    double air_of(int64_t ticks) const
    {
        return d_air + static_cast<double>(ticks - d_ticks) / (d_rate * pace());
    }
    uhd::time_spec_t time_at(double air) const
    {
        return uhd::time_spec_t::from_ticks(ticks_at(air), d_rate);
    }
    double air_of(const uhd::time_spec_t& time) const
    {
        return air_of(time.to_ticks(d_rate));
    }

    void set_time(const uhd::time_spec_t& time, double air)
    {
        anchor(time.to_ticks(d_rate), air);
    }

    // The count is kept, so a slower clock makes the time jump ahead.
    void set_clock(double tick_rate, double error)
    {
        const double now = air_time();
        anchor(ticks_at(now), now);
        d_rate = tick_rate;
        d_error = error;
    }

    // Pulses come this long after each whole second of air time, or not at all.
    void set_pulses(std::optional<double> phase) { d_phase = phase; }

    void set_time_at_next_pulse(const uhd::time_spec_t& time)
    {
        if (d_phase)
            d_armed = { last_pulse() + 1, time };
    }

    uhd::time_spec_t time_at_last_pulse() const
    {
        return d_phase ? time_at(last_pulse()) : uhd::time_spec_t(0.0);
    }

    // Call it before reading: a pulse may have come meanwhile.
    void catch_up()
    {
        if (d_armed && air_time() >= d_armed->first) {
            set_time(d_armed->second, d_armed->first);
            d_armed.reset();
        }
    }

private:
    double last_pulse() const { return std::floor(air_time() - *d_phase) + *d_phase; }

    void anchor(int64_t ticks, double air)
    {
        d_ticks = ticks;
        d_air = air;
        d_version++;
    }

    double d_rate, d_error, d_air = air_time();
    int64_t d_ticks; // at d_air
    uint64_t d_version = 0;
    std::optional<double> d_phase;
    std::optional<std::pair<double, uhd::time_spec_t>> d_armed;
};

} // namespace gr::stbc::virtual_usrp
