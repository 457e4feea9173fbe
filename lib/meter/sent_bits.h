// SPDX-License-Identifier: GPL-3.0-or-later
// The sent bits that an Error Meter holds, and the search for decoded bits among them.
#pragma once

#include "fifo.h"

#include <cstdint>
#include <map>
#include <optional>

namespace gr::stbc {

using bit_string = std::vector<uint8_t>; // one bit in each byte

// A place is the number of a bit in the sent stream.
class sent_bits
{
public:
    uint64_t begin() const { return d_begin; }
    uint64_t end() const { return d_begin + d_bits.size(); }
    bool holds(uint64_t place, size_t n) const
    {
        return place >= begin() && place <= end() && n <= end() - place;
    }
    const uint8_t* at(uint64_t place) const { return d_bits.data() + (place - d_begin); }
    bool is_full() const;

    // Returns where to write n more bits.
    uint8_t* extend(size_t n) { return d_bits.extend(n); }
    void add_packet(uint64_t place, uint64_t n_bits) { d_packets[place] = n_bits; }
    void forget_before(uint64_t place);
    // What it took for bits were packed bytes of 0 and 1.
    void repack();

    // Where a frame that starts here ends: with its packet, or after `usual` bits.
    uint64_t end_of_frame(uint64_t place, uint64_t usual) const;

    // The bits that differ from those at a place that it holds. It may stop at `enough`.
    size_t errors(const bit_string& bits, uint64_t place, size_t enough = SIZE_MAX) const;

    // The place with the fewest errors, if it has fewer than `to_beat`. Of equal places
    // it takes the first from `start` on. It finds one of 2048 bits with a tenth of them
    // wrong, and most with a quarter.
    std::optional<uint64_t>
    find(const bit_string& bits, uint64_t start, size_t to_beat) const;

private:
    uint64_t d_begin = 0;
    fifo<uint8_t> d_bits;
    std::map<uint64_t, uint64_t> d_packets; // their places, and their bits
};

} // namespace gr::stbc
