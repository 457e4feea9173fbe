// SPDX-License-Identifier: GPL-3.0-or-later
// Finds the place of decoded bits among the sent ones, and judges each bit.
//
// The decoded bits are taken in pieces. A piece is expected where the last one ended, or
// as many frames later as the frames' numbers say. If it has errors there, the sent bits
// are searched for a place that is clearly better. Bits are judged only once their place
// is certain, so a jump is never counted as errors.
#pragma once

#include "sent_bits.h"

#include <chrono>
#include <deque>

namespace gr::stbc {

enum verdict : uint8_t { RIGHT, WRONG, UNKNOWN };

class bit_judge
{
public:
    // Forgets the decoded bits so far. The next is the stream's bit of this number.
    void restart_at(uint64_t n_bits);

    // The next bits begin a Deframer's frame.
    void begin_frame(uint64_t number, uint64_t n_bits);
    void add(const uint8_t* bits, size_t n);
    // The bits so far need not wait for more: a frame has ended.
    void pause();
    // No more will come.
    void finish();

    // Judges what it can. With `is_all_sent`, it waits for no more sent bits.
    void judge(const sent_bits& sent, bool is_all_sent);

    // Whether judge() could go on with no more than it has.
    bool has_waited() const;
    bool is_idle() const { return d_pieces.empty() && d_open.bits.empty(); }
    // Sent bits before this place are not needed any more.
    uint64_t needed_from() const;
    uint64_t frames_lost() const { return d_frames_lost; }

    fifo<uint8_t> verdicts; // one for each decoded bit, for the caller to take

private:
    using clock = std::chrono::steady_clock;

    struct piece {
        clock::time_point arrived;
        bit_string bits;
        uint64_t n_lost = 0;   // frames just before it
        uint64_t n_frames = 0; // that begin in it
        uint64_t usual = 0;    // bits in a frame at that time; 0 without frames
        // Once it has been examined: where it was expected, and where it was found
        // instead.
        std::optional<uint64_t> expected, found;

        uint64_t place() const { return found.value_or(expected.value_or(0)); }
    };

    void close();
    uint64_t expected_place(const sent_bits& sent, size_t index) const;
    bool examine_next(const sent_bits& sent, bool is_all_sent);
    bool look_for_newest(const sent_bits& sent);
    bool is_search_due(const sent_bits& sent, size_t n, bool has_errors, bool is_urgent);
    bool search(const sent_bits& sent, size_t index, size_t to_beat);
    void move_to(size_t index, uint64_t place);
    void recount_lost(const sent_bits& sent, size_t index);
    void settle(const sent_bits& sent, size_t n_pieces, bool is_certain);

    piece d_open;               // that is being gathered
    std::deque<piece> d_pieces; // that are not yet judged
    size_t d_n_examined = 0;    // of those
    uint64_t d_n_waiting = 0;   // bits in them
    uint64_t d_n_added = 0;     // decoded bits so far
    uint64_t d_judged_end = 0;  // the place after the last bit that was judged
    bool d_is_in_step = false;  // that place is certain
    bool d_is_finished = false;
    uint64_t d_next_number = 0, d_last_frame_bits = 0, d_usual = 0, d_frames_lost = 0;
    double d_last_rate = 0; // of errors, in the last piece that was judged and fitted
    uint64_t d_since_search = UINT32_MAX; // decoded bits
    double d_urgent_searches = 0;         // that have not been earned back
    bool d_is_held_back = false;          // the next piece, until it has waited
};

} // namespace gr::stbc
