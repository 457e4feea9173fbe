// SPDX-License-Identifier: GPL-3.0-or-later
// The received power of each space-time block that holds a user's data.
#pragma once

#include "meter/fifo.h"
#include "padding.h"

#include <gnuradio/stbc/code.h>

namespace gr::stbc {

// It follows the same tags as a Decoder, so its blocks have as many bits as that gives.
class block_powers
{
public:
    struct block {
        float power; // in a sample of an antenna
        uint32_t n_bits;
    };

    block_powers(const stbc::code& code, size_t n_rx, size_t floats_in_item, size_t user);

    // The tags on the next item. Throws if they name a code that does not exist.
    void take_tags(tag_range tags);
    // Takes n items of rows[n_rx], from item `first` on.
    void add(const void* const* rows, size_t first, size_t n);

    size_t bits_per_block() const { return d_code.bits_per_block(); }

    fifo<block> blocks; // for the caller to take

private:
    void restart();
    void end_block();

    stbc::code d_code;
    size_t d_n_rx, d_floats_in_item, d_user;
    size_t d_n_items = 0; // of the block at hand
    float d_energy = 0;   // in those
    bool d_is_reference = false;
    uint64_t d_burst_left = 0;       // items; 0 outside a burst
    uint64_t d_bits_left = NO_LIMIT; // after which padding follows
    bool d_outlasts_bursts = false;  // that limit
};

} // namespace gr::stbc
