// SPDX-License-Identifier: GPL-3.0-or-later
// The facts of the products that a virtual USRP imitates, from UHD's source and FPGA
// code.
#include "options.h"

namespace gr::stbc::virtual_usrp {
namespace {

// Braces would make three points of it in some releases of UHD.
uhd::meta_range_t span(double first, double last, double step = 0)
{
    return uhd::meta_range_t(first, last, step);
}

product b210()
{
    product made;
    made.name = "B210";
    made.front_ends = { "A", "B" };
    made.clock_sources = { "internal", "external" };
    made.time_sources = { "internal", "external", "none" };
    made.wire_formats = { "sc16", "sc12", "sc8" };
    made.first_clock = 16e6;
    made.clocks = span(220e3, 61.44e6);
    made.frequencies = span(50e6, 6e9);
    made.gains = { span(0, 76, 1), span(0, 89.75, 0.25) };
    made.bandwidth = 56e6;
    made.link_rate = 500e6;
    made.packet = 2040;
    made.uptime = 2; // UHD resets it, and then takes this long to open it
    made.usb_frames = 16;
    made.filter_delay = 17;
    made.one_chip = true;
    return made;
}

// With an SBX daughterboard
product n210()
{
    product made;
    made.name = "N210";
    made.front_ends = { "0" };
    made.clock_sources = { "internal", "external", "mimo" };
    made.time_sources = { "none", "external", "mimo" };
    made.wire_formats = { "sc16", "sc8" };
    made.first_clock = 100e6;
    made.clocks = span(100e6, 100e6);
    made.frequencies = span(400e6, 4.4e9);
    made.gains = { span(0, 31.5, 0.5), span(0, 31.5, 0.5) };
    made.bandwidth = 40e6;
    made.least_decimation = 2;
    made.link_rate = 100e6;
    made.packet = 363;
    made.mimo_cable = made.refuses_idle_stop = true;
    return made;
}

// Two of its four channels, under UHD 4.3
product x410()
{
    product made;
    made.name = "x410";
    made.front_ends = { "0", "1" };
    made.clock_sources = made.time_sources = { "internal", "external" };
    made.wire_formats = { "sc16" };
    made.first_clock = 245.76e6;
    made.clocks.emplace_back(245.76e6);
    made.clocks.emplace_back(250e6);
    made.frequencies = span(1e6, 8e9);
    made.gains = { span(0, 60, 1), span(0, 60, 1) };
    made.antennas = { { { "TX/RX0", "RX1" }, { "TX/RX0" } } };
    made.bandwidth = 400e6;
    made.link_rate = 1.25e9;
    made.packet = 1996;
    made.half_bands = 3;
    made.tick_step = 4;
    made.rfnoc = true;
    return made;
}

product n320()
{
    product made = x410();
    made.name = "n320";
    made.clocks.insert(made.clocks.begin(), uhd::range_t(200e6));
    made.frequencies = span(3e6, 6e9);
    made.antennas = product().antennas;
    made.bandwidth = 200e6;
    made.tick_step = 1;
    return made;
}

// One channel of each of its two radios
product x440()
{
    product made = x410();
    made.name = "x440";
    made.first_clock = 368.64e6;
    made.clocks = span(125e6, 2e9);
    made.tick_step = 1;
    made.two_timekeepers = true;
    return made;
}

} // namespace

const std::map<std::string, product>& products()
{
    static const std::map<std::string, product> all = { { "b210", b210() },
                                                        { "n210", n210() },
                                                        { "n320", n320() },
                                                        { "x410", x410() },
                                                        { "x440", x440() } };
    return all;
}

} // namespace gr::stbc::virtual_usrp
