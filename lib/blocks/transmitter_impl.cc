// SPDX-License-Identifier: GPL-3.0-or-later
// The transmitter block.
#include "burst_builder.h"
#include "code_change.h"
#include "link_settings.h"
#include "packet_queue.h"
#include "schedule.h"
#include "stream_block.h"

#include <gnuradio/stbc/transmitter.h>

#include <atomic>
#include <mutex>

namespace gr::stbc {
namespace {

class transmitter_impl : public transmitter, public stream_block, public timed_sender
{
public:
    transmitter_impl(const stbc::code& code, const options& settings)
        : gr::block("stbc_transmitter",
                    io_signature::make(0, 1, sizeof(uint8_t)),
                    ports(code.n_tx(), sizeof(gr_complex))),
          d_settings(settings),
          d_out(code.n_tx()),
          d_cutter(settings.packet_size),
          d_builder(code, settings, *d_logger),
          d_queue(settings.queue_limit),
          d_schedule(settings.grid, *d_logger)
    {
        if (settings.packet_size < 1 || settings.packet_size > STBC_MAX_PAYLOAD)
            throw std::invalid_argument("packet_size is out of range: use 1 to " +
                                        std::to_string(STBC_MAX_PAYLOAD));
        warn_of_unused(*d_logger, code, settings.link, true);
        message_port_register_in(key().pdus);
        set_msg_handler(key().pdus, [this](const pmt::pmt_t& pdu) {
            const lock_guard lock(d_mutex);
            enqueue(pdu);
        });
        message_port_register_in(key().follow);
        set_msg_handler(key().follow, [this](const pmt::pmt_t& status) {
            const lock_guard lock(d_mutex);
            d_schedule.hear(status, stbc_transmitter_lead(d_builder.modem()));
        });
        if (!settings.fills_idle && !settings.grid.slot)
            d_logger->warn("fills_idle has no effect without a slot");
        if (settings.tail != options().tail && !settings.continuous)
            d_logger->warn("tail has no effect without continuous");
    }

    // GNU Radio asks this when a port is connected, and a block has no other way to learn
    // of that. A follower must not send before its first beacon.
    bool has_msg_port(pmt::pmt_t port) override
    {
        if (pmt::eqv(port, key().follow)) {
            const lock_guard lock(d_mutex);
            d_schedule.follow();
        }
        return gr::block::has_msg_port(port);
    }

    // This comes before any block starts.
    bool check_topology(int n_inputs, int n_outputs) override
    {
        d_needs_until =
            d_schedule.is_slotted() && !d_settings.grid.beacon ? UINT64_MAX : 0;
        return stream_block::check_topology(n_inputs, n_outputs);
    }

    bool start() override
    {
        d_fellows = fellows<transmitter_impl>(*this);
        return stream_block::start();
    }

    bool has_beacon() override
    {
        const lock_guard lock(d_mutex);
        return d_schedule.has_beacon();
    }

    bool set_code(const std::vector<stbc::code>& codes) override
    {
        return try_change(*d_logger, [&] {
            if (codes.empty())
                throw std::invalid_argument("none was given");
            require_same("antennas", d_out.size(), codes[0].n_tx());
            auto next = d_builder.prepare(codes, codes.size() > 1);
            const lock_guard lock(d_mutex);
            d_builder.change_to(std::move(next));
        });
    }

    void set_time(double now, double samp_rate, double lead) override
    {
        const lock_guard lock(d_mutex);
        d_schedule.timer.set(now, samp_rate, lead);
    }

    void keep_time(const radio_timing& timing, bool is_new_run) override
    {
        const lock_guard lock(d_mutex);
        d_schedule.timer.set(timing, is_new_run);
    }

    size_t max_payload() const override
    {
        return stbc_transmitter_max_payload(newest()->modem.get());
    }
    size_t burst_len(size_t payload_len) const override
    {
        return stbc_transmitter_burst_len(newest()->modem.get(), payload_len);
    }
    double signal_power() const override
    {
        return stbc_transmitter_signal_power(newest()->modem.get());
    }

