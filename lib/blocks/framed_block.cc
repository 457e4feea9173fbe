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
      d_packer(output_signature()->max_streams()),
      d_staged(input_signature()->max_streams() - (port == side::input)),
      d_pending(output_signature()->max_streams() - (port == side::output)),
      d_in(d_staged.size()),
      d_out(d_pending.size()),
      d_side_size(input_signature()->sizeof_stream_items().back())
{
    reframe(frame);
}

void framed_block::reframe(const framing& frame)
{
    d_frame = frame;
    for (auto& row : d_staged)
        row.resize(frame.in_len * d_in_size);
    for (auto& row : d_pending)
        row.resize(2 * frame.out_len * d_out_size);
    set_relative_rate(frame.out_len * (frame.packed_in ? 8 : 1),
                      frame.in_len * (frame.packed_out ? 8 : 1));
}

void framed_block::begin_stream()
{
    d_n_staged = d_n_pending = 0;
    d_taken = d_made = 0;
    d_failed = d_warned = d_follows_sender = false;
    d_packer.drop_carried();
    end_burst();
    if (std::exchange(d_announced, false) || wants_change())
        change();
    d_waiting.clear();
}

void framed_block::forecast(int, gr_vector_int& ninput_items_required)
{
    const bool has_work =
        d_n_pending || d_failed || (d_n_staged && input_ends_within(*this, 0));
    std::fill(ninput_items_required.begin(), ninput_items_required.end(), !has_work);
}

void framed_block::tag_next(const pmt::pmt_t& name, const pmt::pmt_t& value)
{
    d_waiting.push_back(make_tag(0, name, value));
}

void framed_block::take_tags(tag_range tags)
{
    if (tags.first != tags.second && tags.first->offset == 0)
        see_first_item(tags);
    for (const tag_t* tag = tags.first; tag != tags.second; ++tag) {
        tag_t moved = *tag;
        if (const auto length = burst_length(moved)) {
            d_burst_left = *length;
            d_packer.drop_carried();
            const uint64_t frames =
                (*length + (d_frame.pad ? d_frame.in_len - 1 : 0)) / d_frame.in_len;
            const uint64_t made =
                std::max<int64_t>(static_cast<int64_t>(frames) + d_frame.extra_frames, 0);
            d_kept_left = std::min(made * d_frame.out_len, begin_burst(*length, tags));
            const uint64_t n_items = d_kept_left / (d_frame.packed_out ? 8 : 1);
            if (!n_items)
                continue;
            moved.value = pmt::from_long(static_cast<long>(n_items));
        }
        if (pmt::eqv(moved.key, key().rx_rate) && pmt::is_real(moved.value))
            moved.value = pmt::from_double(pmt::to_double(moved.value) * relative_rate());
        if (observe(moved))
            take_tag(moved);
    }
}

// A tag on a stream's first item stays on it. Others go with their data: after the
// reference block that an encoder adds, or to the first output that a decoder has.
void framed_block::take_tag(tag_t tag)
{
    const bool in_reference = d_fresh && d_frame.extra_frames < 0;
    const bool after_reference = d_fresh && d_frame.extra_frames > 0;
    const bool ends = pmt::eqv(tag.key, key().tx_eob);
    tag.offset =
        ends ? d_frame.out_len - 1 : d_n_staged * d_frame.out_len / d_frame.in_len;
    if (in_reference)
        tag.offset = 0;
    else if (after_reference && (d_n_staged || ends))
        tag.offset += d_frame.out_len;
    d_waiting.push_back(tag);
}

// A tag in the part of a burst that is not kept goes to the last item that is.
void framed_block::place_tags(size_t carried, size_t n_made)
{
    const size_t per_item = d_frame.packed_out ? 8 : 1;
    const uint64_t to_come =
        d_burst_left ? (d_packer.carried() + d_kept_left) / per_item : UINT32_MAX;
    const uint64_t last = std::max<uint64_t>(d_made + n_made + to_come, 1) - 1;
    for (const tag_t& tag : d_waiting)
        tag_outputs(std::min(d_made + (carried + tag.offset) / per_item, last),
                    tag.key,
                    tag.value,
                    tag.srcid);
    d_waiting.clear();
}

// Frames whose output has room in so many items.
size_t framed_block::fitting(size_t room) const
{
    const size_t n =
        (d_frame.packed_out ? 8 * room - d_packer.carried() : room) / d_frame.out_len;
    return n - std::min<size_t>(n, d_fresh && d_frame.extra_frames > 0);
}

size_t framed_block::run(const void* const* in, size_t n_frames, void* const* out)
{
    const size_t carried = d_packer.carried();
    void* const* to =
        d_frame.packed_out ? d_packer.rows((n_frames + 1) * d_frame.out_len) : out;
    const size_t made = process(in, n_frames, to) * d_frame.out_len;
    if (d_side_items)
        d_side_items += n_frames * d_side_size;
    const size_t kept = std::min<uint64_t>(made, d_kept_left);
    const size_t n = d_frame.packed_out ? d_packer.pack(kept, out) : kept;
    d_kept_left -= kept;
    d_fresh = false;
    if (made)
        place_tags(carried, n);
    d_made += n;
    return n;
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
    for (size_t port = 0; port < d_in.size(); port++) {
        std::fill_n(d_staged[port].data() + d_n_staged * d_in_size,
                    (d_frame.in_len - d_n_staged) * d_in_size,
                    0);
        d_in[port] = d_staged[port].data();
    }
    for (size_t port = 0; port < d_out.size(); port++)
        d_out[port] = d_pending[port].data();
    d_n_staged = d_n_drained = 0;
    d_n_pending = run(d_in.data(), 1, d_out.data());
}

