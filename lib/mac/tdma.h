// SPDX-License-Identifier: GPL-3.0-or-later
// The TDMA slots in which an uplink's bursts start, and the beacon that tells it.
#pragma once

#include <gnuradio/stbc/slots.h>

#include <array>
#include <cstdint>
#include <optional>

namespace gr::stbc {

// In samples, of a stream or of a device's clock. A double is too coarse for a clock that
// counts from 1970.
using instant = long double;

// Throws for slots that cannot be.
void check_slots(const slots& grid);

struct slot {
    instant start;
    bool is_beacons;
};

// The first from this instant on. `rate` is that of a device's clock, or 0 in a stream.
slot next_slot(const slots& grid, instant from, double rate);

using beacon_payload = std::array<uint8_t, 12>;
beacon_payload write_beacon(const slots& grid);
std::optional<slots> read_beacon(const uint8_t* payload, size_t len);

} // namespace gr::stbc