    size_t backlog() override
    {
        const lock_guard lock(d_mutex);
        return d_queue.size();
    }

    uint64_t dropped() override
    {
        const lock_guard lock(d_mutex);
        return d_builder.dropped;
    }

    double end_time() override
    {
        const lock_guard lock(d_mutex);
        return d_schedule.timer.end();
    }

    // The scheduler asks only if the stream is connected.
    void forecast(int, gr_vector_int& ninput_items_required) override
    {
        const bool has_work =
            !d_idle || d_is_due || backlog() || input_ends_within(*this, 0);
        std::fill(ninput_items_required.begin(), ninput_items_required.end(), !has_work);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        // A batch ends between bursts where it can, as each part of one costs a USB
        // frame.
        const size_t batch = batch_len(),
                     room = std::min<size_t>(noutput_items, 2 * batch);
        d_stream = {};
        if (!input_items.empty()) {
            // A byte makes at least this many samples, so more would not be used.
            constexpr size_t least = 2;
            const size_t n = std::min<size_t>(ninput_items[0], room / least + 1);
            d_stream = { static_cast<const uint8_t*>(input_items[0]),
                         n,
                         n_read(),
                         &input_tags(n),
                         !n && input_ends_within(*this, 0) };
        }
        const size_t offered = d_stream.n;
        size_t written = 0;
        do
            written += write(output_items, written, room - written);
        while (written < std::min(room, batch) && go_on(written, offered > d_stream.n));
        // Bytes that wait in the buffer are no pause.
        if (d_idle && !input_items.empty() &&
            static_cast<size_t>(ninput_items[0]) > offered)
            d_idle = d_was_idle;
        if (d_stream.is_last && !written)
            return WORK_DONE;
        return advance(offered - d_stream.n, written);
    }

private:
    using lock_guard = std::lock_guard<std::mutex>;

    std::shared_ptr<burst_builder::core> newest() const
    {
        const lock_guard lock(d_mutex);
        return d_builder.newest();
    }

    size_t batch_len() const
    {
        const lock_guard lock(d_mutex);
        return d_schedule.timer.batch_len();
    }

    // The rest of a burst whose start went with the last run is of no use. PDUs still
    // wait.
    void begin_stream() override
    {
        const lock_guard lock(d_mutex);
        d_cutter.reset();
        d_idle = true;
        d_n_zeros = d_n_flush = 0;
        d_n_tail = d_settings.tail;
        d_schedule.reset();
        d_is_due = d_schedule.is_slotted() || d_settings.continuous;
        d_builder.restart();
    }

    void enqueue(const pmt::pmt_t& pdu)
    {
        if (d_queue.push(pdu))
            return;
        d_builder.dropped++;
        if (!std::exchange(d_said_full, true))
            d_logger->warn(
                "PDUs come faster than they are sent, and the queue of {:d} bytes "
                "is full: dropping and counting those that do not fit. The stream "
                "input holds its source back instead",
                d_settings.queue_limit);
    }

    // The port is asked too: the scheduler may see "done" before the last PDU.
    bool has_packet()
    {
        if (d_queue.size())
            return true;
        pmt::pmt_t pdu = delete_head_nowait(key().pdus);
        if (!pdu && d_stream.tags)
            pdu =
                d_cutter.cut(d_stream, d_builder.longest_payload(d_schedule.slot_len()));
        return pdu && d_queue.push(pdu);
    }

    // Moves PDUs into the next burst. Returns whether that is ready.
    bool gather()
    {
        for (; has_packet(); d_queue.pop())
            if (!d_builder.take(d_queue.front()))
                return true;
        return !d_builder.is_empty() &&
               (!d_builder.awaits_more() || finished() || d_stream.is_last);
    }

