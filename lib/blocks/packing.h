// SPDX-License-Identifier: GPL-3.0-or-later
// Bytes to bits and back, the most significant first, for ports that carry packed bytes.
#pragma once

#include "streams.h"

#include <gnuradio/blocks/pack_k_bits.h>
#include <gnuradio/blocks/unpack_k_bits.h>

#include <cstring>

namespace gr::stbc {

// Shows one input as if it came unpacked.
struct byte_unpacker {
    // Unpacks n bytes, and leaves out the bits before number `first` of the stream, which
    // lies in the first byte.
    size_t
    unpack(const void* bytes, size_t n, const std::vector<tag_t>& given, uint64_t first)
    {
        bits.resize(8 * n + 8);
        kernel.unpack(
            bits.data(), static_cast<const uint8_t*>(bytes), static_cast<int>(n));
        in = { bits.data() + first % 8 };
        tags.clear();
        for (tag_t tag : given) {
            tag.offset = 8 * tag.offset + (pmt::eqv(tag.key, key().tx_eob) ? 7 : 0);
            if (const auto length = burst_length(tag))
                tag.value = pmt::from_uint64(8 * *length);
            if (tag.offset >= first)
                tags.push_back(tag);
        }
        return n ? 8 * n - first % 8 : 0;
    }

    gr_vector_const_void_star in;
    std::vector<tag_t> tags;

private:
    const gr::blocks::kernel::unpack_k_bits kernel{ 8 };
    std::vector<uint8_t> bits;
};

// Holds the bits of one output until they make a byte.
class byte_packer
{
public:
    size_t carried() const { return d_carried; }
    // The bytes that n more bits complete.
    uint64_t n_bytes(uint64_t n) const
    {
        return (d_carried + n - std::min(n, d_skipped)) / 8;
    }

    void drop_carried() { d_carried = d_skipped = 0; }

    // So many bits of the stream are missing here. The bytes that they touch are left
    // out.
    void lose(uint64_t n)
    {
        const size_t into_byte = (d_carried + 8 - d_skipped + n) % 8;
        d_carried = 0;
        d_skipped = (8 - into_byte) % 8;
    }

    // Where to write up to n more bits.
    uint8_t* room(size_t n)
    {
        d_bits.resize(std::max(d_bits.size(), n + 8));
        return d_bits.data() + d_carried;
    }

    // Takes n bits from there. Returns the bytes that it wrote.
    size_t pack(size_t n, void* out)
    {
        const size_t skipped = std::min<uint64_t>(n, d_skipped), count = n_bytes(n);
        const uint8_t* bits = d_bits.data() + skipped;
        d_skipped -= skipped;
        d_carried = (d_carried + n - skipped) % 8;
        gr::blocks::kernel::pack_k_bits(8).pack(
            static_cast<uint8_t*>(out), bits, static_cast<int>(count));
        std::memmove(d_bits.data(), bits + 8 * count, d_carried);
        return count;
    }

private:
    std::vector<uint8_t> d_bits;
    size_t d_carried = 0;
    uint64_t d_skipped = 0; // bits still to be left out
};

} // namespace gr::stbc
