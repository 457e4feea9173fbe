// SPDX-License-Identifier: GPL-3.0-or-later
// Cuts one encoder's streams into frames.
#pragma once

#include "packet_queue.h"

#include <gnuradio/stbc/code.h>

namespace gr::stbc {

// A packet_len tag starts a frame, and other tags become its metadata. Blocks outside
// such frames are cut to one size. A differential code's stream goes on across a cut, so
// the last block of one frame is also the reference of the next.
class frame_cutter
{
public:
    struct shape {
        stbc::code code;
        size_t untagged, longest; // blocks of data in a frame
    };
    // Sees each stbc_code tag, and may reshape the cutter.
    using code_handler = std::function<void(const tag_t&)>;

    frame_cutter(shape first, gr::logger& log) : d_shape(std::move(first)), d_log(log) {}

    const stbc::code& code() const { return d_shape.code; }
    // Only while it holds no data.
    void reshape(shape next);
    bool holds_data() const { return d_n_items > reference_len(); }
    void reset();

    // Takes some of the items of rows[n_tx]. Returns a PDU as burst_builder takes it, or
    // null if it needs more.
    pmt::pmt_t
    cut(const void* const* rows, stream_piece& from, const code_handler& on_code);

private:
    size_t reference_len() const;
    void limit_data(std::optional<uint64_t> n_bits);
    void take_tags(const stream_piece& from, const code_handler& on_code);
    pmt::pmt_t finish(bool goes_on);

    shape d_shape;
    gr::logger& d_log;
    std::vector<char> d_rows[STBC_MAX_ANTENNAS];
    size_t d_n_items = 0;
    pmt::pmt_t d_metadata = pmt::PMT_NIL;
    uint64_t d_left = 0;               // items of a tagged packet
    uint64_t d_bits_left = UINT64_MAX; // of data from this frame's start, if told
    long d_number = 0;
    bool d_said_long = false, d_said_partial = false;
};

} // namespace gr::stbc
