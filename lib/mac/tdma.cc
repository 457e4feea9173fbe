// SPDX-License-Identifier: GPL-3.0-or-later
// The TDMA slots in which an uplink's bursts start.
#include "mac/tdma.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::stbc {
namespace {

constexpr int64_t MOST = INT32_MAX;
constexpr std::array<uint8_t, 4> MARK = { 0xB1, 'S', 'T', 'B' };

bool can_be(const slots& grid)
{
    return grid.slot >= 0 && grid.slot <= MOST && grid.beacon >= 0 && grid.beacon != 1 &&
           (grid.slot || !grid.beacon);
}

} // namespace

void check_slots(const slots& grid)
{
    if (grid.slot < 0 || grid.slot > MOST)
        throw std::invalid_argument("slot is out of range: use 1 to " +
                                    std::to_string(MOST) + " samples, or 0 for none");
    if (!can_be(grid))
        throw std::invalid_argument("beacon needs a slot, and counts the slots from one "
                                    "beacon to the next: use 2 or more");
}

// The last slot of a second is as much longer as the second leaves over.
slot next_slot(const slots& grid, instant from, double rate)
{
    const auto len = static_cast<instant>(grid.slot);
    if (grid.beacon || rate < len) {
        const instant number = std::ceil(from / len);
        return { number * len, grid.beacon && std::fmod(number, grid.beacon) == 0 };
    }
    const instant second = std::floor(from / rate) * rate,
                  within = std::ceil((from - second) / len) * len;
    return { second + (within + len <= rate ? within : rate), false };
}

beacon_payload write_beacon(const slots& grid)
{
    beacon_payload payload = { MARK[0], MARK[1], MARK[2], MARK[3] };
    for (int i = 0; i < 4; i++) {
        payload[4 + i] = static_cast<uint8_t>(grid.slot >> (24 - 8 * i));
        payload[8 + i] = static_cast<uint8_t>(grid.beacon >> (24 - 8 * i));
    }
    return payload;
}

std::optional<slots> read_beacon(const uint8_t* payload, size_t len)
{
    if (len != beacon_payload().size() || !std::equal(MARK.begin(), MARK.end(), payload))
        return std::nullopt;
    int64_t slot = 0, beacon = 0;
    for (int i = 0; i < 4; i++) {
        slot = slot << 8 | payload[4 + i];
        beacon = beacon << 8 | payload[8 + i];
    }
    const slots grid = { slot, static_cast<int>(std::min(beacon, MOST)) };
    return can_be(grid) && beacon ? std::optional(grid) : std::nullopt;
}

} // namespace gr::stbc
