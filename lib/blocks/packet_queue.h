// SPDX-License-Identifier: GPL-3.0-or-later
// The packets that wait at a transmitter: PDUs in a queue with a limit, and those that
// are cut from a stream of bytes.
#pragma once

#include "streams.h"

#include <deque>

namespace gr::stbc {

class packet_queue
{
public:
    // In bytes; 0 for none.
    explicit packet_queue(size_t limit) : d_limit(limit) {}

    // Returns false if there is no room. An empty queue has room for any PDU. Text, as an
    // entry box sends it, becomes a PDU of its bytes.
    bool push(const pmt::pmt_t& message, bool has_limit = true);
    void pop();
    const pmt::pmt_t& front() const { return d_pdus.front(); }
    size_t size() const { return d_pdus.size(); }

private:
    const size_t d_limit;
    size_t d_bytes = 0;
    std::deque<pmt::pmt_t> d_pdus;
};

// The items that one call of general_work() offers, and how many of them are taken.
struct stream_piece {
    size_t n = 0, taken = 0;
    uint64_t offset = 0; // of the first in the stream
    const std::vector<tag_t>* tags = nullptr;
    bool is_last = false;

    using tag_iterator = std::vector<tag_t>::const_iterator;
    // The tags on the next item.
    std::pair<tag_iterator, tag_iterator> next_tags() const;
    // The items from the next up to that with the next tags after those.
    size_t untagged() const;
};

// A packet_len tag starts a packet, and its other tags become the packet's metadata.
// Bytes outside such packets are cut to one size.
class packet_cutter
{
public:
    explicit packet_cutter(size_t untagged_size) : d_untagged_size(untagged_size) {}

    // Takes some of the bytes. Returns a PDU, or null if it needs more. A
    // packet over `longest` leaves in parts.
    pmt::pmt_t cut(const uint8_t* bytes, stream_piece& from, size_t longest);
    void reset();

private:
    pmt::pmt_t finish();

    const size_t d_untagged_size;
    std::vector<uint8_t> d_bytes;
    pmt::pmt_t d_metadata = pmt::PMT_NIL;
    uint64_t d_left = 0; // of a tagged packet
};

} // namespace gr::stbc
