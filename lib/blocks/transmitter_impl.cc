// SPDX-License-Identifier: GPL-3.0-or-later
// The transmitter block: it feeds a sender with PDUs, or with packets cut from a stream.
#include "code_change.h"
#include "sender_block.h"

namespace gr::stbc {
namespace {

class transmitter_impl : public public_sender<transmitter>
{
public:
    transmitter_impl(const stbc::code& code, const options& settings)
        : gr::block("stbc_transmitter",
                    io_signature::make(0, 1, sizeof(uint8_t)),
                    ports(code.n_tx(), sizeof(gr_complex))),
          public_sender(code, settings, false),
          d_cutter(settings.packet_size)
    {
        if (settings.packet_size < 1 || settings.packet_size > STBC_MAX_PAYLOAD)
            throw std::invalid_argument("packet_size is out of range: use 1 to " +
                                        std::to_string(STBC_MAX_PAYLOAD));
        message_port_register_in(key().pdus);
        set_msg_handler(key().pdus, [this](const pmt::pmt_t& pdu) {
            const lock_guard lock(d_mutex);
            enqueue(pdu);
        });
    }

    // What was posted before the start is in memory already, so it is all sent, unless
    // the user has chosen a limit.
    bool check_topology(int n_inputs, int n_outputs) override
    {
        if (d_settings.queue_limit == options().queue_limit) {
            const lock_guard lock(d_mutex);
            while (const pmt::pmt_t pdu = delete_head_nowait(key().pdus))
                d_queue.push(pdu, false);
        }
        return sender_block::check_topology(n_inputs, n_outputs);
    }

    bool set_code(const std::vector<stbc::code>& codes) override
    {
        if (const lock_guard lock(d_mutex);
            codes.size() == 1 && d_builder.change_mode(codes[0]))
            return true;
        return try_change(*d_logger, [&] {
            auto next = prepare(codes);
            const lock_guard lock(d_mutex);
            d_builder.change_to(std::move(next));
        });
    }

    size_t max_payload() const override
    {
        return stbc_transmitter_max_payload(newest()->modem.get());
    }

    size_t burst_len(size_t payload_len) const override
    {
        const lock_guard lock(d_mutex);
        return d_builder.burst_len(payload_len);
    }

    size_t backlog() override
    {
        const lock_guard lock(d_mutex);
        return d_queue.size() + nmsgs(key().pdus);
    }

    // The scheduler asks only if the stream is connected.
    void forecast(int, gr_vector_int& ninput_items_required) override
    {
        const bool needs_input = !has_work() && !input_ends_within(*this, 0);
        std::fill(
            ninput_items_required.begin(), ninput_items_required.end(), needs_input);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        d_input = {};
        d_stream = {};
        if (!input_items.empty()) {
            // A byte makes at least this many samples, so more would not be used.
            constexpr size_t least = 2;
            const size_t all = ninput_items[0],
                         n = std::min(all, room(noutput_items) / least + 1);
            d_bytes = static_cast<const uint8_t*>(input_items[0]);
            d_stream = {
                n, 0, n_read(), &input_tags(n), !n && input_ends_within(*this, 0)
            };
            d_input = { true, d_stream.is_last, false, all > n };
        }
        const int written = send(noutput_items, output_items);
        return written == WORK_DONE ? WORK_DONE : advance(d_stream.taken, written);
    }

private:
    void begin_stream() override
    {
        sender_block::begin_stream();
        d_cutter.reset();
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
    pmt::pmt_t next_pdu() override
    {
        pmt::pmt_t pdu = delete_head_nowait(key().pdus);
        if (!pdu && d_input.is_connected)
            pdu = d_cutter.cut(
                d_bytes, d_stream, d_builder.longest_payload(d_schedule.slot_len()));
        d_input.has_given = d_stream.taken > 0;
        return pdu;
    }

    void take_waiting() override
    {
        while (const pmt::pmt_t pdu = delete_head_nowait(key().pdus))
            enqueue(pdu);
    }

    packet_cutter d_cutter;
    const uint8_t* d_bytes = nullptr;
    stream_piece d_stream;
    bool d_said_full = false;
};

} // namespace

transmitter::sptr transmitter::make(const stbc::code& code, const options& settings)
{
    return gnuradio::make_block_sptr<transmitter_impl>(code, settings);
}

} // namespace gr::stbc