    size_t write(const gr_vector_void_star& buffers, size_t at, size_t room)
    {
        point(d_out, buffers, at);
        if (!d_n_zeros) {
            const size_t n = stbc_transmitter_read(d_builder.modem(), d_out.data(), room);
            if (n == room || !d_n_flush)
                return n;
            d_n_zeros = std::exchange(d_n_flush, 0);
            return n + write(buffers, at + n, room - n);
        }
        const size_t n = std::min<uint64_t>(d_n_zeros, room);
        for (gr_complex* antenna : d_out)
            std::fill_n(antenna, n, 0);
        d_n_zeros -= n;
        return n;
    }

    // A channel ends with the first of its inputs, so users who have sent all their
    // packets go on with zeros until the others have too.
    bool must_go_on(uint64_t offset, bool is_over)
    {
        if (!is_over)
            return d_settings.fills_idle;
        d_needs_until = std::min<uint64_t>(d_needs_until, offset);
        return d_settings.fills_idle &&
               std::any_of(
                   d_fellows.begin(), d_fellows.end(), [&](transmitter_impl* other) {
                       return other->d_needs_until > offset;
                   });
    }

    // Returns whether there is more to write. The scheduler would let a source that has
    // nothing sleep too long, and end it if it is done, so it waits here for its slot.
    bool go_on(size_t written, bool has_taken)
    {
        for (;;) {
            if (const auto more = act(n_written() + written))
                return *more;
            if (written || has_taken)
                return false;
            boost::this_thread::sleep(boost::posix_time::milliseconds(2));
            // The scheduler must bring new bytes, and the word that no more will come.
            if (d_stream.tags ? !d_stream.is_last
                              : !finished() && !empty_p(pmt::mp("system")))
                return false;
        }
    }

    // Returns nothing if it is too early to say.
    std::optional<bool> act(uint64_t offset)
    {
        using plan = schedule::plan;
        const lock_guard lock(d_mutex);
        while (const pmt::pmt_t status = delete_head_nowait(key().follow))
            d_schedule.hear(status, stbc_transmitter_lead(d_builder.modem()));
        // A beacon needs the modem, so slots leave packets in the queue until their turn.
        const bool has_packets =
            d_schedule.is_slotted() ? has_packet() || !d_builder.is_empty() : gather();
        const bool is_ending = finished() || d_stream.is_last;
        plan next = d_schedule.next({ offset,
                                      static_cast<size_t>(detail()->output(0)->bufsize()),
                                      has_packets,
                                      d_idle,
                                      is_ending,
                                      must_go_on(offset, is_ending && !has_packets) });
        if (next.what == plan::BEACON && d_builder.is_empty()) {
            const beacon_payload payload = write_beacon(d_schedule.grid());
            d_builder.take(pmt::cons(pmt::PMT_NIL,
                                     pmt::init_u8vector(payload.size(), payload.data())));
        } else if (next.what == plan::BEACON ||
                   (next.what == plan::PACKET && !gather())) {
            next = next.time ? plan{ plan::NOTHING } : plan{ plan::ZEROS, 1 };
        }
        if (d_settings.continuous &&
            (next.what == plan::NOTHING || next.what == plan::LATER))
            next = fill_in(next, is_ending && !has_packets);
        d_was_idle = std::exchange(d_idle, next.what > plan::ZEROS);
        d_is_due = next.what == plan::LATER;
        d_n_zeros = next.n_zeros;
        if (next.what == plan::NEVER)
            give_up();
        if (next.what < plan::ZEROS)
            begin_burst(offset, next);
        while (const pmt::pmt_t pdu = d_is_due ? delete_head_nowait(key().pdus) : nullptr)
            enqueue(pdu);
        return d_is_due ? std::nullopt : std::optional(next.what != plan::NOTHING);
    }

