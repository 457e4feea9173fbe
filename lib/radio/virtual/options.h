// SPDX-License-Identifier: GPL-3.0-or-later
// The device arguments of a virtual USRP, and the facts of the products that it imitates.
// docs/virtual-usrp.md lists both.
#pragma once

#include <stbc/channel.h>
#include <uhd/types/device_addr.hpp>
#include <uhd/types/ranges.hpp>

#include <array>
#include <map>
#include <string>
#include <vector>

namespace gr::stbc::virtual_usrp {

enum direction { RX, TX };

struct product {
    std::string name;
    std::vector<std::string> front_ends, clock_sources, time_sources, wire_formats;
    std::array<std::vector<std::string>, 2> antennas = { { { "TX/RX", "RX2" },
                                                           { "TX/RX" } } };
    double first_clock = 0; // the master clock at power-up
    uhd::meta_range_t clocks, frequencies;
    std::array<uhd::meta_range_t, 2> gains;
    double bandwidth = 0;
    int least_decimation = 1;
    double link_rate = 0;    // bytes per second to the computer
    size_t packet = 0;       // samples
    double uptime = 300;     // its time when it is opened, in seconds
    int usb_frames = 0;      // each way, for all channels; each holds one packet
    size_t filter_delay = 0; // samples that stay in the transmit filters after a burst
    int half_bands = 2;      // filters, each way, that take over from the CIC filter
    int tick_step = 1;       // a burst can start only on a multiple of so many ticks
    // Its chains share an AD9361: one synthesiser each way, and one master clock.
    bool one_chip = false;
    bool mimo_cable = false, two_timekeepers = false;
    bool refuses_idle_stop = false; // with an error packet
    // A stop clears its queue of stream commands, it has no underflow_policy, it has a
    // GPSDO, and its clock and time sources come in pairs.
    bool rfnoc = false;
};

// By the value of the argument `product`
const std::map<std::string, product>& products();

struct options {
    explicit options(const uhd::device_addr_t& args);

    const product* model;
    std::string serial, air; // no serial: the first that is free
    int boards;
    double master_clock; // 0: it follows the sample rate
    double ppm;          // NaN: each board's comes from its serial
    bool reference;      // whether 10 MHz and a pulse per second are cabled
    double lock_time;    // of a synthesiser, in seconds
    double latency;      // of a sample on its way to the device, in seconds
    double uptime;       // seconds
    std::string gpsdo;   // none, locked or searching

    // In samples per channel, for a stream with so many.
    size_t buffer(direction way, size_t n_channels) const;

    // Of the air, as this device hears it
    bool loop; // it hears only itself
    std::string fading;
    double doppler_hz, loss_db;
    uint64_t seed;
    double delay_spread;             // rms, in samples
    std::vector<double> path_delays; // in samples
    std::vector<float> profile;      // their powers, or those of taps a sample apart

    // Sets the fading and multipath of a channel from a sender at this rate.
    void describe_air(double rate, stbc_channel_config& config) const;

private:
    size_t d_buffer;                // 0 if it is not given
    std::array<size_t, 2> d_frames; // of USB
};

enum : size_t { MAX_BUFFER = 1 << 22 };

// FNV-1a, so that a name gives the same oscillator and fades on every machine.
inline uint64_t seed_of(const std::string& text)
{
    uint64_t hash = 0xcbf29ce484222325;
    for (const unsigned char c : text)
        hash = (hash ^ c) * 0x100000001b3;
    return hash;
}

} // namespace gr::stbc::virtual_usrp