void framed_block::end_burst()
{
    if (d_n_staged && d_frame.pad) {
        run_staged();
    } else if (d_n_staged && !d_warned) {
        d_logger->warn(
            "a burst or the stream ends {:d} samples into a block of {:d}; such "
            "samples cannot be decoded",
            d_n_staged,
            d_frame.in_len);
        d_warned = true;
    }
    if (d_burst_left)
        d_packer.drop_carried();
    d_n_staged = d_burst_left = 0;
    d_kept_left = UINT64_MAX;
    const auto is_length = [](const tag_t& tag) {
        return burst_length(tag) || pmt::eqv(tag.key, key().bits);
    };
    d_waiting.erase(std::remove_if(d_waiting.begin(), d_waiting.end(), is_length),
                    d_waiting.end());
    d_fresh = true;
    restart();
}

size_t framed_block::drain(gr_vector_void_star& out, size_t at, size_t room)
{
    const size_t n = std::min(room, d_n_pending);
    for (size_t port = 0; n && port < d_out.size(); port++)
        std::memcpy(static_cast<char*>(out[port]) + at * d_out_size,
                    d_pending[port].data() + d_n_drained * d_out_size,
                    n * d_out_size);
    d_n_pending -= n;
    d_n_drained += n;
    return n;
}

// Whether what has been taken so far must be ended before the item with these tags. If
// not, makes any change that is due.
bool framed_block::ends_here(tag_range tags)
{
    bool starts_burst = false;
    for (const tag_t* tag = tags.first; tag != tags.second; ++tag) {
        starts_burst |= burst_length(*tag).has_value();
        d_follows_sender |= opens_stream(*tag);
        if (changes_code(*tag) && !d_announced)
            d_announced = announce(tag->value);
    }
    const bool changes = d_announced || (!d_burst_left && !d_n_staged && wants_change());
    if ((starts_burst || changes) && (!d_fresh || d_n_staged))
        return true;
    if (changes)
        change();
    d_announced = false;
    return false;
}

size_t framed_block::pump(const gr_vector_const_void_star& in,
                          size_t available,
                          const std::vector<tag_t>& tags,
                          gr_vector_void_star& out,
                          size_t room,
                          size_t& taken)
{
    const tag_t *tag = tags.data(), *const end = tag + tags.size();
    size_t written = 0;
    try {
        if (!available && d_n_staged && input_ends_within(*this, 0))
            end_burst();
        for (;;) {
            written += drain(out, written, room - written);
            if (written == room || taken == available)
                break;
            const tag_t* later = std::find_if(
                tag, end, [&](const tag_t& t) { return t.offset > d_taken + taken; });
            if (ends_here({ tag, later })) {
                end_burst();
                continue;
            }
            take_tags({ std::exchange(tag, later), later });

            size_t n = (later == end ? available : later->offset - d_taken) - taken;
            n = d_burst_left ? std::min<uint64_t>(n, d_burst_left) : n;
            const size_t n_frames =
                d_n_staged ? 0 : std::min(n / d_frame.in_len, fitting(room - written));
            if (n_frames) {
                point(d_in, in, taken, d_in_size);
                point(d_out, out, written, d_out_size);
                written += run(d_in.data(), n_frames, d_out.data());
                n = n_frames * d_frame.in_len;
            } else {
                n = stage(in, taken, n);
            }
            taken += n;
            if (d_burst_left && d_burst_left == n)
                end_burst();
            else if (d_burst_left)
                d_burst_left -= n;
        }
    } catch (const std::invalid_argument& error) {
        d_logger->error("{:s}; stopping", error.what());
        d_failed = true;
    }
    return written;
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
    for (size_t port = 0; port < d_in.size(); port++)
        n = std::min<size_t>(n, ninput_items[port]);
    if (d_side == side::input) {
        n = std::min(
            n, std::max(ninput_items.back() * d_frame.in_len, d_n_staged) - d_n_staged);
        d_side_items = static_cast<const char*>(input_items.back());
    }
    size_t taken = 0, written = 0;
    if (d_frame.packed_in) {
        const size_t n_bits =
            d_unpacker.unpack(input_items[0], n, input_tags(n), d_taken);
        written = pump(d_unpacker.in, n_bits, d_unpacker.tags, output_items, room, taken);
    } else {
        written = pump(input_items, n, input_tags(n), output_items, room, taken);
    }
    d_taken += taken;
    if (d_side == side::input)
        consume(static_cast<int>(d_in.size()),
                static_cast<int>(
                    (d_side_items - static_cast<const char*>(input_items.back())) /
                    d_side_size));
    return advance(d_taken / per_item - n_read(), written);
}

} // namespace gr::stbc
