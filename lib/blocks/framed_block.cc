// SPDX-License-Identifier: GPL-3.0-or-later
// Frames, bursts and tags for the blocks that work on whole frames.
#include "framed_block.h"

#include "code_change.h"

#include <algorithm>
#include <utility>

namespace gr::stbc {

framed_block::framed_block(const framing& frame, side port)
    : stream_block(port),
      d_in_size(input_signature()->sizeof_stream_item(0)),
      d_out_size(output_signature()->sizeof_stream_item(0)),
      d_staged(input_signature()->max_streams() - (port == side::input)),
      d_outputs(output_signature()->max_streams() - (port == side::output)),
      d_written(d_outputs.size()),
      d_in(d_staged.size()),
      d_out(d_outputs.size()),
      d_unpacked_out(d_outputs.size()),
      d_side_size(input_signature()->sizeof_stream_items().back())
{
    reframe(frame);
}

void framed_block::reframe(const framing& frame)
{
    d_frame = frame;
    for (auto& row : d_staged)
        row.resize(frame.in_len * d_in_size);
    for (output& out : d_outputs)
        out.pending.resize(2 * frame.out_len * d_out_size);
    set_relative_rate(frame.out_len * (frame.packed_in ? 8 : 1),
                      frame.in_len * (frame.packed_out ? 8 : 1));
}

// A block may have claimed another rate while its buffers were sized.
bool framed_block::start()
{
    reframe(d_frame);
    return stream_block::start();
}

void framed_block::begin_stream()
{
    d_outputs.assign(d_outputs.size(), {});
    reframe(d_frame);
    d_n_staged = d_taken = 0;
    d_failed = d_warned = d_follows_sender = false;
    end_burst(false);
    if (std::exchange(d_announced, false))
        change();
    if (wants_change())
        change();
    for (output& out : d_outputs)
        out.waiting.clear();
}

// With several senders, the stream goes on for as long as one of them does.
bool framed_block::input_is_over() const
{
    if (!d_senders)
        return input_ends_within(*this, 0);
    for (size_t port = 0; port < d_in.size(); port++)
        if (!input_ends_within(*this, 0, static_cast<int>(port)))
            return false;
    return true;
}

void framed_block::forecast(int, gr_vector_int& ninput_items_required)
{
    bool has_work = d_failed || (d_n_staged && input_is_over());
    for (const output& out : d_outputs)
        has_work |= out.n_pending > 0;
    const bool goes_on = d_senders && !input_is_over();
    for (size_t port = 0; port < ninput_items_required.size(); port++)
        ninput_items_required[port] =
            !has_work &&
            !(goes_on && input_ends_within(*this, 0, static_cast<int>(port)));
}

void framed_block::tag_next(const pmt::pmt_t& name, const pmt::pmt_t& value, size_t item)
{
    const auto is_replaced = [&](const tag_t& tag) {
        return tag.offset == item && pmt::eqv(tag.key, name);
    };
    for (output& out : d_outputs) {
        auto& tags = out.waiting;
        tags.erase(std::remove_if(tags.begin(), tags.end(), is_replaced), tags.end());
        tags.push_back(make_tag(item, name, value));
    }
}

// Several senders may each start a burst on one item. The longest counts.
static const tag_t* length_tag(tag_range tags)
{
    const tag_t* longest = nullptr;
    for (const tag_t* tag = tags.first; tag != tags.second; ++tag)
        if (burst_length(*tag) > (longest ? burst_length(*longest) : std::nullopt))
            longest = tag;
    return longest;
}

void framed_block::take_tags(tag_range tags)
{
    if (tags.first == tags.second)
        return;
    see_tags(tags);
    const tag_t* length = length_tag(tags);
    if (length) {
        d_burst_left = burst_length(*length).value_or(0);
        d_is_in_burst = true;
    }
    for (size_t port = 0; port < d_outputs.size(); port++) {
        const data_limit limit = limit_of(port, tags, length);
        set_limit(d_outputs[port], limit);
        if (length && limit.starts_packet)
            tag_packet(d_outputs[port], *length);
    }
    if (length)
        begin_burst(d_burst_left);
    for (const tag_t* tag = tags.first; tag != tags.second; ++tag) {
        if (burst_length(*tag))
            continue;
        tag_t moved = *tag;
        if (pmt::eqv(moved.key, key().rx_rate) && pmt::is_real(moved.value))
            moved.value = pmt::from_double(pmt::to_double(moved.value) * relative_rate());
        if (!observe(moved))
            continue;
        moved.offset = place_of(moved);
        // A user who has no part in a frame gets none of its tags.
        for (output& out : d_outputs)
            if (!length || out.kept_left)
                out.waiting.push_back(moved);
    }
}

// Bits that make no byte go on into the next packet if they are known to be data.
void framed_block::set_limit(output& out, const data_limit& limit) const
{
    if (limit.starts_packet && !out.ended_exactly && out.kept_left)
        out.packer.drop_carried();
    if (limit.n_lost)
        out.packer.lose(limit.n_lost);
    if (!limit.n_items)
        return;
    out.outlasts_bursts = limit.outlasts_bursts;
    out.kept_left = *limit.n_items;
    // A frame that has begun is not cut.
    if (d_n_staged && out.kept_left != NO_LIMIT)
        out.kept_left += d_frame.out_len;
}

void framed_block::tag_packet(output& out, const tag_t& length) const
{
    const uint64_t frames =
        (d_burst_left + (d_frame.pad ? d_frame.in_len - 1 : 0)) / d_frame.in_len;
    const uint64_t made =
        std::max<int64_t>(static_cast<int64_t>(frames) + d_frame.extra_frames, 0);
    const uint64_t kept = std::min(made * d_frame.out_len, out.kept_left),
                   n_items = d_frame.packed_out ? out.packer.n_bytes(kept) : kept;
    out.is_in_packet = true;
    if (n_items)
        out.waiting.push_back(make_tag(
            0, length.key, pmt::from_long(static_cast<long>(n_items)), length.srcid));
}

// A tag on a stream's first item stays on it. Others go with their data: after the
// reference block that an encoder adds, or to the first output that a decoder has.
size_t framed_block::place_of(const tag_t& tag) const
{
    if (d_fresh && d_frame.extra_frames < 0)
        return 0;
    const bool ends = pmt::eqv(tag.key, key().tx_eob);
    size_t place = d_n_staged * d_frame.out_len / d_frame.in_len;
    if (ends)
        place = d_frame.out_len - 1;
    else if (d_frame.keeps_places)
        place = std::min(d_n_staged, d_frame.out_len - 1);
    const bool follows_reference = d_fresh && d_frame.extra_frames > 0;
    return follows_reference && (d_n_staged || ends) ? place + d_frame.out_len : place;
}

// A tag in a packet's padding goes to its last item of data.
void framed_block::place_tags(size_t port, size_t carried, size_t n_made)
{
    output& out = d_outputs[port];
    const size_t per_item = d_frame.packed_out ? 8 : 1;
    uint64_t last = NO_LIMIT;
    if (out.is_in_packet && out.kept_left != NO_LIMIT) {
        const uint64_t to_come = (out.packer.carried() + out.kept_left) / per_item;
        last = std::max<uint64_t>(out.n_made + n_made + to_come, 1) - 1;
    }
    for (tag_t& tag : out.waiting) {
        tag.offset = std::min(out.n_made + (carried + tag.offset) / per_item, last);
        tag_output(port, tag);
    }
    out.waiting.clear();
}

// Frames whose output has room in so many items.
size_t framed_block::fitting(size_t room) const
{
    constexpr size_t most_carried = 7;
    const size_t n =
        (d_frame.packed_out ? 8 * room - most_carried : room) / d_frame.out_len;
    return n - std::min<size_t>(n, d_fresh && d_frame.extra_frames > 0);
}

// From d_in to d_out. Adds the items of data that each output got to n_written.
void framed_block::run(size_t n_frames, std::vector<size_t>& n_written)
{
    for (size_t port = 0; port < d_out.size(); port++)
        d_unpacked_out[port] =
            d_frame.packed_out
                ? d_outputs[port].packer.room((n_frames + 1) * d_frame.out_len)
                : d_out[port];
    const size_t made =
        process(d_in.data(), n_frames, d_unpacked_out.data()) * d_frame.out_len;
    if (d_side_items)
        d_side_items += n_frames * d_side_size;
    d_fresh = false;
    for (size_t port = 0; made && port < d_out.size(); port++) {
        output& out = d_outputs[port];
        const size_t carried = out.packer.carried(),
                     n_data = std::min<uint64_t>(made, out.kept_left),
                     kept = d_is_void ? 0 : n_data,
                     n = d_frame.packed_out ? out.packer.pack(kept, d_out[port]) : kept;
        if (out.kept_left != NO_LIMIT)
            out.kept_left -= n_data;
        // The output of a user who has ended would gather the others' tags for ever.
        if (d_is_void || (!kept && out.outlasts_bursts))
            out.waiting.clear();
        place_tags(port, carried, n);
        out.n_made += n;
        n_written[port] += n;
    }
}

size_t framed_block::stage(const gr_vector_const_void_star& in, size_t at, size_t n)
{
    n = std::min(n, d_frame.in_len - d_n_staged);
    for (size_t port = 0; port < d_in.size(); port++)
        std::memcpy(d_staged[port].data() + d_n_staged * d_in_size,
                    static_cast<const char*>(in[port]) + at * d_in_size,
                    n * d_in_size);
    d_n_staged += n;
    if (d_n_staged == d_frame.in_len)
        run_staged();
    return n;
}

void framed_block::run_staged()
{
    for (size_t port = 0; port < d_in.size(); port++)
        d_in[port] = d_staged[port].data();
    for (size_t port = 0; port < d_out.size(); port++)
        d_out[port] = d_outputs[port].pending.data();
    d_n_staged = 0;
    std::vector<size_t> n_written(d_out.size());
    run(1, n_written);
    for (size_t port = 0; port < d_out.size(); port++) {
        d_outputs[port].n_pending = n_written[port];
        d_outputs[port].n_drained = 0;
    }
}

bool framed_block::is_discarding() const
{
    const auto has_data = [](const output& out) { return out.kept_left > 0; };
    return std::none_of(d_outputs.begin(), d_outputs.end(), has_data);
}

void framed_block::end_burst(bool is_foretold)
{
    if (d_n_staged && d_frame.pad) {
        for (auto& row : d_staged)
            std::fill(row.begin() + static_cast<ptrdiff_t>(d_n_staged * d_in_size),
                      row.end(),
                      0);
        pad(d_staged[0].data(), d_n_staged, is_foretold);
        run_staged();
    } else if (d_n_staged && !is_discarding() && !std::exchange(d_warned, true)) {
        d_logger->warn(
            "a burst or the stream ends {:d} samples into a block of {:d}; such "
            "samples cannot be decoded",
            d_n_staged,
            d_frame.in_len);
    }
    const auto is_length = [](const tag_t& tag) {
        return burst_length(tag) || pmt::eqv(tag.key, key().bits);
    };
    for (output& out : d_outputs) {
        if (out.outlasts_bursts)
            continue;
        out.ended_exactly = out.kept_left == 0;
        if (out.is_in_packet && !out.ended_exactly)
            out.packer.drop_carried();
        out.is_in_packet = false;
        out.kept_left = NO_LIMIT;
        auto& tags = out.waiting;
        tags.erase(std::remove_if(tags.begin(), tags.end(), is_length), tags.end());
    }
    d_n_staged = d_burst_left = 0;
    d_is_in_burst = false;
    d_fresh = true;
    restart();
}

// Returns the room that all outputs have left, which is 0 while any has items pending.
size_t framed_block::drain(const gr_vector_void_star& out, size_t room)
{
    size_t left = room;
    for (size_t port = 0; port < d_outputs.size(); port++) {
        output& own = d_outputs[port];
        const size_t n = std::min(room - d_written[port], own.n_pending);
        std::memcpy(static_cast<char*>(out[port]) + d_written[port] * d_out_size,
                    own.pending.data() + own.n_drained * d_out_size,
                    n * d_out_size);
        own.n_pending -= n;
        own.n_drained += n;
        d_written[port] += n;
        left = std::min(left, room - d_written[port]);
    }
    return left;
}

// Whether what has been taken so far must be ended before the item with these tags. If
// not, makes any change that is due.
bool framed_block::ends_here(tag_range tags)
{
    bool starts = false;
    for (const tag_t* tag = tags.first; tag != tags.second; ++tag) {
        starts |= burst_length(*tag).has_value();
        // Data after padding begins with a whole frame.
        starts |= pmt::eqv(tag->key, key().bits) && to_count(tag->value) != 0 &&
                  is_discarding();
        d_follows_sender |= opens_stream(*tag);
        if (changes_code(*tag) && !d_announced)
            d_announced = announce(tag->value);
    }
    const bool changes = d_announced || (!d_burst_left && !d_n_staged && wants_change());
    if ((starts || changes) && (!d_fresh || d_n_staged))
        return true;
    if (changes)
        change();
    d_announced = false;
    return false;
}

// Returns the items that it took.
size_t framed_block::pump(const gr_vector_const_void_star& in,
                          size_t available,
                          const std::vector<tag_t>& tags,
                          const gr_vector_void_star& out,
                          size_t room)
{
    const tag_t *tag = tags.data(), *const end = tag + tags.size();
    size_t taken = 0;
    try {
        if (!available && d_n_staged && input_is_over())
            end_burst(false);
        for (size_t left; (left = drain(out, room)) && taken < available;) {
            const tag_t* later = std::find_if(
                tag, end, [&](const tag_t& t) { return t.offset > d_taken + taken; });
            if (ends_here({ tag, later })) {
                end_burst(false);
                continue;
            }
            take_tags({ std::exchange(tag, later), later });

            size_t n = (later == end ? available : later->offset - d_taken) - taken;
            n = d_burst_left ? std::min<uint64_t>(n, d_burst_left) : n;
            const size_t n_frames =
                d_n_staged ? 0 : std::min(n / d_frame.in_len, fitting(left));
            if (n_frames) {
                point(d_in, in, taken, d_in_size);
                for (size_t port = 0; port < d_out.size(); port++)
                    d_out[port] =
                        static_cast<char*>(out[port]) + d_written[port] * d_out_size;
                run(n_frames, d_written);
                n = n_frames * d_frame.in_len;
            } else {
                n = stage(in, taken, n);
            }
            taken += n;
            if (d_burst_left && d_burst_left == n)
                end_burst(true);
            else if (d_burst_left)
                d_burst_left -= n;
        }
    } catch (const std::invalid_argument& error) {
        d_logger->error("{:s}; stopping", error.what());
        d_failed = true;
    }
    return taken;
}

int framed_block::general_work(int noutput_items,
                               gr_vector_int& ninput_items,
                               gr_vector_const_void_star& input_items,
                               gr_vector_void_star& output_items)
{
    if (d_failed)
        return WORK_DONE;
    const gr::thread::scoped_lock lock(d_setlock);
    const size_t room = noutput_items, per_item = d_frame.packed_in ? 8 : 1;
    // No more than can be used, so that the same tags are not fetched again and again.
    size_t n = (fitting(room) + 3) * d_frame.in_len / per_item + 1;
    gr_vector_const_void_star in = input_items;
    if (d_senders)
        n = read_ended_as_zeros(ninput_items, in, n);
    else
        for (size_t port = 0; port < d_in.size(); port++)
            n = std::min<size_t>(n, ninput_items[port]);
    d_side_items = nullptr;
    if (d_side == side::input) {
        n = std::min(
            n, std::max(ninput_items.back() * d_frame.in_len, d_n_staged) - d_n_staged);
        d_side_items = static_cast<const char*>(in.back());
    }
    std::fill(d_written.begin(), d_written.end(), 0);
    if (d_frame.packed_in) {
        const size_t n_bits = d_unpacker.unpack(in[0], n, input_tags(n), d_taken);
        d_taken += pump(d_unpacker.in, n_bits, d_unpacker.tags, output_items, room);
    } else {
        d_taken += pump(in, n, input_tags(n), output_items, room);
    }
    if (d_side == side::input)
        consume(static_cast<int>(d_in.size()),
                static_cast<int>((d_side_items - static_cast<const char*>(in.back())) /
                                 d_side_size));
    const size_t taken = d_taken / per_item - n_read();
    if (d_side == side::output)
        return advance(
            taken, d_written[0], write_side(output_items.back(), d_written[0]));
    return advance(taken, d_written);
}

} // namespace gr::stbc
