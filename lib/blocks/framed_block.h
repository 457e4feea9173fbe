// SPDX-License-Identifier: GPL-3.0-or-later
// The base of blocks that work on whole frames, such as the blocks of a code. It gathers
// and hands out frames in whatever pieces the scheduler offers, follows bursts, and
// moves tags across the change of rate.
#pragma once

#include "packing.h"
#include "stream_block.h"

namespace gr::stbc {

class framed_block : public stream_block
{
public:
    void forecast(int noutput_items, gr_vector_int& ninput_items_required) override;
    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

protected:
    struct framing {
        size_t in_len, out_len; // items in a frame
        int extra_frames;       // that a fresh stream yields: 1, 0 or -1
        bool pad;               // an incomplete last frame is filled up, not dropped
        // That side's items are bits, and its ports carry eight in a byte.
        bool packed_in = false, packed_out = false;
    };

    // A side input has an item for each frame. A side output is the block's own to fill.
    explicit framed_block(const framing& frame, side port = side::none);

    // In process(), the side input's items.
    const void* side_items() const { return d_side_items; }

    // These run under d_setlock. process() returns the frames that it wrote; if it throws
    // std::invalid_argument, the block logs that and ends the stream.
    virtual size_t process(const void* const* in, size_t n_frames, void* const* out) = 0;
    virtual void restart() {}
    // Sees a tag before the frame that holds it, and may change its value. Returns
    // whether to pass it on.
    virtual bool observe(tag_t&) { return true; }
    // Sees a burst's length in input items, and the tags on its first. Returns how many
    // output items to keep at most.
    using tag_range = std::pair<const tag_t*, const tag_t*>;
    virtual uint64_t begin_burst(uint64_t, tag_range) { return UINT64_MAX; }
    // Sees the tags on a stream's first item, if it has any.
    virtual void see_first_item(tag_range) {}

    // A change of framing. It is due at the item of a stbc_code tag that announce() takes
    // up, or else between bursts and frames once wants_change(). What came before is then
    // ended, and change() is called, which calls reframe().
    virtual bool announce(const pmt::pmt_t&) { return false; }
    virtual bool wants_change() const { return false; }
    virtual void change() {}
    void reframe(const framing& frame);
    bool d_follows_sender = false; // whose stbc_code tags reach this block

    // Tags the first output item of the frames to come.
    void tag_next(const pmt::pmt_t& name, const pmt::pmt_t& value);

    void begin_stream() override;

private:
    size_t pump(const gr_vector_const_void_star& in,
                size_t available,
                const std::vector<tag_t>& tags,
                gr_vector_void_star& out,
                size_t room,
                size_t& taken);
    bool ends_here(tag_range tags);
    void take_tags(tag_range tags);
    void take_tag(tag_t tag);
    void place_tags(size_t carried, size_t n_made);
    size_t fitting(size_t room) const;
    size_t run(const void* const* in, size_t n_frames, void* const* out);
    size_t stage(const gr_vector_const_void_star& in, size_t at, size_t n);
    void run_staged();
    void end_burst();
    size_t drain(gr_vector_void_star& out, size_t at, size_t room);

    framing d_frame = {};
    const size_t d_in_size, d_out_size; // bytes in an item
    byte_unpacker d_unpacker;
    byte_packer d_packer;

    std::vector<std::vector<char>> d_staged, d_pending;
    size_t d_n_staged = 0, d_n_pending = 0, d_n_drained = 0;
    std::vector<const void*> d_in;
    std::vector<void*> d_out;
    const char* d_side_items = nullptr;
    const size_t d_side_size;

    bool d_fresh = true, d_failed = false, d_warned = false, d_announced = false;
    uint64_t d_taken = 0;              // input items, unpacked
    uint64_t d_burst_left = 0;         // the same; 0 outside a burst
    uint64_t d_kept_left = UINT64_MAX; // output items of this burst, unpacked
    uint64_t d_made = 0;               // items on the outputs, with those pending
    std::vector<tag_t> d_waiting; // for the next output; offsets count from its start
};

} // namespace gr::stbc
