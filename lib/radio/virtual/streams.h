// SPDX-License-Identifier: GPL-3.0-or-later
// The streamers of a virtual USRP. They have no threads: each call works out from the
// air time what the hardware would have done meanwhile.
#pragma once

#include "hardware.h"

#include <uhd/exception.hpp>
#include <uhd/stream.hpp>
#include <uhd/version.hpp>

#include <algorithm>

namespace gr::stbc::virtual_usrp {

uhd::rx_streamer::sptr make_rx_stream(const std::shared_ptr<hardware>& device,
                                      const uhd::stream_args_t& args);
uhd::tx_streamer::sptr make_tx_stream(const std::shared_ptr<hardware>& device,
                                      const uhd::stream_args_t& args);

// What streams in both directions have: their channels, and the formats of their samples.
template <typename Streamer, direction Way>
class stream : public Streamer
{
public:
    size_t get_num_channels() const override { return d_channels.size(); }
    size_t get_max_num_samps() const override { return d_device->model.packet; }

protected:
    stream(const std::shared_ptr<hardware>& device, const uhd::stream_args_t& args)
        : d_device(device),
          d_floats(is_float(args.cpu_format)),
          d_wire_bits(bits_of(args.otw_format.empty() ? "sc16" : args.otw_format)),
          d_channels(device->open(
              Way, args.channels.empty() ? std::vector<size_t>{ 0 } : args.channels))
    {
    }
    ~stream() override { d_device->close(Way, d_channels); }

    std::vector<port> ports() const { return d_device->ports(Way, d_channels); }

    size_t capacity() const { return d_device->settings.buffer(Way, d_channels.size()); }

    bool exceeds_link(const port& own) const
    {
        return own.chains[0].rate * static_cast<double>(own.chains.size() * d_wire_bits) >
               4 * d_device->model.link_rate * (1 + 1e-9);
    }

    // Leaves the bits that the wire carries, rounded.
    void pass_wire(wire_sample* samples, size_t n) const
    {
        const int step = 1 << (16 - d_wire_bits);
        auto* parts = reinterpret_cast<int16_t*>(samples);
        for (size_t i = 0; step > 1 && i < 2 * n; i++)
            parts[i] = static_cast<int16_t>(std::min(parts[i] + step / 2, 32767) & -step);
    }

    const std::shared_ptr<hardware> d_device;
    const bool d_floats; // the program's samples are fc32, not sc16

private:
    static bool is_float(const std::string& format)
    {
        if (format != "fc32" && format != "sc16")
            throw uhd::key_error("a virtual USRP gives fc32 or sc16, not " + format);
        return format == "fc32";
    }

    int bits_of(const std::string& format) const
    {
        const auto& known = d_device->model.wire_formats;
        if (std::find(known.begin(), known.end(), format) == known.end())
            throw uhd::key_error("the " + d_device->model.name + " has no wire format " +
                                 format);
        return std::stoi(format.substr(2));
    }

    const int d_wire_bits;
    const channel_list d_channels;
};

} // namespace gr::stbc::virtual_usrp
