// SPDX-License-Identifier: GPL-3.0-or-later
// When a transmitter's next burst starts.
#include "schedule.h"

#include "streams.h"

namespace gr::stbc {
namespace {

// How far a follower may send past the last beacon, beside the few that it may miss: on a
// radio the seconds by which its receiver may lag, and in a stream the samples that
// buffers hold between it and that receiver.
constexpr double RADIO_LAG = 0.25;
constexpr instant STREAM_LAG = 1 << 17;
// Seconds without a report until the beacon counts as lost. A radio takes longer to
// start.
constexpr double PATIENCE = 1, FIRST_PATIENCE = 10;
// Bursts are timed far ahead on a radio, which needs the clock's rate from this many.
constexpr size_t RADIO_BEACONS = 3;
// Seconds beyond the lead at which a beacon is handed to a radio. No packet can go before
// it.
constexpr double BEACON_AHEAD = 0.1;
constexpr uint64_t SOME_ZEROS = 4096;

std::optional<double> number(const pmt::pmt_t& facts, const char* name)
{
    const pmt::pmt_t value = entry_of(facts, pmt::mp(name));
    if (!value || !(pmt::is_real(value) || pmt::is_integer(value)) ||
        !(std::abs(pmt::to_double(value)) < 1e18))
        return std::nullopt;
    return pmt::to_double(value);
}

} // namespace

schedule::schedule(const slots& grid, bool follows, gr::logger& log)
    : d_grid(grid), d_log(log), d_follower(grid.slot), d_follows(follows)
{
    check_slots(grid);
}

void schedule::say_once(const char* warning)
{
    if (std::exchange(d_said, warning) != warning)
        d_log.warn("{:s}", warning);
}

void schedule::reset()
{
    d_follower.reset();
    d_is_lost = false;
}

void schedule::take_report(const pmt::pmt_t& status, size_t lead)
{
    if (!d_follows)
        return say_once("the messages on the port follow have no effect: set follow=True "
                        "(in Companion, Follow a Beacon: Yes)");
    const pmt::pmt_t stage = entry_of(status, pmt::mp("stage")),
                     rx_time = entry_of(status, key().rx_time);
    if (stage && !pmt::eqv(stage, pmt::mp("delivered")))
        return;
    const auto position = number(status, "position"), cfo = number(status, "cfo");
    if (!stage || !position || !cfo || std::abs(*cfo) > 0.5)
        return say_once("the port follow takes the messages of a Receiver's port status");
    const auto time = rx_time ? device_time::from(rx_time) : std::nullopt;
    if (timer.is_set() && !time)
        return say_once(
            "the beacons have no rx_time, so they cannot time a radio's bursts");
    const instant at = timer.is_set() ? time->in_samples(timer.rate()) : *position;
    const double slot = number(status, "slot").value_or(0),
                 beacon = number(status, "beacon").value_or(0);
    std::optional<slots> told;
    if (slot >= 1 && beacon >= 2 && beacon <= INT32_MAX)
        told = { static_cast<int64_t>(slot), static_cast<int>(beacon) };
    if (told && d_grid.slot && told->slot != d_grid.slot)
        say_once("slot has no effect: the beacon tells another");
    const double sps = std::max(number(status, "sps").value_or(1), 1.0);
    if (!d_follower.add({ at - lead, *cfo / sps, told }))
        return say_once("the bursts that it follows are no beacons, so it needs a slot");
    if (std::exchange(d_is_lost, false))
        d_log.info("it receives the beacon, and sends again");
}

schedule::plan schedule::start_at(const state& now, instant start, bool is_beacons) const
{
    // Rounding must not take a whole sample for the end of the one before.
    const instant whole = std::floor(start + 1e-6L);
    plan made = { is_beacons ? plan::BEACON : plan::PACKET };
    made.delay = static_cast<double>(std::max(start - whole, 0.0L));
    if (timer.is_set())
        made.time = device_time::at(whole, timer.rate());
    else if (whole > now.offset)
        return { plan::ZEROS, static_cast<uint64_t>(whole) - now.offset };
    if (is_beacons || now.has_packet)
        return made;
    return now.goes_on && !made.time ? plan{ plan::ZEROS, 1 } : plan{ plan::NOTHING };
}

schedule::plan schedule::on_own_grid(const state& now, instant from) const
{
    slot first = next_slot(d_grid, from, timer.rate());
    if (!now.has_packet && now.is_ending && first.is_beacons && first.start == now.offset)
        first.is_beacons = now.goes_on;
    if (!timer.is_set() || !d_grid.beacon || now.has_packet)
        return start_at(now, first.start, first.is_beacons);
    if (now.is_ending)
        return { plan::NOTHING };
    first = next_slot({ d_grid.slot * d_grid.beacon, 2 }, from, timer.rate());
    const device_time due = timer.device_now() + (timer.lead() + BEACON_AHEAD);
    return first.start > due.in_samples(timer.rate()) ? plan{ plan::LATER }
                                                      : start_at(now, first.start, true);
}

schedule::plan schedule::following(const state& now, instant from)
{
    const bool is_timed = timer.is_set();
    const auto start =
        is_timed ? d_follower.next(
                       from, (timer.lead() + RADIO_LAG) * timer.rate(), RADIO_BEACONS)
                 : d_follower.next(from, STREAM_LAG, 1);
    if (start) {
        plan made = start_at(now, *start, false);
        made.cfo = d_follower.cfo();
        made.ppm = d_follower.ppm();
        return made;
    }
    if (!now.has_packet && (is_timed || !now.goes_on))
        return { plan::NOTHING };
    // A stream's beacon may be unable to pass until this one has sent its zeros.
    if (!is_timed && !d_follower.has_beacons() && from < STREAM_LAG)
        return { plan::ZEROS, SOME_ZEROS };
    const double patience =
        is_timed && !d_follower.has_beacons()
            ? FIRST_PATIENCE
            : PATIENCE +
                  (is_timed ? 3 * static_cast<double>(d_follower.period()) / timer.rate()
                            : 0);
    if (d_follower.silence() < patience)
        return { plan::LATER };
    if (!std::exchange(d_is_lost, true))
        d_log.warn("{:s}, and sends nothing until one comes",
                   d_follower.has_beacons() ? "it has lost the beacon"
                                            : "it receives no beacon");
    if (now.is_ending && now.has_packet)
        return { plan::NEVER };
    return is_timed ? plan{ plan::LATER } : plan{ plan::ZEROS, SOME_ZEROS };
}

schedule::plan schedule::next(const state& now)
{
    const bool was_held = d_is_held;
    d_is_held = now.has_packet && !now.brings_times && timer.is_booked_up();
    if (d_is_held)
        return { plan::LATER };
    std::optional<device_time> soonest;
    if (timer.is_set())
        soonest = timer.next(now.was_idle && !was_held, now.buffer_len);
    if (!is_slotted())
        return { now.has_packet ? plan::PACKET : plan::NOTHING, 0, soonest };
    const instant from = soonest ? soonest->in_samples(timer.rate()) - 1e-3L : now.offset;
    return d_follows ? following(now, from) : on_own_grid(now, from);
}

} // namespace gr::stbc
