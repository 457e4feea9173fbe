// SPDX-License-Identifier: GPL-3.0-or-later
// Gives bursts their times on a device's clock.
#pragma once

#include "timed_sender.h"

#include <algorithm>

namespace gr::stbc {

class burst_timer
{
public:
    bool is_set() const { return rate() > 0; }
    double end() const { return d_end - device_time(); }

    double rate() const { return d_radio.rate; }
    double lead() const { return d_radio.lead; }
    size_t tail() const { return d_radio.tail; }
    device_time device_now() const { return d_radio.now(); }

    // Zeros that go before a burst, beside the silence that it has.
    size_t head() const { return d_head; }

    // Whether the bursts that are booked fill the lead of a Radio Sink. A packet then
    // stays in the queue, whose limit so bounds its delay.
    bool is_booked_up() const
    {
        constexpr double between_looks = 0.002; // seconds
        return d_radio.buffer_len && d_end - device_now() > lead() + between_looks;
    }

    // `silence` is the samples of it with which the sender's bursts begin.
    void set(const radio_timing& radio, bool is_new_run, size_t silence)
    {
        constexpr double warm_up = 0.13; // seconds
        if (is_new_run)
            d_end = radio.time + warm_up;
        d_radio = radio;
        const auto least = static_cast<size_t>(std::lround(radio.pad_time * radio.rate));
        d_head = least - std::min(least, silence);
    }

    void set(double now, double samp_rate, double lead)
    {
        if (!(now >= 0 && now < 1e15 && samp_rate > 0 && lead >= 0 && lead < 1e6))
            throw std::invalid_argument(
                "set_time needs a time and a lead from 0 up, and a sample rate above 0");
        // A correction for drift leaves the bursts that are on their way in their places.
        constexpr double least_jump = 0.1;
        const device_time given = device_time() + now;
        if (samp_rate != rate() ||
            std::abs(given - device_now()) > std::max(lead, least_jump))
            d_end = given;
        d_radio = { given, std::chrono::steady_clock::now(), samp_rate, lead };
    }

    // Right after the last burst, if that leaves the lead. While packets wait, a burst is
    // made only when it is due and a buffer has room, so a part of the lead or of that
    // buffer is then enough.
    device_time next(bool was_idle, size_t own_buffer_len) const
    {
        // Samples in which a device ends one burst and takes up the next.
        constexpr double turnaround = 32;
        const double pause = turnaround + static_cast<double>(d_head);
        const double buffer =
            static_cast<double>(std::max(own_buffer_len, d_radio.buffer_len)) / rate();
        const device_time now = device_now(), following = d_end + pause / rate();
        if (following - now > (was_idle ? lead() : std::min(0.75 * lead(), buffer / 4)))
            return following;
        // A whole number of samples later, so that every burst begins on one.
        const double ahead = was_idle ? lead() : std::min(lead(), buffer / 2);
        return d_end + std::ceil((now - d_end + ahead) * rate() + pause) / rate();
    }

    // Returns the nearest time at which the device can start the burst's head.
    device_time book(const device_time& start, size_t len)
    {
        if (is_set())
            d_end = start + static_cast<double>(len) / rate();
        const double tick = d_radio.tick;
        const device_time first =
            d_head ? start + -static_cast<double>(d_head) / rate() : start;
        return tick > 0 ? device_time{ first.seconds, 0 } +
                              std::round(first.fraction / tick) * tick
                        : first;
    }

    // Samples to make before they are handed on, so that little of the lead goes on that.
    size_t batch_len() const
    {
        constexpr double least = 8192;
        return is_set() ? static_cast<size_t>(std::clamp(lead() * rate() / 8, least, 1e9))
                        : INT32_MAX;
    }

private:
    radio_timing d_radio;
    device_time d_end;
    size_t d_head = 0;
};

} // namespace gr::stbc
