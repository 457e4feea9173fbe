// SPDX-License-Identifier: GPL-3.0-or-later
// What became of each burst.
#include "burst_ledger.h"

#include "blocks/streams.h"

namespace gr::stbc {
namespace {

using lock_guard = std::lock_guard<std::mutex>;

constexpr size_t MOST_OPEN = 1 << 16; // for a device that reports nothing
// Seconds by which an acknowledgement's time may follow the end of its burst.
constexpr double ACK_DELAY = 2e-3;

bool starts_with(const std::string& text, const char* start)
{
    return !text.rfind(start, 0);
}

} // namespace

burst_ledger::burst_ledger() : gr::block("stbc_burst_ledger", ports(0, 0), ports(0, 0)) {}

// gr-uhd's thread publishes for as long as its block lives, and to a block that is gone
// it would throw. So a ledger is never freed.
burst_ledger& burst_ledger::of(gr::basic_block& usrp)
{
    burst_ledger& made =
        **new std::shared_ptr<burst_ledger>(gnuradio::make_block_sptr<burst_ledger>());
    const pmt::pmt_t port = pmt::mp("async_msgs");
    usrp.message_port_sub(port, pmt::cons(made.alias_pmt(), port));
    return made;
}

void burst_ledger::clear()
{
    const lock_guard lock(d_mutex);
    d_open.clear();
    d_counts = {};
}

void burst_ledger::enter(const std::optional<device_time>& start, double seconds)
{
    const lock_guard lock(d_mutex);
    d_open.push_back({ start, seconds });
    if (d_open.size() > MOST_OPEN)
        d_open.pop_front();
}

burst_ledger::outcomes burst_ledger::counts()
{
    const lock_guard lock(d_mutex);
    return d_counts;
}

bool burst_ledger::is_settled()
{
    const lock_guard lock(d_mutex);
    return d_open.empty();
}

void burst_ledger::settle_first(const std::string& event)
{
    d_open.pop_front();
    d_counts.confirmed += event == "burst_ack";
    d_counts.late += event == "time_error";
    d_counts.starved += starts_with(event, "underflow");
    d_counts.garbled += starts_with(event, "seq_error");
}

void burst_ledger::match(const std::string& event, const device_time& time)
{
    const auto has_begun = [&](size_t i) {
        return i < d_open.size() && d_open[i].start && time - *d_open[i].start >= 0;
    };
    if (event == "time_error") {
        while (has_begun(0))
            settle_first(event);
    } else if (event == "burst_ack") {
        for (size_t i = 0; has_begun(i); i++) {
            const double past_end = time - *d_open[i].start - d_open[i].seconds;
            const bool next_fits = has_begun(i + 1) && time - *d_open[i + 1].start >
                                                           d_open[i + 1].seconds / 2;
            if (past_end < -d_open[i].seconds / 2 || past_end > ACK_DELAY || next_fits)
                continue;
            // The messages about those before it were lost.
            d_open.erase(d_open.begin(), d_open.begin() + static_cast<long>(i));
            return settle_first(event);
        }
    } else if (has_begun(0) || starts_with(event, "seq_error")) {
        settle_first(event);
    }
}

void burst_ledger::post(pmt::pmt_t, pmt::pmt_t message)
{
    const pmt::pmt_t facts = pmt::cdr(message),
                     time = entry_of(facts, pmt::mp("time_spec")),
                     channel = entry_of(facts, pmt::mp("channel"));
    const lock_guard lock(d_mutex);
    for (pmt::pmt_t events = entry_of(facts, pmt::mp("event_code"));
         events && pmt::is_pair(events) && !d_open.empty();
         events = pmt::cdr(events)) {
        const std::string event = pmt::symbol_to_string(pmt::car(events));
        if (time && d_open[0].start)
            match(event,
                  { pmt::to_long(pmt::car(time)), pmt::to_double(pmt::cdr(time)) });
        else if (!channel || !pmt::to_uint64(channel))
            settle_first(event);
    }
}

} // namespace gr::stbc
