// SPDX-License-Identifier: GPL-3.0-or-later
// The packets that wait at a transmitter.
#include "packet_queue.h"

#include <algorithm>

namespace gr::stbc {
namespace {

// Its bytes, and about what the PMTs around them take.
size_t memory_of(const pmt::pmt_t& pdu)
{
    constexpr size_t wrapping = 256;
    size_t n_bytes = 0;
    if (pmt::is_pair(pdu) && pmt::is_uniform_vector(pmt::cdr(pdu)))
        pmt::uniform_vector_elements(pmt::cdr(pdu), n_bytes);
    return n_bytes + wrapping;
}

} // namespace

bool packet_queue::push(const pmt::pmt_t& message, bool has_limit)
{
    pmt::pmt_t pdu = message;
    if (pmt::is_symbol(message)) {
        const std::string text = pmt::symbol_to_string(message);
        pdu = pmt::cons(pmt::PMT_NIL,
                        pmt::init_u8vector(text.size(), { text.begin(), text.end() }));
    }
    if (has_limit && d_limit && size() && d_bytes + memory_of(pdu) > d_limit)
        return false;
    d_bytes += memory_of(pdu);
    d_pdus.push_back(pdu);
    return true;
}

void packet_queue::pop()
{
    d_bytes -= memory_of(front());
    d_pdus.pop_front();
}

std::pair<stream_piece::tag_iterator, stream_piece::tag_iterator>
stream_piece::next_tags() const
{
    return std::equal_range(tags->begin(),
                            tags->end(),
                            make_tag(offset + taken, {}, {}),
                            tag_t::offset_compare);
}

size_t stream_piece::untagged() const
{
    const auto later = next_tags().second;
    return (later == tags->end() ? n : later->offset - offset) - taken;
}

void packet_cutter::reset()
{
    finish();
    d_left = 0;
}

pmt::pmt_t packet_cutter::finish()
{
    pmt::pmt_t pdu = pmt::cons(std::exchange(d_metadata, pmt::PMT_NIL),
                               pmt::init_u8vector(d_bytes.size(), d_bytes.data()));
    d_bytes.clear();
    return pdu;
}

pmt::pmt_t packet_cutter::cut(const uint8_t* bytes, stream_piece& from, size_t longest)
{
    while (from.taken < from.n) {
        const auto [first, later] = from.next_tags();
        if (!d_bytes.empty() && std::any_of(first, later, burst_length))
            return finish();
        for (auto tag = first; tag != later; ++tag)
            if (const auto length = burst_length(*tag))
                d_left = *length;
            else
                d_metadata = pmt::dict_add(d_metadata, tag->key, tag->value);

        const size_t most = d_left ? longest : std::min(longest, d_untagged_size);
        const size_t n = std::min<uint64_t>({ from.untagged(),
                                              most - std::min(most - 1, d_bytes.size()),
                                              d_left ? d_left : from.n });
        d_bytes.insert(d_bytes.end(), bytes + from.taken, bytes + from.taken + n);
        from.taken += n;
        if ((d_left && (d_left -= n) == 0) || d_bytes.size() >= most)
            return finish();
    }
    return from.is_last && !d_bytes.empty() ? finish() : nullptr;
}

} // namespace gr::stbc
