// SPDX-License-Identifier: GPL-3.0-or-later
// A virtual USRP's transmit streamer: a finite buffer, bursts that are late or starve,
// and the messages that say so.
#include "streams.h"

#include <uhd/utils/log.hpp>
#include <volk/volk.h>

#include <deque>

namespace gr::stbc::virtual_usrp {
namespace {

using event = uhd::async_metadata_t;

constexpr double FULL_POWER_DBM = 10; // of a full-scale signal, at the largest gain
constexpr size_t MAX_EVENTS = 1000;   // that UHD keeps for a program that does not ask

class tx_stream : public stream<uhd::tx_streamer, TX>
{
public:
    tx_stream(const std::shared_ptr<hardware>& device, const uhd::stream_args_t& args)
        : stream(device, args),
          d_drops_burst(args.args.get("underflow_policy", "") == "next_burst" &&
                        !device->model.rfnoc),
          d_wire(MAX_CHAINS * get_max_num_samps())
    {
        for (const port& own : ports())
            d_traces.push_back(std::make_unique<trace>(
                device->air, own.serial, own.chains.size(), capacity()));
    }

    // What the device still holds is never sent.
    ~tx_stream() override { cut(); }

    size_t send(const buffs_type& buffers,
                const size_t n,
                const uhd::tx_metadata_t& metadata,
                const double timeout) override
    {
        const double deadline = air_time() + timeout;
        size_t done = 0;
        do {
            const size_t part = std::min(n - done, get_max_num_samps());
            if (!await_room(part, deadline))
                break;
            const std::vector<port> boards = reached();
            const std::lock_guard<std::mutex> lock(d_mutex);
            notice_starving();
            if (d_state == IDLE && part)
                begin(boards, metadata, done);
            const bool is_last = done + part == n && metadata.end_of_burst;
            if (d_state == SENDING && part)
                radiate(boards, buffers, done, part, is_last);
            done += part;
            if (is_last)
                end(boards[0].time, n);
        } while (done < n);
        return done;
    }

    bool recv_async_msg(event& message, double timeout) override
    {
        const double deadline = air_time() + timeout;
        for (;; sleep_until(std::min(deadline, air_time() + 0.005))) {
            const std::lock_guard<std::mutex> lock(d_mutex);
            if (d_device->air.unplugged())
                cut();
            else
                notice_starving();
            if (!d_events.empty() &&
                d_events.front().first <= std::min(air_time(), d_traces[0]->cut_time())) {
                message = d_events.front().second;
                d_events.pop_front();
                return true;
            }
            if (air_time() >= deadline)
                return false;
        }
    }

#if UHD_VERSION >= 4080000
    void post_output_action(const std::shared_ptr<uhd::rfnoc::action_info>&,
                            const size_t) override
    {
        throw uhd::not_implemented_error("a virtual USRP has no RFNoC actions");
    }
#endif

private:
    enum state { IDLE, SENDING, DROPPING };

    void cut()
    {
        for (const auto& each : d_traces)
            each->cut(air_time());
    }

    std::vector<port> reached()
    {
        if (d_device->air.unplugged())
            cut();
        return ports();
    }

    // When a sample that is handed over now can leave the antenna.
    double soonest() const { return air_time() + d_device->settings.latency; }

    // A short packet takes a whole USB frame.
    size_t room_for(size_t n) const
    {
        return d_device->model.usb_frames ? get_max_num_samps() : n;
    }

    bool await_room(size_t n, double deadline)
    {
        while (!d_held.empty() &&
               (d_n_held + room_for(n) > capacity() || d_held[0].first < air_time())) {
            sleep_until(std::min(d_held[0].first, deadline));
            if (d_held[0].first > deadline)
                return false;
            d_n_held -= d_held[0].second;
            d_held.pop_front();
        }
        return true;
    }

    // The device comes to a packet only after those before it.
    void report(event::event_code_t code, const timekeeper& time)
    {
        const double when = std::max(d_busy_until, air_time());
        // A late packet is seen when it arrives.
        const double seen =
            code == event::EVENT_CODE_TIME_ERROR ? std::max(when, soonest()) : when;
        for (size_t channel = 0; channel < get_num_channels(); channel++)
            d_events.push_back({ when, { channel, true, time.time_at(seen), code, {} } });
        while (d_events.size() > MAX_EVENTS && d_events[0].first < air_time() - 1)
            d_events.pop_front();
    }

    void fail(event::event_code_t code, const timekeeper& time)
    {
        UHD_LOG_FASTPATH(code == event::EVENT_CODE_TIME_ERROR ? "L" : "U")
        report(code, time);
        d_state = d_drops_burst ? DROPPING : IDLE;
    }

