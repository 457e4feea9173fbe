// SPDX-License-Identifier: GPL-3.0-or-later
// A virtual USRP's receive streamer: the FPGA's queue of stream commands, a finite
// buffer and its overflow.
#include "listener.h"
#include "streams.h"

#include <uhd/utils/log.hpp>
#include <volk/volk.h>

#include <deque>

namespace gr::stbc::virtual_usrp {
namespace {

using command = uhd::stream_cmd_t;
using metadata = uhd::rx_metadata_t;

bool is_stop(const command& order)
{
    return order.stream_mode == command::STREAM_MODE_STOP_CONTINUOUS;
}

class rx_stream : public stream<uhd::rx_streamer, RX>
{
public:
    rx_stream(const std::shared_ptr<hardware>& device, const uhd::stream_args_t& args)
        : stream(device, args), d_wire(get_max_num_samps())
    {
    }

    void issue_stream_cmd(const command& order) override
    {
        const std::vector<port> boards = ports();
        const std::lock_guard<std::mutex> lock(d_mutex);
        if (!is_stop(order) && order.stream_now && get_num_channels() > 1)
            throw uhd::runtime_error("several channels line up only on a timed start");
        obey(boards);
        if (is_stop(order) && d_device->model.rfnoc)
            d_queue.clear();
        d_queue.push_back({ order, air_time(), boards });
        obey(boards);
    }

    size_t recv(const buffs_type& buffers,
                const size_t room,
                metadata& about,
                const double timeout,
                const bool one_packet) override
    {
        const double deadline = air_time() + timeout;
        about.reset();
        size_t done = 0;
        for (double ready = 0; done < room && !(done && one_packet);) {
            // A command may come from another thread meanwhile.
            sleep_until(std::min({ ready, deadline, air_time() + 0.01 }));
            const std::vector<port> boards = ports();
            const std::lock_guard<std::mutex> lock(d_mutex);
            if (done && !d_wanted)
                break;
            obey(boards);
            const bool overflowed = d_wanted && d_buffered == 0;
            if (done && overflowed)
                break;
            if (d_error || overflowed) {
                about.error_code = recover(boards);
                return 0;
            }
            const size_t n = std::min<uint64_t>(
                { room - done, get_max_num_samps(), d_wanted, d_buffered });
            ready = n ? ready_time(boards, n) : air_time() + (d_queue.empty() ? 1 : 1e-3);
            if (n && ready <= air_time()) {
                if (!done)
                    stamp(boards[0], about);
                deliver(boards, buffers, done, n);
                done += n;
                about.end_of_burst = !d_wanted;
            } else if (air_time() >= deadline) {
                break;
            }
        }
        if (!done && room)
            about.error_code = metadata::ERROR_CODE_TIMEOUT;
        return done;
    }

#if UHD_VERSION >= 4080000
    void post_input_action(const std::shared_ptr<uhd::rfnoc::action_info>&,
                           const size_t) override
    {
        throw uhd::not_implemented_error("a virtual USRP has no RFNoC actions");
    }
#endif

private:
    struct entry {
        command order;
        double since;             // air time from which the device can act on it
        std::vector<port> boards; // as they were then
    };

    // Does what the device has done about its queue meanwhile. A stream that it has ended
    // is read first.
    void obey(const std::vector<port>& boards)
    {
        if (d_is_continuous && !d_queue.empty())
            finish_packet(boards[0], d_queue.front().since);
        while (!d_wanted && !d_error && !d_queue.empty() &&
               begin(d_queue.front(), boards)) {
            d_queue.pop_front();
            obey(boards);
        }
    }

    // The next command is taken when the packet that is under way is full.
    void finish_packet(const port& lead, double time)
    {
        const double unread = std::max(time - d_listeners[0]->next_time(), 0.0);
        const size_t packet = get_max_num_samps();
        d_wanted = (static_cast<uint64_t>(unread * lead.rate()) / packet + 1) * packet;
        d_is_continuous = false;
    }

    // Returns false while its time has not come, and nothing overtakes it then.
    bool begin(entry& next, const std::vector<port>& boards)
    {
        const command& order = next.order;
        if (is_stop(order)) {
            if (!std::exchange(d_needs_stop, false) && d_device->model.refuses_idle_stop)
                d_error = metadata::ERROR_CODE_BAD_PACKET;
            return true;
        }
        if (!d_listeners.empty())
            next.since = std::max(next.since, d_listeners[0]->next_time());
        const auto due = [&] {
            return order.stream_now ? next.since
                                    : next.boards[0].time.air_of(order.time_spec);
        };
        // If the time was set while it waited, it waits for the same count by the new
        // one.
        if (const double set_at = boards[0].time.changed_at(); due() > set_at) {
            next.boards = boards;
            next.since = std::max(next.since, set_at);
        }
        if (due() > air_time())
            return false;
        if (due() < next.since) {
            d_error = metadata::ERROR_CODE_LATE_COMMAND;
            return true;
        }
        d_needs_stop = d_is_continuous =
            order.stream_mode == command::STREAM_MODE_START_CONTINUOUS;
        d_wanted = d_is_continuous ? UINT64_MAX : order.num_samps;
        d_started_by = next.boards[0].time;
        start(next.boards,
              order.stream_now ? d_started_by->ticks_at(due())
                               : order.time_spec.to_ticks(d_started_by->tick_rate()));
        return true;
    }

