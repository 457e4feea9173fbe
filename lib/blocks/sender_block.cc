// SPDX-License-Identifier: GPL-3.0-or-later
// Makes, tags, times and sends bursts.
#include "sender_block.h"

#include "code_change.h"
#include "link_settings.h"
#include "status.h"

namespace gr::stbc {

sender_block::sender_block(const stbc::code& code,
                           const transmitter::options& settings,
                           bool sends_frames)
    : d_settings(settings),
      d_builder(code, settings, sends_frames, *d_logger),
      d_queue(settings.queue_limit),
      d_schedule(settings.grid, settings.follow, *d_logger),
      d_out(code.n_tx())
{
    if (settings.tail < 0)
        throw std::invalid_argument("tail must be a number of samples, from 0");
    if (settings.queue_limit < 0)
        throw std::invalid_argument(
            "queue_limit must be a number of bytes, or 0 for none");
    warn_of_unused(
        *d_logger, code, !settings.modes.empty(), settings.link, settings.waveform, true);
    message_port_register_in(key().follow);
    set_msg_handler(key().follow, [this](const pmt::pmt_t& status) {
        const lock_guard lock(d_mutex);
        d_schedule.take_report(status, stbc_transmitter_lead(d_builder.modem()));
    });
    if (!settings.fills_idle && !settings.grid.slot)
        d_logger->warn("fills_idle has no effect without a slot");
    if (settings.tail != transmitter::options().tail && !settings.continuous)
        d_logger->warn("tail has no effect without continuous");
}

void sender_block::keep_time(const radio_timing& timing, bool is_new_run)
{
    const lock_guard lock(d_mutex);
    d_schedule.timer.set(timing, is_new_run, stbc_transmitter_lead(d_builder.modem()));
}

std::shared_ptr<burst_builder::core>
sender_block::prepare(const std::vector<stbc::code>& codes) const
{
    if (codes.empty())
        throw std::invalid_argument("none was given");
    require_same("antennas", d_out.size(), codes[0].n_tx());
    return d_builder.prepare(codes, codes.size() > 1);
}

std::shared_ptr<burst_builder::core> sender_block::newest() const
{
    const lock_guard lock(d_mutex);
    return d_builder.newest();
}

bool sender_block::has_work()
{
    const lock_guard lock(d_mutex);
    return !d_idle || d_is_due || d_queue.size();
}

size_t sender_block::room(int noutput_items) const
{
    const lock_guard lock(d_mutex);
    return std::min<size_t>(noutput_items, 2 * d_schedule.timer.batch_len());
}

// A batch ends between bursts where it can, as each part of one costs a USB frame.
int sender_block::send(int noutput_items, const gr_vector_void_star& output_items)
{
    const size_t most = room(noutput_items),
                 batch = std::min<size_t>(noutput_items, room(INT_MAX) / 2);
    size_t written = 0;
    do
        written += write(output_items, written, most - written);
    while (written < std::min(most, batch) && go_on(written));
    // Items that wait in the buffer are no pause.
    if (d_idle && d_input.has_more)
        d_idle = d_was_idle;
    return d_input.is_over && !written ? WORK_DONE : static_cast<int>(written);
}

// The rest of a burst whose start went with the last run is of no use. PDUs still wait.
void sender_block::begin_stream()
{
    const lock_guard lock(d_mutex);
    d_idle = true;
    d_n_zeros = d_n_flush = 0;
    d_n_tail = d_settings.tail;
    d_schedule.reset();
    d_is_due = d_schedule.is_slotted() || d_settings.continuous;
    d_builder.restart();
    tag_signal(0, key().opening);
}

bool sender_block::has_packet()
{
    if (d_queue.size())
        return true;
    const pmt::pmt_t pdu = next_pdu();
    return pdu && d_queue.push(pdu);
}

// Moves PDUs into the next burst. Returns whether that is ready.
bool sender_block::gather()
{
    for (; has_packet(); d_queue.pop())
        if (!d_builder.take(d_queue.front()))
            return true;
    return !d_builder.is_empty() &&
           (!d_builder.awaits_more() || finished() || d_input.is_over);
}

size_t sender_block::write(const gr_vector_void_star& buffers, size_t at, size_t room)
{
    point(d_out, buffers, at);
    if (!d_n_zeros) {
        const size_t n = stbc_transmitter_read(d_builder.modem(), d_out.data(), room);
        for (size_t tx = d_builder.codes()[0].n_tx(); tx < d_out.size(); tx++)
            std::fill_n(d_out[tx], n, 0);
        if (n == room || !d_n_flush)
            return n;
        d_n_zeros = std::exchange(d_n_flush, 0);
        return n + write(buffers, at + n, room - n);
    }
    const size_t n = std::min<uint64_t>(d_n_zeros, room);
    for (gr_complex* antenna : d_out)
        std::fill_n(antenna, n, 0);
    d_n_zeros -= n;
    return n < room ? n + write(buffers, at + n, room - n) : n;
}

// Returns whether there is more to write. The scheduler would let a source that has
// nothing sleep too long, and end it if it is done, so it waits here for its slot.
bool sender_block::go_on(size_t written)
{
    for (;;) {
        if (const auto more = act(n_written() + written))
            return *more;
        if (written || d_input.has_given)
            return false;
        boost::this_thread::sleep(boost::posix_time::milliseconds(2));
        // The scheduler must bring new bytes, and the word that no more will come.
        if (d_input.is_connected ? !d_input.is_over
                                 : !finished() && !empty_p(pmt::mp("system")))
            return false;
    }
}

// Returns nothing if it is too early to say.
std::optional<bool> sender_block::act(uint64_t offset)
{
    using plan = schedule::plan;
    const lock_guard lock(d_mutex);
    while (const pmt::pmt_t status = delete_head_nowait(key().follow))
        d_schedule.take_report(status, stbc_transmitter_lead(d_builder.modem()));
    // A beacon needs the modem, so slots leave packets in the queue until their turn. So
    // does a radio's clock.
    const bool takes_turns = d_schedule.is_slotted() || d_schedule.timer.is_set();
    const bool has_packets =
        takes_turns ? has_packet() || !d_builder.is_empty() : gather();
    const bool is_ending = finished() || d_input.is_over;
    plan next = d_schedule.next({ offset,
                                  static_cast<size_t>(detail()->output(0)->bufsize()),
                                  has_packets,
                                  d_idle,
                                  is_ending,
                                  d_settings.fills_idle && (has_packets || !is_ending),
                                  d_brings_times });
    if (next.what == plan::BEACON && d_builder.is_empty()) {
        const beacon_payload payload = write_beacon(d_schedule.grid());
        d_builder.take(
            pmt::cons(pmt::PMT_NIL, pmt::init_u8vector(payload.size(), payload.data())));
    } else if (next.what == plan::BEACON || (next.what == plan::PACKET && !gather())) {
        next = next.time ? plan{ plan::NOTHING } : plan{ plan::ZEROS, 1 };
    }
    if (d_settings.continuous && (next.what == plan::NOTHING || next.what == plan::LATER))
        next = fill_in(next, is_ending && !has_packets);
    d_was_idle = std::exchange(d_idle, next.what > plan::ZEROS);
    d_is_due = next.what == plan::LATER;
    d_n_zeros = next.n_zeros;
    if (next.what == plan::NEVER)
        give_up();
    if (next.what < plan::ZEROS)
        begin_burst(offset, next);
    if (d_is_due)
        take_waiting();
    return d_is_due ? std::nullopt : std::optional(next.what != plan::NOTHING);
}

// What a continuous stream has in place of a pause.
schedule::plan sender_block::fill_in(const schedule::plan& pause, bool is_over)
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

void sender_block::give_up()
{
    size_t n = d_builder.discard();
    for (; has_packet(); d_queue.pop())
        n++;
    d_builder.dropped += n;
    d_logger->error("it ends without a beacon, and drops the {:d} packets that wait", n);
}

void sender_block::check_length(size_t len, bool is_timed)
{
    const stbc_link& link = d_settings.link;
    const size_t before = std::exchange(d_last_len, len);
    if (d_said_length)
        return;
    if (d_schedule.is_slotted()) {
        d_said_length = static_cast<int64_t>(len) > d_schedule.slot_len();
        if (d_said_length)
            d_logger->warn("a burst of {:d} samples is longer than the slot of {:d}, and "
                           "collides with any that starts meanwhile",
                           len,
                           d_schedule.slot_len());
    } else if (link.users > 1 && !link.downlink && before && before != len && !is_timed) {
        d_said_length = true;
        d_logger->warn("its bursts differ in length, which puts an uplink's users out of "
                       "step: give every Transmitter a slot");
    }
}

template <typename Value>
static pmt::pmt_t as_pmt(Value value)
{
    if constexpr (std::is_same_v<Value, bool>)
        return pmt::from_bool(value);
    else
        return pmt::mp(value);
}

// What a Channel, a Receiver or a Recording Sink needs to know of the bursts from here
// on.
void sender_block::tag_signal(uint64_t offset, const pmt::pmt_t& source)
{
    stbc_link link = d_settings.link;
    stbc_waveform_info waveform;
    checked(stbc_link_waveform, &link, c_text(d_settings.waveform), &waveform);
    link.sps = waveform.sps;
    dictionary shared;
    shared.add(key().waveform, pmt::mp(waveform.bare_spec));
#define ADD(name) shared.add(pmt::mp(#name), as_pmt(link.name));
    STBC_FOR_EACH_SHARED_SETTING(ADD)
#undef ADD
    if (!d_settings.modes.empty())
        shared.add(pmt::mp("modes"), code_tag(d_settings.modes));
    tag_outputs(offset, key().code, code_tag(d_builder.codes()), source);
    tag_outputs(offset, key().link, shared.value);
    tag_outputs(offset, key().sps, as_pmt(link.sps));
    tag_outputs(offset,
                key().power,
                pmt::from_double(stbc_transmitter_signal_power(d_builder.modem())));
}

// These would be false of the samples that leave, as in a relay that sends a received
// packet on.
static bool is_of_the_input(const pmt::pmt_t& name)
{
    const auto names = { key().packet_len, key().more,    key().bits,
                         key().rx_time,    key().rx_rate, key().rx_freq };
    return std::find(names.begin(), names.end(), name) != names.end();
}

void sender_block::begin_burst(uint64_t offset, const schedule::plan& plan)
{
    checked(stbc_transmitter_correct, d_builder.modem(), plan.cfo, plan.ppm, plan.delay);
    const auto [len, metadata, has_new_code] = d_builder.begin();
    check_length(len, bool(entry_of(metadata, key().tx_time)));
    // The silence at a burst's end is as long as that at its start.
    const size_t tail = d_schedule.timer.tail();
    d_n_flush = tail - std::min(tail, stbc_transmitter_lead(d_builder.modem()));
    d_n_zeros = d_schedule.timer.head();
    tag_outputs(offset,
                key().packet_len,
                pmt::from_long(static_cast<long>(d_n_zeros + len + d_n_flush)));
    if (has_new_code)
        tag_signal(offset, pmt::PMT_F);
    std::optional<device_time> time;
    for_each_entry(metadata, [&](const pmt::pmt_t& name, const pmt::pmt_t& value) {
        if (pmt::eqv(name, key().tx_time))
            time = device_time::from(value);
        else if (!is_of_the_input(name))
            tag_outputs(offset, name, value);
    });
    d_brings_times = time.has_value();
    if (time && d_n_zeros) // a PDU's time is that of the first zero
        time = *time + static_cast<double>(d_n_zeros) / d_schedule.timer.rate();
    time = time ? time : plan.time;
    if (time)
        tag_outputs(offset, key().tx_time, d_schedule.timer.book(*time, len).to_pmt());
}

} // namespace gr::stbc