    void notice_starving()
    {
        if (d_state == SENDING && soonest() > d_busy_until)
            fail(event::EVENT_CODE_UNDERFLOW, d_burst[0].time);
    }

    // Each board waits for the same count on its own clock.
    void begin(const std::vector<port>& boards,
               const uhd::tx_metadata_t& metadata,
               size_t skipped)
    {
        constexpr double untimed_wait = 1e-3; // while the device's FIFO fills
        const port& lead = boards[0];
        const double free_from = std::max(soonest(), d_busy_until);
        d_tick = metadata.has_time_spec
                     ? metadata.time_spec.to_ticks(lead.time.tick_rate()) +
                           static_cast<int64_t>(skipped) * lead.decimation
                     : lead.time.ticks_at(free_from + untimed_wait);
        d_burst = boards;
        d_state = SENDING;
        // A time between the counter's steps is waited for, and then found to be past.
        const bool is_skipped =
            metadata.has_time_spec && d_tick % d_device->model.tick_step;
        if (is_skipped)
            d_busy_until = std::max(d_busy_until, lead.time.air_of(d_tick + 1));
        if (is_skipped || lead.time.air_of(d_tick) <= free_from)
            fail(event::EVENT_CODE_TIME_ERROR, lead.time);
    }

    void radiate(const std::vector<port>& boards,
                 const buffs_type& buffers,
                 size_t at,
                 size_t n,
                 bool ends_burst)
    {
        const size_t n_stuck = ends_burst ? std::min(n, d_device->model.filter_delay) : 0;
        const double most_gain = d_device->model.gains[TX].stop();
        for (size_t i = 0; i < boards.size(); i++) {
            stretch what = { d_burst[i].time.air_of(d_tick),
                             d_burst[i].rate(),
                             boards[i].carrier,
                             {},
                             0,
                             n,
                             static_cast<int>(d_burst[i].decimation),
                             d_device->model.half_bands };
            const wire_sample* rows[MAX_CHAINS] = {};
            for (size_t k = 0; k < boards[i].chains.size(); k++) {
                const double dbm = FULL_POWER_DBM + boards[i].chains[k].gain - most_gain;
                what.amplitudes[k] = static_cast<float>(std::pow(10, dbm / 20));
                wire_sample* row = to_wire(buffers[boards[i].buffers[k]], at, n, k);
                std::fill_n(row + n - n_stuck, n_stuck, 0);
                rows[k] = row;
            }
            d_traces[i]->append(what, rows);
        }
        // The program may have been held up since the last look at the time.
        const bool missed = air_time() > d_burst[0].time.air_of(d_tick);
        d_tick += static_cast<int64_t>(n) * d_burst[0].decimation;
        d_busy_until = d_burst[0].time.air_of(d_tick);
        d_held.emplace_back(d_busy_until, room_for(n));
        d_n_held += room_for(n);
        if (missed || exceeds_link(boards[0]))
            fail(event::EVENT_CODE_UNDERFLOW, d_burst[0].time);
    }

    wire_sample* to_wire(const void* buffer, size_t at, size_t n, size_t row)
    {
        wire_sample* wire = d_wire.data() + row * get_max_num_samps();
        if (d_floats)
            volk_32f_s32f_convert_16i(reinterpret_cast<int16_t*>(wire),
                                      static_cast<const float*>(buffer) + 2 * at,
                                      FULL_SCALE,
                                      2 * n);
        else
            std::copy_n(static_cast<const wire_sample*>(buffer) + at, n, wire);
        pass_wire(wire, n);
        return wire;
    }

    // UHD gives an empty packet one sample, so that it is a burst too.
    void end(const timekeeper& time, size_t n)
    {
        if (d_state == SENDING || (d_state == IDLE && !n))
            report(event::EVENT_CODE_BURST_ACK, time);
        d_state = IDLE;
    }

    const bool d_drops_burst; // after an error; otherwise only the packet
    std::vector<wire_sample> d_wire;
    std::vector<std::unique_ptr<trace>> d_traces;
    std::deque<std::pair<double, size_t>> d_held; // packets: their end, and length
    size_t d_n_held = 0;

    std::mutex d_mutex; // guards all below
    state d_state = IDLE;
    std::vector<port> d_burst; // the boards as the burst found them
    int64_t d_tick = 0;        // of its next sample
    double d_busy_until = 0;
    std::deque<std::pair<double, event>> d_events; // with the air time of each
};

} // namespace

uhd::tx_streamer::sptr make_tx_stream(const std::shared_ptr<hardware>& device,
                                      const uhd::stream_args_t& args)
{
    return std::make_shared<tx_stream>(device, args);
}

} // namespace gr::stbc::virtual_usrp