    // What a continuous stream has in place of a pause.
    schedule::plan fill_in(const schedule::plan& pause, bool is_over)
    {
        if (d_schedule.timer.is_set()) {
            if (!std::exchange(d_said_timed, true))
                d_logger->warn("continuous has no effect on timed bursts");
            return pause;
        }
        constexpr uint64_t some = 1024;
        const uint64_t n = is_over ? std::exchange(d_n_tail, 0) : some;
        return n ? schedule::plan{ schedule::plan::ZEROS, n } : pause;
    }

    void give_up()
    {
        size_t n = d_builder.discard();
        for (; has_packet(); d_queue.pop())
            n++;
        d_builder.dropped += n;
        d_logger->error("it ends without a beacon, and drops the {:d} packets that wait",
                        n);
    }

    void check_length(size_t len, bool is_timed)
    {
        const stbc_link& link = d_settings.link;
        const size_t before = std::exchange(d_last_len, len);
        if (d_said_length)
            return;
        if (d_schedule.is_slotted()) {
            d_said_length = static_cast<int64_t>(len) > d_schedule.slot_len();
            if (d_said_length)
                d_logger->warn(
                    "a burst of {:d} samples is longer than the slot of {:d}, and "
                    "collides with any that starts meanwhile",
                    len,
                    d_schedule.slot_len());
        } else if (link.users > 1 && !link.downlink && before && before != len &&
                   !is_timed) {
            d_said_length = true;
            d_logger->warn(
                "its bursts differ in length, which puts an uplink's users out of "
                "step: give every Transmitter a slot");
        }
    }

    void begin_burst(uint64_t offset, const schedule::plan& plan)
    {
        checked(
            stbc_transmitter_correct, d_builder.modem(), plan.cfo, plan.ppm, plan.delay);
        const auto [len, metadata, new_code] = d_builder.begin();
        check_length(len, bool(entry_of(metadata, key().tx_time)));
        // The silence at a burst's end is as long as that at its start.
        const size_t tail = d_schedule.timer.tail();
        d_n_flush = tail - std::min(tail, stbc_transmitter_lead(d_builder.modem()));
        tag_outputs(
            offset, key().packet_len, pmt::from_long(static_cast<long>(len + d_n_flush)));
        if (new_code)
            tag_outputs(offset, key().code, new_code);
        std::optional<device_time> time;
        for_each_entry(metadata, [&](const pmt::pmt_t& name, const pmt::pmt_t& value) {
            if (pmt::eqv(name, key().tx_time))
                time = device_time::from(value);
            else if (!pmt::eqv(name, key().packet_len) && !pmt::eqv(name, key().more))
                tag_outputs(offset, name, value);
        });
        time = time ? time : plan.time;
        if (time)
            tag_outputs(
                offset, key().tx_time, d_schedule.timer.book(*time, len).to_pmt());
    }

    const options d_settings;
    std::vector<gr_complex*> d_out;
    packet_cutter d_cutter;
    packet_cutter::piece d_stream = {}; // what is left of this call's input
    bool d_idle = true,
         d_was_idle = true; // the last look, and the one before, found nothing
    bool d_is_due = false;  // slots need it, whether or not a packet comes
    bool d_said_full = false, d_said_length = false, d_said_timed = false;
    size_t d_last_len = 0;
    uint64_t d_n_zeros = 0; // that are to be written next
    size_t d_n_flush = 0;   // that push this burst through a radio's filters
    uint64_t d_n_tail = 0;  // that end a continuous stream
    std::set<transmitter_impl*> d_fellows;
    std::atomic<uint64_t> d_needs_until =
        0; // the end of its last burst, once that is known

    mutable std::mutex d_mutex; // guards all below; only work changes the modem
    burst_builder d_builder;
    packet_queue d_queue;
    schedule d_schedule;
};

} // namespace

transmitter::sptr transmitter::make(const stbc::code& code, const options& settings)
{
    return gnuradio::make_block_sptr<transmitter_impl>(code, settings);
}

} // namespace gr::stbc
