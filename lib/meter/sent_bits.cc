// SPDX-License-Identifier: GPL-3.0-or-later
// Holds the sent bits, and searches them.
#include "sent_bits.h"

#include <algorithm>
#include <utility>

namespace gr::stbc {
namespace {

// About a minute of a link at 1 MS/s, in at most 200 MB.
constexpr size_t MOST_BITS = 1 << 26, MOST_PACKETS = 1 << 20;

// The search looks for words of so many bits that came through without an error.
constexpr size_t WORD_BITS = 16, N_WORDS = 1 << WORD_BITS;

size_t word_at(const uint8_t* bits)
{
    size_t word = 0;
    for (size_t i = 0; i < WORD_BITS; i++)
        word |= static_cast<size_t>(bits[i]) << i;
    return word;
}

// Where each word first stands among the bits, or -1. A decoder without a signal gives
// all zeros or all ones, so those words prove nothing.
std::vector<int> index_of(const bit_string& bits)
{
    std::vector<int> index(N_WORDS, -1);
    for (size_t i = 0; i + WORD_BITS <= bits.size(); i++) {
        int& first = index[word_at(&bits[i])];
        if (first < 0)
            first = static_cast<int>(i);
    }
    index.front() = index.back() = -1;
    return index;
}

} // namespace

bool sent_bits::is_full() const
{
    return d_bits.size() >= MOST_BITS || d_packets.size() >= MOST_PACKETS;
}

void sent_bits::forget_before(uint64_t place)
{
    place = std::clamp(place, begin(), end());
    d_bits.drop(place - d_begin);
    d_begin = place;
    const auto later = d_packets.upper_bound(place);
    if (later != d_packets.begin())
        d_packets.erase(d_packets.begin(), std::prev(later));
}

void sent_bits::repack()
{
    forget_before(end() - std::min<uint64_t>(end(), MOST_BITS / 8));
    sent_bits bytes = std::exchange(*this, {});
    d_begin = 8 * bytes.d_begin;
    uint8_t* bits = extend(8 * bytes.d_bits.size());
    for (size_t i = 0; i < bytes.d_bits.size(); i++)
        bits[8 * i + 7] = bytes.d_bits.data()[i];
    for (const auto& [place, n] : bytes.d_packets)
        add_packet(8 * place, 8 * n);
}

uint64_t sent_bits::end_of_frame(uint64_t place, uint64_t usual) const
{
    uint64_t last = place + usual;
    const auto next = d_packets.upper_bound(place);
    if (next != d_packets.begin()) {
        const auto [start, n_bits] = *std::prev(next);
        if (place - start < n_bits)
            last = start + n_bits;
    }
    return next == d_packets.end() ? last : std::min(last, next->first);
}

size_t sent_bits::errors(const bit_string& bits, uint64_t place, size_t enough) const
{
    constexpr size_t step =
        128; // so that a step's count fits a byte, and vectorises well
    const uint8_t* sent = at(place);
    size_t count = 0;
    for (size_t first = 0; first < bits.size() && count < enough; first += step) {
        const size_t last = std::min(first + step, bits.size());
        uint8_t in_step = 0;
        for (size_t i = first; i < last; i++)
            in_step += bits[i] ^ sent[i];
        count += in_step;
    }
    return count;
}

// Every word of the decoded bits is indexed, so the sent bits are read a word at a time.
std::optional<uint64_t>
sent_bits::find(const bit_string& bits, uint64_t start, size_t to_beat) const
{
    const std::vector<int> index = index_of(bits);
    std::optional<uint64_t> best;
    const auto scan = [&](uint64_t first, uint64_t last) {
        for (uint64_t word = first; to_beat && word + WORD_BITS <= last;
             word += WORD_BITS) {
            const int within = index[word_at(at(word))];
            const uint64_t place = word - within;
            if (within < 0 || !holds(place, bits.size()))
                continue;
            const size_t count = errors(bits, place, to_beat);
            if (count < to_beat) {
                to_beat = count;
                best = place;
            }
        }
    };
    start = std::clamp(start, begin(), end());
    scan(start, end());
    scan(begin(), start);
    return best;
}

} // namespace gr::stbc
