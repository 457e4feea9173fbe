// SPDX-License-Identifier: GPL-3.0-or-later
// The times of gr-uhd's tags: whole seconds and a fraction.
#pragma once

#include <pmt/pmt.h>

#include <cmath>
#include <optional>

namespace gr::stbc {

struct device_time {
    int64_t seconds = 0;
    double fraction = 0;

    static std::optional<device_time> from(const pmt::pmt_t& value)
    {
        if (!pmt::is_tuple(value) || pmt::length(value) != 2)
            return std::nullopt;
        const pmt::pmt_t whole = pmt::tuple_ref(value, 0),
                         part = pmt::tuple_ref(value, 1);
        if (!pmt::is_real(part) || !(pmt::is_uint64(whole) || pmt::is_integer(whole)))
            return std::nullopt;
        return device_time{ pmt::is_integer(whole)
                                ? pmt::to_long(whole)
                                : static_cast<int64_t>(pmt::to_uint64(whole)),
                            pmt::to_double(part) };
    }

    static device_time at(long double samples, double rate)
    {
        const long double whole = std::floor(samples / rate);
        return { static_cast<int64_t>(whole),
                 static_cast<double>(samples / rate - whole) };
    }

    long double in_samples(double rate) const
    {
        return (static_cast<long double>(seconds) + fraction) * rate;
    }

    pmt::pmt_t to_pmt() const
    {
        return pmt::make_tuple(pmt::from_uint64(std::max<int64_t>(seconds, 0)),
                               pmt::from_double(fraction));
    }

    device_time operator+(double later) const
    {
        const double whole = std::floor(fraction + later);
        return { seconds + static_cast<int64_t>(whole), fraction + later - whole };
    }

    double operator-(const device_time& other) const
    {
        return static_cast<double>(seconds - other.seconds) + (fraction - other.fraction);
    }
};

// The time of a stream's samples, from its tags rx_time and rx_rate.
class stream_clock
{
public:
    bool is_set() const { return d_time && d_rate > 0; }
    double rate() const { return d_rate; }
    device_time at(double sample) const { return *d_time + (sample - d_sample) / d_rate; }

    // A retune brings the same tags as an overflow. Only a jump in time proves a gap.
    bool is_gap(double sample, const device_time& time) const
    {
        constexpr double rounding = 0.5; // samples
        return is_set() && std::abs(time - at(sample)) * d_rate > rounding;
    }

    void set_time(double sample, const device_time& time)
    {
        d_time = time;
        d_sample = sample;
    }

    void set_rate(double sample, double rate)
    {
        if (is_set())
            set_time(sample, at(sample));
        d_rate = rate;
    }

private:
    std::optional<device_time> d_time; // of that sample
    double d_sample = 0, d_rate = 0;
};

} // namespace gr::stbc
