// Frames, bursts and tags for the blocks that work on whole frames.
#include "framed_block.h"

#include <algorithm>
#include <cstring>

namespace gr::stbc {

framed_block::framed_block(const framing& frame)
    : d_frame(frame),
      d_in_size(input_signature()->sizeof_stream_item(0)),
      d_out_size(output_signature()->sizeof_stream_item(0)),
      d_staged(input_signature()->max_streams(),
               std::vector<char>(frame.in_len * d_in_size)),
      d_pending(output_signature()->max_streams(),
                std::vector<char>(2 * frame.out_len * d_out_size)),
      d_in(d_staged.size()),
      d_out(d_pending.size())
{
    set_relative_rate(frame.out_len, frame.in_len);
    set_tag_propagation_policy(TPP_DONT);
}

void framed_block::forecast(int, gr_vector_int& ninput_items_required)
{
    const bool has_work =
        d_n_pending || d_failed || (d_n_staged && input_ends_within(*this, 0));
    std::fill(ninput_items_required.begin(), ninput_items_required.end(), !has_work);
}

void framed_block::take_tag(const tag_t& tag, uint64_t length)
{
    tag_t moved = tag;
    if (!observe(moved))
        return;
    // A tag on a stream's first item stays on it. Others go with their data: after the
    // reference block that an encoder adds, or to the first output that a decoder has.
    const bool in_reference = d_fresh && d_frame.extra_frames < 0;
    const bool after_reference = d_fresh && d_frame.extra_frames > 0;
    const bool ends = pmt::eqv(tag.key, key().tx_eob);
    moved.offset =
        ends ? d_frame.out_len - 1 : d_n_staged * d_frame.out_len / d_frame.in_len;
    if (in_reference)
        moved.offset = 0;
    else if (after_reference && (d_n_staged || ends))
        moved.offset += d_frame.out_len;
    if (length) {
        const uint64_t frames =
            (length + (d_frame.pad ? d_frame.in_len - 1 : 0)) / d_frame.in_len;
        const long made = static_cast<long>(frames) + d_frame.extra_frames;
        if (made <= 0)
            return;
        moved.value = pmt::from_long(made * static_cast<long>(d_frame.out_len));
    }
    d_waiting.push_back(moved);
}

void framed_block::place_tags()
{
    for (const tag_t& tag : d_waiting)
        tag_outputs(*this, d_made + tag.offset, tag.key, tag.value, tag.srcid);
    d_waiting.clear();
}

size_t framed_block::run(const void* const* in, size_t n_frames, void* const* out)
{
    const size_t n = process(in, n_frames, out) * d_frame.out_len;
    d_fresh = false;
    if (n)
        place_tags();
    d_made += n;
    return n;
}

size_t framed_block::stage(const gr_vector_const_void_star& in, size_t at, size_t n)
{
    n = std::min(n, d_frame.in_len - d_n_staged);
    for (size_t port = 0; port < in.size(); port++)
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
    d_n_staged = d_burst_left = 0;
    d_waiting.erase(std::remove_if(d_waiting.begin(),
                                   d_waiting.end(),
                                   [](const tag_t& tag) { return burst_length(tag); }),
                    d_waiting.end());
    d_fresh = true;
    restart();
}

size_t framed_block::drain(gr_vector_void_star& out, size_t at, size_t room)
{
    const size_t n = std::min(room, d_n_pending);
    for (size_t port = 0; n && port < out.size(); port++)
        std::memcpy(static_cast<char*>(out[port]) + at * d_out_size,
                    d_pending[port].data() + d_n_drained * d_out_size,
                    n * d_out_size);
    d_n_pending -= n;
    d_n_drained += n;
    return n;
}

int framed_block::general_work(int noutput_items,
                               gr_vector_int& ninput_items,
                               gr_vector_const_void_star& input_items,
                               gr_vector_void_star& output_items)
{
    if (d_failed)
        return WORK_DONE;
    const gr::thread::scoped_lock lock(d_setlock);
    const size_t room = noutput_items;
    // No more than can be used, so that the same tags are not fetched again and again.
    const size_t available = std::min(common_items(ninput_items),
                                      (room / d_frame.out_len + 2) * d_frame.in_len);
    const uint64_t start = nitems_read(0);
    collect_tags(*this, available, d_tags, d_scratch);

    size_t taken = 0, written = 0;
    try {
        if (!available && d_n_staged && input_ends_within(*this, 0))
            end_burst();
        auto tag = d_tags.cbegin();
        for (;;) {
            written += drain(output_items, written, room - written);
            if (written == room || taken == available)
                break;
            const auto later = std::find_if(tag, d_tags.cend(), [&](const tag_t& t) {
                return t.offset > start + taken;
            });
            if ((!d_fresh || d_n_staged) && std::any_of(tag, later, burst_length)) {
                end_burst();
                continue;
            }
            for (; tag != later; ++tag) {
                const uint64_t length = burst_length(*tag).value_or(0);
                d_burst_left = length ? length : d_burst_left;
                take_tag(*tag, length);
            }

            size_t n =
                (later == d_tags.cend() ? available : later->offset - start) - taken;
            n = d_burst_left ? std::min<uint64_t>(n, d_burst_left) : n;
            const size_t fitting = (room - written) / d_frame.out_len;
            const size_t reserved =
                std::min<size_t>(fitting, d_fresh && d_frame.extra_frames > 0);
            const size_t n_frames =
                d_n_staged ? 0 : std::min(n / d_frame.in_len, fitting - reserved);
            if (n_frames) {
                point(d_in, input_items, taken, d_in_size);
                point(d_out, output_items, written, d_out_size);
                written += run(d_in.data(), n_frames, d_out.data());
                n = n_frames * d_frame.in_len;
            } else {
                n = stage(input_items, taken, n);
            }
            taken += n;
            if (d_burst_left && (d_burst_left -= n) == 0)
                end_burst();
        }
    } catch (const std::invalid_argument& error) {
        d_logger->error("{:s}; stopping", error.what());
        d_failed = true;
    }
    consume_each(static_cast<int>(taken));
    return static_cast<int>(written);
}

} // namespace gr::stbc
