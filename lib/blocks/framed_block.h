// The base of blocks that work on whole frames, such as the blocks of a code. It gathers
// and hands out frames in whatever pieces the scheduler offers, follows bursts, and
// moves tags across the change of rate.
#pragma once

#include "streams.h"

namespace gr::stbc {

class framed_block : virtual public gr::block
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
    };

    explicit framed_block(const framing& frame);

    // These run under d_setlock. process() returns the frames that it wrote; if it throws
    // std::invalid_argument, the block logs that and ends the stream.
    virtual size_t process(const void* const* in, size_t n_frames, void* const* out) = 0;
    virtual void restart() {}
    // Sees a tag before the frame that holds it, and may change its value. Returns
    // whether to pass it on.
    virtual bool observe(tag_t&) { return true; }

private:
    void take_tag(const tag_t& tag, uint64_t length);
    void place_tags();
    size_t run(const void* const* in, size_t n_frames, void* const* out);
    size_t stage(const gr_vector_const_void_star& in, size_t at, size_t n);
    void run_staged();
    void end_burst();
    size_t drain(gr_vector_void_star& out, size_t at, size_t room);

    const framing d_frame;
    const size_t d_in_size, d_out_size; // bytes in an item

    std::vector<std::vector<char>> d_staged, d_pending;
    size_t d_n_staged = 0, d_n_pending = 0, d_n_drained = 0;
    std::vector<const void*> d_in;
    std::vector<void*> d_out;

    bool d_fresh = true, d_failed = false, d_warned = false;
    uint64_t d_burst_left = 0; // input items; 0 outside a burst
    uint64_t d_made = 0;       // output items, with those pending
    std::vector<tag_t> d_tags, d_scratch;
    std::vector<tag_t> d_waiting; // for the next output; offsets count from its start
};

} // namespace gr::stbc
