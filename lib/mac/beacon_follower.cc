// SPDX-License-Identifier: GPL-3.0-or-later
// A line through the last beacons' times gives the grid and the clock.
#include "mac/beacon_follower.h"

#include <algorithm>
#include <cmath>

namespace gr::stbc {
namespace {

constexpr size_t KEPT = 16;
constexpr double MOST_PPM = 250;
// Samples by which multipath and noise may move a beacon. Beyond that the grid is a new
// one.
constexpr instant MOST_ERROR = 64;
constexpr int MOST_MISSED = 3; // beacons in a row

} // namespace

void beacon_follower::reset()
{
    d_beacons.clear();
    d_ppm = 0;
    d_received_at = clock::now();
}

bool beacon_follower::add(const detection& beacon)
{
    if (d_grid.beacon && !beacon.told)
        return true;
    if (beacon.told &&
        (beacon.told->slot != d_grid.slot || beacon.told->beacon != d_grid.beacon)) {
        reset();
        d_grid = *beacon.told;
    }
    if (!d_grid.slot)
        return false;
    const instant since = beacon.start - d_last, n_slots = std::round(since / step());
    const instant drift = d_beacons.size() > 1 ? 0 : since * MOST_PPM * 1e-6L;
    if (n_slots < 1 || std::abs(since - n_slots * step()) > MOST_ERROR + drift ||
        (d_grid.beacon && std::fmod(n_slots, d_grid.beacon) != 0))
        reset();
    d_beacons.push_back({ beacon.start,
                          has_beacons() ? d_beacons.back().number + n_slots : 0,
                          beacon.cfo });
    if (d_beacons.size() > KEPT)
        d_beacons.pop_front();
    d_received_at = clock::now();
    fit();
    return true;
}

void beacon_follower::fit()
{
    const mark& last = d_beacons.back();
    const auto n = static_cast<instant>(d_beacons.size());
    instant x = 0, y = 0, xx = 0, xy = 0, cfo = 0; // means; y is by how much one is late
    for (const mark& each : d_beacons) {
        const instant time = (each.number - last.number) * d_grid.slot,
                      late = each.start - last.start - time;
        x += time / n, y += late / n, xx += time * time / n, xy += time * late / n;
        cfo += each.cfo / n;
    }
    const instant slope = n > 1 ? (xy - x * y) / (xx - x * x) : 0;
    d_ppm = std::clamp(static_cast<double>(slope * 1e6), -MOST_PPM, MOST_PPM);
    d_last = last.start + y - x * d_ppm * 1e-6L;
    d_cfo = static_cast<double>(cfo);
}

instant beacon_follower::period() const
{
    if (d_grid.beacon || d_beacons.size() < 2)
        return d_grid.beacon * step();
    return (d_beacons.back().start - d_beacons.front().start) / (d_beacons.size() - 1);
}

double beacon_follower::silence() const
{
    return std::chrono::duration<double>(clock::now() - d_received_at).count();
}

std::optional<instant>
beacon_follower::next(instant from, instant ahead, size_t least) const
{
    if (d_beacons.size() < least)
        return std::nullopt;
    instant number = std::max(std::ceil((from - d_last) / step()), 1.0L);
    number += d_grid.beacon && std::fmod(number, d_grid.beacon) == 0;
    if (number * step() > ahead + MOST_MISSED * std::max(period(), step()))
        return std::nullopt;
    return d_last + number * step();
}

} // namespace gr::stbc
