// SPDX-License-Identifier: GPL-3.0-or-later
// Cuts one encoder's streams into frames.
#include "frame_cutter.h"

#include "code_change.h"

#include <stbc/codec.h>

namespace gr::stbc {

size_t frame_cutter::reference_len() const
{
    return code().differential() ? code().block_len() : 0;
}

void frame_cutter::reshape(shape next)
{
    d_shape = std::move(next);
    d_n_items = 0;
}

void frame_cutter::reset()
{
    d_n_items = d_left = d_number = 0;
    d_bits_left = UINT64_MAX;
    d_metadata = pmt::PMT_NIL;
}

// So many bits from the next block on are data.
void frame_cutter::limit_data(std::optional<uint64_t> n_bits)
{
    const size_t n_held =
        holds_data() ? (d_n_items - reference_len()) / code().block_len() : 0;
    d_bits_left = n_bits ? n_held * code().bits_per_block() + *n_bits : UINT64_MAX;
}

void frame_cutter::take_tags(const stream_piece& from, const code_handler& on_code)
{
    const auto [first, later] = from.next_tags();
    for (auto tag = first; tag != later; ++tag)
        if (const auto length = burst_length(*tag)) {
            d_left = *length;
            d_bits_left = UINT64_MAX;
            d_n_items = 0;
        }
    for (auto tag = first; tag != later; ++tag)
        if (pmt::eqv(tag->key, key().code))
            on_code(*tag);
        else if (pmt::eqv(tag->key, key().bits))
            limit_data(to_count(tag->value));
        else if (!pmt::eqv(tag->key, key().packet_len) &&
                 !pmt::eqv(tag->key, key().tx_eob))
            d_metadata = pmt::dict_add(d_metadata, tag->key, tag->value);
}

// Returns null if there is no data.
pmt::pmt_t frame_cutter::finish(bool goes_on)
{
    const size_t len = code().block_len(), size = stbc_sample_size(code().get()),
                 n_tx = code().n_tx(), n_blocks = (d_n_items + len - 1) / len,
                 n_bytes = n_blocks * len * size;
    if (d_n_items % len && !std::exchange(d_said_partial, true))
        d_log.warn("a frame ends {:d} samples into a block of {:d}, and is filled up "
                   "with zeros: is its code the Encoder's?",
                   d_n_items % len,
                   len);
    const uint64_t n_bits = std::min<uint64_t>(
        holds_data() ? (n_blocks - code().differential()) * code().bits_per_block() : 0,
        d_bits_left);
    pmt::pmt_t pdu;
    if (n_bits) {
        const pmt::pmt_t samples = pmt::make_u8vector(n_tx * n_bytes, 0);
        size_t all = 0;
        uint8_t* to = pmt::u8vector_writable_elements(samples, all);
        for (size_t tx = 0; tx < n_tx; tx++)
            std::copy_n(d_rows[tx].data(), d_n_items * size, to + tx * n_bytes);
        pmt::pmt_t metadata = std::exchange(d_metadata, pmt::PMT_NIL);
        metadata = pmt::dict_add(metadata, key().number, pmt::from_long(d_number++));
        pdu = pmt::cons(pmt::dict_add(metadata, key().bits, pmt::from_uint64(n_bits)),
                        samples);
    }
    const size_t kept = goes_on ? reference_len() : 0;
    for (size_t tx = 0; tx < n_tx; tx++)
        std::copy_n(d_rows[tx].data() + (d_n_items - kept) * size,
                    kept * size,
                    d_rows[tx].data());
    d_n_items = kept;
    d_bits_left =
        goes_on && d_bits_left != UINT64_MAX ? d_bits_left - n_bits : UINT64_MAX;
    return pdu;
}

pmt::pmt_t frame_cutter::cut(const void* const* rows,
                             stream_piece& from,
                             const code_handler& on_code)
{
    while (from.taken < from.n) {
        const auto [first, later] = from.next_tags();
        const auto starts = [](const tag_t& tag) {
            return burst_length(tag) || changes_code(tag);
        };
        if (holds_data() && std::any_of(first, later, starts)) {
            d_left = 0;
            if (pmt::pmt_t pdu = finish(false))
                return pdu;
        }
        take_tags(from, on_code);

        const bool is_tagged = d_left;
        const size_t size = stbc_sample_size(code().get()),
                     most = reference_len() +
                            code().block_len() *
                                (is_tagged ? d_shape.longest : d_shape.untagged),
                     n = std::min<uint64_t>({ from.untagged(),
                                              most - d_n_items,
                                              is_tagged ? d_left : from.n });
        for (int tx = 0; tx < code().n_tx(); tx++) {
            d_rows[tx].resize(std::max(d_rows[tx].size(), (d_n_items + n) * size));
            std::copy_n(static_cast<const char*>(rows[tx]) + from.taken * size,
                        n * size,
                        d_rows[tx].data() + d_n_items * size);
        }
        d_n_items += n;
        from.taken += n;
        d_left -= is_tagged ? n : 0;
        const bool ends = is_tagged && !d_left;
        if (!ends && d_n_items < most)
            continue;
        if (is_tagged && !ends && !std::exchange(d_said_long, true))
            d_log.warn(
                "a packet is longer than the {:d} blocks of a frame, and leaves in parts",
                d_shape.longest);
        if (pmt::pmt_t pdu = finish(!ends))
            return pdu;
    }
    return from.is_last && holds_data() ? finish(false) : nullptr;
}

} // namespace gr::stbc
