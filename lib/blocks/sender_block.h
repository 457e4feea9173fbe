// SPDX-License-Identifier: GPL-3.0-or-later
// The base of the Transmitter and the Framer. It takes PDUs from them, makes each burst,
// and tags, times and sends it.
#pragma once

#include "burst_builder.h"
#include "packet_queue.h"
#include "schedule.h"
#include "stream_block.h"

#include <mutex>

namespace gr::stbc {

class sender_block : public stream_block, public timed_sender
{
public:
    void keep_time(const radio_timing& timing, bool is_new_run) override;

protected:
    using lock_guard = std::lock_guard<std::mutex>;

    sender_block(const stbc::code& code,
                 const transmitter::options& settings,
                 bool sends_frames);

    // The next PDU, or null if none is ready. It runs under d_mutex, and only once the
    // queue is empty.
    virtual pmt::pmt_t next_pdu() = 0;
    // Runs under d_mutex, while the block waits for its slot.
    virtual void take_waiting() {}

    // What this call of general_work() was given.
    struct {
        bool is_connected = false, is_over = false;
        bool has_given = false; // next_pdu() has taken some of it
        bool has_more = false;  // than was offered to next_pdu()
    } d_input;

    // The most that send() writes.
    size_t room(int noutput_items) const;
    // Returns the items written, for advance(), or WORK_DONE.
    int send(int noutput_items, const gr_vector_void_star& output_items);
    // Whether it has work without new input.
    bool has_work();

    // Throws if the ports or the settings do not suit.
    std::shared_ptr<burst_builder::core>
    prepare(const std::vector<stbc::code>& codes) const;
    std::shared_ptr<burst_builder::core> newest() const;
    void begin_stream() override;

    const transmitter::options d_settings;
    mutable std::mutex d_mutex; // guards these three; only work changes the modem
    burst_builder d_builder;
    packet_queue d_queue;
    schedule d_schedule;

private:
    bool has_packet();
    bool gather();
    size_t write(const gr_vector_void_star& buffers, size_t at, size_t room);
    bool go_on(size_t written);
    std::optional<bool> act(uint64_t offset);
    schedule::plan fill_in(const schedule::plan& pause, bool is_over);
    void give_up();
    void check_length(size_t len, bool is_timed);
    void tag_signal(uint64_t offset, const pmt::pmt_t& source);
    void begin_burst(uint64_t offset, const schedule::plan& plan);

    std::vector<gr_complex*> d_out;
    bool d_idle = true,
         d_was_idle = true; // the last look, and the one before, found nothing
    bool d_is_due = false;  // slots need it, whether or not a packet comes
    bool d_said_length = false, d_said_timed = false;
    bool d_brings_times = false; // the last PDU had a tx_time
    size_t d_last_len = 0;
    uint64_t d_n_zeros = 0; // that are to be written next
    size_t d_n_flush = 0;   // that push this burst through a radio's filters
    uint64_t d_n_tail = 0;  // that end a continuous stream
};

// The methods that the two public classes have alike.
template <typename Public>
class public_sender : public Public, public sender_block
{
public:
    void set_time(double now, double samp_rate, double lead) override
    {
        const lock_guard lock(d_mutex);
        d_schedule.timer.set(now, samp_rate, lead);
    }

    double signal_power() const override
    {
        return stbc_transmitter_signal_power(newest()->modem.get());
    }

    double end_time() override
    {
        const lock_guard lock(d_mutex);
        return d_schedule.timer.end();
    }

    uint64_t dropped() override
    {
        const lock_guard lock(d_mutex);
        return d_builder.dropped;
    }

    bool has_beacon() override
    {
        const lock_guard lock(d_mutex);
        return d_schedule.has_beacon();
    }

protected:
    public_sender(const stbc::code& code,
                  const transmitter::options& settings,
                  bool sends_frames)
        : sender_block(code, settings, sends_frames)
    {
    }
};

} // namespace gr::stbc
