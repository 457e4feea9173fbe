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
    bool start() override;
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
        // A frame's items keep their places in it, and so do their tags.
        bool keeps_places = false;
    };

    // What the tags on one item say of one output.
    struct data_limit {
        bool starts_packet = false;
        std::optional<uint64_t> n_items; // from here on are data, and padding follows
        bool outlasts_bursts = false;
        uint64_t n_lost = 0; // items that are missing before these
    };

    // A side input has an item for each frame. write_side() fills a side output.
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
    // These see the tags on one item before observe() does: all of them, the length in
    // input items of a burst that starts there, and then what they mean for each output.
    virtual void see_tags(tag_range) {}
    virtual void begin_burst(uint64_t) {}
    virtual data_limit limit_of(size_t /*port*/, tag_range, bool starts_burst)
    {
        data_limit limit;
        limit.starts_packet = starts_burst;
        return limit;
    }
    // Sees the first input of a frame that has zeros after n_items. It is foretold if a
    // burst ends there as its tag said.
    virtual void pad(void* /*first_input*/, size_t /*n_items*/, bool /*is_foretold*/) {}
    // Returns the side items that it wrote beside so many items of the other outputs.
    virtual size_t write_side(void* /*out*/, size_t /*written*/) { return 0; }
    bool is_in_burst() const { return d_is_in_burst; }
    // Whether what it makes now is padding on every output.
    bool is_discarding() const;
    // Set by process() for frames that mean nothing. They do not leave, nor do their
    // tags.
    bool d_is_void = false;

    // A change of framing. It is due at the item of a stbc_code tag that announce() takes
    // up, or else between bursts and frames once wants_change(). What came before is then
    // ended, and change() is called, which calls reframe().
    virtual bool announce(const pmt::pmt_t&) { return false; }
    virtual bool wants_change() const { return false; }
    virtual void change() {}
    void reframe(const framing& frame);
    bool d_follows_sender = false; // whose stbc_code tags reach this block

    // Tags an output item of the frames to come, in place of such a tag on that item.
    void tag_next(const pmt::pmt_t& name, const pmt::pmt_t& value, size_t item = 0);

    void begin_stream() override;

private:
    // Outputs differ in how much of each frame is data, so each has its own counts.
    struct output {
        uint64_t kept_left = NO_LIMIT; // unpacked items, after which padding follows
        bool outlasts_bursts = false;  // that limit
        bool ended_exactly = false;    // the last burst met its limit
        bool is_in_packet = false;     // whose length tag it was given
        byte_packer packer;
        uint64_t n_made = 0;        // items on the port, with those pending
        std::vector<tag_t> waiting; // for the next frames; offsets count from their start
        std::vector<char> pending;  // a frame for which the port had no room
        size_t n_pending = 0, n_drained = 0;
    };

    size_t pump(const gr_vector_const_void_star& in,
                size_t available,
                const std::vector<tag_t>& tags,
                const gr_vector_void_star& out,
                size_t room);
    bool input_is_over() const;
    bool ends_here(tag_range tags);
    void take_tags(tag_range tags);
    void set_limit(output& out, const data_limit& limit) const;
    void tag_packet(output& out, const tag_t& length) const;
    size_t place_of(const tag_t& tag) const;
    void place_tags(size_t port, size_t carried, size_t n_made);
    size_t fitting(size_t room) const;
    void run(size_t n_frames, std::vector<size_t>& n_written);
    size_t stage(const gr_vector_const_void_star& in, size_t at, size_t n);
    void run_staged();
    void end_burst(bool is_foretold);
    size_t drain(const gr_vector_void_star& out, size_t room);

    framing d_frame = {};
    const size_t d_in_size, d_out_size; // bytes in an item
    byte_unpacker d_unpacker;

    std::vector<std::vector<char>> d_staged; // the start of a frame, by input
    size_t d_n_staged = 0;
    std::vector<output> d_outputs;
    std::vector<size_t> d_written; // in this call, by output
    std::vector<const void*> d_in; // of the frames to run
    std::vector<void*> d_out, d_unpacked_out;
    const char* d_side_items = nullptr;
    const size_t d_side_size;

    bool d_fresh = true, d_failed = false, d_warned = false, d_announced = false;
    bool d_is_in_burst = false;
    uint64_t d_taken = 0;      // input items, unpacked
    uint64_t d_burst_left = 0; // the same; 0 outside a burst
};

} // namespace gr::stbc
