// SPDX-License-Identifier: GPL-3.0-or-later
// How a device answers to its settings. The B210's rules are those of
// UHD 4.3's b200_impl.cpp, b200_io_impl.cpp and ad936x_manager.cpp.
#include "hardware.h"

#include <uhd/exception.hpp>
#include <uhd/utils/log.hpp>

#include <algorithm>
#include <numeric>
#include <random>

namespace gr::stbc::virtual_usrp {
namespace {

constexpr double CLOCK_CHANGE_SECONDS = 0.2; // the AD9361 calibrates itself
constexpr double WORST_PPM = 2;              // of a B210's oscillator
constexpr double ROUND_TRIP_SECONDS = 1e-4;  // of a register's read and write

double fraction_of(const std::string& name)
{
    return std::ldexp(static_cast<double>(std::mt19937_64(seed_of(name))() >> 11), -53);
}

std::string in_mhz(double rate) { return std::to_string(rate / 1e6) + " MHz"; }

} // namespace

hardware::hardware(const options& given)
    : settings(given),
      model(*given.model),
      air(given),
      automatic_clock(model.one_chip && given.master_clock == 0)
{
    const double clock = given.master_clock > 0 ? model.clocks.clip(given.master_clock)
                                                : model.first_clock;
    for (int i = 0; i < given.boards; i++) {
        const std::string serial = air.serial() + (i ? "_" + std::to_string(i) : "");
        const double ppm =
            std::isnan(given.ppm) ? WORST_PPM * (2 * fraction_of(serial) - 1) : given.ppm;
        const std::vector<chain> chains(model.front_ends.size(),
                                        { clock / 128, model.frequencies.start() });
        std::vector<size_t> all(chains.size());
        std::iota(all.begin(), all.end(), 0);
        boards.push_back({ serial,
                           ppm * 1e-6,
                           { clock, ppm * 1e-6, given.uptime },
                           model.clock_sources[0],
                           model.time_sources[0],
                           { chains, chains },
                           { all, all },
                           {} });
    }
    rewire();
}

std::unique_lock<std::recursive_mutex> hardware::reach()
{
    if (air.unplugged())
        throw uhd::io_error("the virtual USRP " + air.serial() + " has been unplugged");
    std::unique_lock<std::recursive_mutex> lock(d_mutex);
    for (board& each : boards)
        each.time.catch_up();
    return lock;
}

size_t hardware::n_streaming(direction way) const
{
    const auto& chains = boards[0].chains[way];
    return std::count_if(
        chains.begin(), chains.end(), [](const chain& c) { return c.streaming; });
}

void hardware::check_master_clock(double rate, size_t n_channels, const char* use) const
{
    const double most = model.clocks.stop() / (n_channels > 1 ? 2 : 1);
    if (rate >= most + 1)
        throw uhd::value_error("a rate of " + in_mhz(rate) + " exceeds the " +
                               in_mhz(most) + " of a master clock when using " +
                               std::to_string(n_channels) + " " + use + " channels");
}

void hardware::set_master_clock(double rate)
{
    board& own = boards[0];
    check_master_clock(rate, n_streaming(RX), "RX");
    check_master_clock(rate, n_streaming(TX), "TX");
    rate = model.clocks.clip(rate);
    if (std::abs(rate - own.time.tick_rate()) < 1)
        return;
    sleep_until(air_time() + CLOCK_CHANGE_SECONDS);
    own.time.set_clock(rate, own.time.pace() - 1);
    for (auto& chains : own.chains)
        for (chain& each : chains)
            each.rate = rates(0).clip(each.rate, true);
}

// A common multiple of all chosen rates, times the largest power of two that fits. A
// factor of 2 alone is left out.
void hardware::choose_master_clock(double rate, const chain* changing, size_t n_channels)
{
    check_master_clock(rate, n_channels);
    int64_t common = std::max<int64_t>(std::llround(rate), 1);
    const double most = model.clocks.stop() / static_cast<double>(n_channels);
    for (const auto& chains : boards[0].chains)
        for (const chain& each : chains)
            if (each.rate_chosen && &each != changing) {
                check_master_clock(each.rate, n_channels);
                common = std::min<int64_t>(std::lcm(common, std::llround(each.rate)),
                                           std::llround(2 * most));
            }
    if (static_cast<double>(common) > most) {
        UHD_LOG_WARNING("VIRTUAL", "No master clock suits all of these sample rates.");
    } else if (common > 1) {
        const int doublings = std::ilogb(most / static_cast<double>(common));
        set_master_clock(
            std::ldexp(static_cast<double>(common), doublings == 1 ? 0 : doublings));
    }
}

// The last half-band filters must be in use for the largest factors.
uhd::meta_range_t hardware::rates(size_t board) const
{
    uhd::meta_range_t all;
    for (int factor = 512; factor >= model.least_decimation;
         factor -= factor > 256 ? 4 : 1 + (factor > 128))
        all.push_back(uhd::range_t(boards[board].time.tick_rate() / factor));
    return all;
}

void hardware::set_rate(size_t board, direction way, size_t front_end, double rate)
{
    chain& own = boards[board].chains[way][front_end];
    if (automatic_clock)
        choose_master_clock(
            rate, &own, std::max({ n_streaming(RX), n_streaming(TX), size_t{ 1 } }));
    own.rate = rates(board).clip(rate, true);
    own.rate_chosen = true;
}

void hardware::tune(size_t board, direction way, size_t front_end, double frequency)
{
    const uhd::time_spec_t& due = boards[board].command_time;
    const double when = std::max(air_time(), due > 0.0 ? time_of(board).air_of(due) : 0);
    auto& chains = boards[board].chains[way];
    for (size_t i = 0; i < chains.size(); i++)
        if (i == front_end || model.one_chip) {
            chains[i].lo = model.frequencies.clip(frequency);
            chains[i].locked_from = when + settings.lock_time;
        }
}

// MIMO cables join boards 0 and 1, 2 and 3, and so on.
const board* hardware::master_of(size_t board) const
{
    return (board ^ 1) < boards.size() ? &boards[board ^ 1] : nullptr;
}

bool hardware::reference_locked(size_t board) const
{
    const std::string& source = boards[board].clock_source;
    const auto* master = master_of(board);
    return source == "mimo" ? master && master->clock_source != "mimo"
                            : is_exact(source) || source == "gpsdo";
}

// A GPSDO without a fix runs free.
bool hardware::is_exact(const std::string& source) const
{
    return source == "gpsdo" ? settings.gpsdo == "locked"
                             : source == "external" && settings.reference;
}

// Two timekeepers are set in turn, unless a pulse sets both.
void hardware::set_time(size_t board, const uhd::time_spec_t& time, bool at_next_pulse)
{
    boards[board].skew = model.two_timekeepers && !at_next_pulse ? ROUND_TRIP_SECONDS : 0;
    if (at_next_pulse)
        boards[board].time.set_time_at_next_pulse(time);
    else
        boards[board].time.set_time(time, air_time());
}

// An N3xx or X4xx takes only some pairs, and changes the other source to make one.
void hardware::set_source(size_t number,
                          std::string board::*which,
                          const std::string& name)
{
    board& own = boards[number];
    own.*which = name;
    if (model.rfnoc && (own.clock_source != "external" || own.time_source != "internal"))
        own.clock_source = own.time_source = name;
    rewire();
}

timekeeper& hardware::time_of(size_t board)
{
    const auto* master = master_of(board);
    const bool follows =
        boards[board].time_source == "mimo" && master && master->time_source != "mimo";
    return boards[follows ? board ^ 1 : board].time;
}

void hardware::rewire()
{
    for (size_t i = 0; i < boards.size(); i++) {
        board& own = boards[i];
        const size_t lead = own.clock_source == "mimo" && reference_locked(i) ? i ^ 1 : i;
        const bool exact = is_exact(boards[lead].clock_source);
        own.time.set_clock(own.time.tick_rate(), exact ? 0 : boards[lead].own_error);
        if (is_exact(own.time_source))
            own.time.set_pulses(0.0);
        else if (own.time_source == "internal" || own.time_source == "gpsdo")
            own.time.set_pulses(fraction_of("pulse of " + own.serial));
        else
            own.time.set_pulses(std::nullopt);
    }
}

channel_list hardware::open(direction way, const std::vector<size_t>& channels)
{
    const auto lock = reach();
    channel_list all, chosen;
    for (size_t i = 0; i < boards.size(); i++)
        for (const size_t front_end : boards[i].selected[way])
            all.emplace_back(i, front_end);
    for (const size_t channel : channels) {
        if (channel >= all.size() ||
            std::count(chosen.begin(), chosen.end(), all[channel]))
            throw uhd::index_error("channel " + std::to_string(channel) +
                                   " does not exist, or is named twice");
        chosen.push_back(all[channel]);
    }
    if (model.one_chip) {
        if (automatic_clock)
            choose_master_clock(0, nullptr, chosen.size());
        timekeeper& time = boards[0].time;
        check_master_clock(time.tick_rate(), chosen.size());
        if (chosen.size() + n_streaming(way == RX ? TX : RX) == 3)
            throw uhd::runtime_error("b200: 2 RX 1 TX and 1 RX 2 TX cannot be streamed");
        // The two chains' times are made equal by reading one and writing both.
        if (chosen.size() == 2 && !std::exchange(d_was_mimo, true) &&
            boards[0].time_source == "external")
            time.set_time(time.time_at(air_time() - ROUND_TRIP_SECONDS), air_time());
    }
    for (const auto& [board, front_end] : chosen)
        boards[board].chains[way][front_end].streaming = true;
    return chosen;
}

void hardware::close(direction way, const channel_list& channels) noexcept
{
    const std::lock_guard<std::recursive_mutex> lock(d_mutex);
    for (const auto& [board, front_end] : channels)
        boards[board].chains[way][front_end].streaming = false;
}

std::vector<port> hardware::ports(direction way, const channel_list& channels)
{
    const auto lock = reach();
    std::vector<port> found;
    for (size_t buffer = 0; buffer < channels.size(); buffer++) {
        const size_t number = channels[buffer].first;
        const board& own = boards[number];
        const chain& used = own.chains[way][channels[buffer].second];
        const double centre = way == RX ? used.lo - used.shift : used.lo + used.shift;
        // A chain with a timekeeper of its own is like another board.
        const bool is_second = model.two_timekeepers && channels[buffer].second;
        if (found.empty() || found.back().board != number || model.two_timekeepers)
            found.push_back({ number,
                              own.serial + (is_second ? "_1" : ""),
                              time_of(number).behind_by(is_second ? own.skew : 0),
                              {},
                              {},
                              std::llround(own.time.tick_rate() / used.rate),
                              centre * own.time.pace() });
        found.back().buffers.push_back(buffer);
        found.back().chains.push_back(used);
    }
    return found;
}

} // namespace gr::stbc::virtual_usrp