    // Each board starts at the same count on its own clock.
    void start(const std::vector<port>& boards, int64_t tick)
    {
        d_listeners.clear();
        for (const port& own : boards)
            d_listeners.push_back(
                std::make_unique<listener>(*d_device, own, own.time.air_of(tick)));
        d_buffered = UINT64_MAX;
    }

    metadata::error_code_t recover(const std::vector<port>& boards)
    {
        if (d_error)
            return std::exchange(d_error, metadata::ERROR_CODE_NONE);
        UHD_LOG_FASTPATH("O")
        if (!d_is_continuous && d_needs_stop)
            d_wanted = 0; // it has been stopped
        // A whole number of samples is lost.
        const port& lead = boards[0];
        const int64_t next = lead.time.ticks_at(d_listeners[0]->next_time());
        const int64_t lost =
            (lead.time.ticks_at(air_time()) - next) / lead.decimation + 1;
        start(boards, next + lost * lead.decimation);
        return metadata::ERROR_CODE_OVERFLOW;
    }

    double ready_time(const std::vector<port>& boards, size_t n) const
    {
        double ready = 0;
        for (size_t i = 0; i < boards.size(); i++)
            ready = std::max(ready,
                             d_listeners[i]->next_time() +
                                 static_cast<double>(n + LOOK_AHEAD) / boards[i].rate());
        return ready;
    }

    void stamp(const port& lead, metadata& about) const
    {
        about.has_time_spec = true;
        const double taken = d_listeners[0]->next_time();
        about.time_spec =
            (taken < lead.time.changed_at() ? *d_started_by : lead.time).time_at(taken);
    }

    void deliver(const std::vector<port>& boards,
                 const buffs_type& buffers,
                 size_t at,
                 size_t n)
    {
        // Once the buffer has been full, what it holds is all that comes before the gap.
        const double waiting = (air_time() - ready_time(boards, 0)) * boards[0].rate();
        if (waiting > static_cast<double>(capacity()) || exceeds_link(boards[0]))
            d_buffered = std::min<uint64_t>(d_buffered, capacity());
        for (size_t i = 0; i < boards.size(); i++) {
            if (!d_listeners[i]->suits(boards[i]))
                d_listeners[i] = std::make_unique<listener>(
                    *d_device, boards[i], d_listeners[i]->next_time());
            const auto& heard = d_listeners[i]->hear(boards[i], n);
            for (size_t k = 0; k < heard.size(); k++)
                convert(heard[k].data(), n, buffers[boards[i].buffers[k]], at);
        }
        d_wanted -= n;
        d_buffered -= n;
    }

    // I and Q each saturate.
    void convert(const stbc_cf* heard, size_t n, void* buffer, size_t at)
    {
        auto* wire = reinterpret_cast<int16_t*>(d_wire.data());
        volk_32f_s32f_convert_16i(
            wire, reinterpret_cast<const float*>(heard), FULL_SCALE, 2 * n);
        pass_wire(d_wire.data(), n);
        if (d_floats)
            volk_16i_s32f_convert_32f(
                static_cast<float*>(buffer) + 2 * at, wire, FULL_SCALE, 2 * n);
        else
            std::copy_n(d_wire.data(), n, static_cast<wire_sample*>(buffer) + at);
    }

    std::vector<wire_sample> d_wire;

    std::mutex d_mutex; // guards all below
    std::vector<std::unique_ptr<listener>> d_listeners;
    uint64_t d_wanted = 0;   // samples that the last command still asks for
    uint64_t d_buffered = 0; // samples before an overflow
    std::deque<entry> d_queue;
    std::optional<timekeeper> d_started_by;
    bool d_is_continuous = false; // and no command has come since
    bool d_needs_stop = false;    // the last start was a continuous one
    metadata::error_code_t d_error = metadata::ERROR_CODE_NONE; // the next packet's
};

} // namespace

uhd::rx_streamer::sptr make_rx_stream(const std::shared_ptr<hardware>& device,
                                      const uhd::stream_args_t& args)
{
    return std::make_shared<rx_stream>(device, args);
}

} // namespace gr::stbc::virtual_usrp
