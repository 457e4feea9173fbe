// SPDX-License-Identifier: GPL-3.0-or-later
// The two sides of selective repeat. Times are in seconds.
#pragma once

#include "frame.h"

#include <deque>

namespace gr::stbc::mac {

struct outbox_counts {
    uint64_t acknowledged = 0, acknowledged_bytes = 0;
    uint64_t retries = 0;
    uint64_t dropped = 0; // unacknowledged, though some of them may have arrived
    double delay = 0;     // from taking a packet to its acknowledgement, summed
};

// Frames keep their order on the air. So a packet is lost once the peer has heard its
// frame or a later one without it, and no timer needs to guess that.
class outbox
{
public:
    void add(bytes packet, double now);
    // Those that have waited for their first try, or been tried, since before that time.
    void drop_older_than(double time);
    // Those that a peer may or may not have delivered before it was replaced.
    void drop_sent();

    // How often the next packet has been sent before; nothing if none is ready.
    std::optional<int> next_tries() const;
    // Adds packets, the lost ones first, until they fill `enough` bytes, and at most
    // `most`.
    void fill(frame& to, size_t enough, size_t most, double now);
    void take_feedback(const acknowledgement& ack, uint32_t heard, double now);

    uint32_t oldest() const { return d_oldest; }
    bool awaits_feedback() const { return !d_sent.empty(); }
    size_t size() const { return d_sent.size() + d_unsent.size(); }
    size_t n_unsent() const { return d_unsent.size(); }
    size_t unsent_bytes() const { return d_unsent_bytes; }

    outbox_counts counts;

private:
    struct entry {
        bytes data;
        double taken_at, first_sent_at = 0;
        enum { READY, ON_AIR, DONE } state = READY;
        int tries = 0;
        uint32_t frame = 0; // that last carried it
    };

    void drop_first();

    std::deque<entry> d_unsent, d_sent; // the latter are numbered from d_oldest on
    uint32_t d_oldest = 0;
    size_t d_unsent_bytes = 0;
};

class inbox
{
public:
    // These append what is now in order to `delivered`.
    void take(frame& from, std::vector<bytes>& delivered);
    // Gives up the packets that are missing, and goes on from this one.
    void restart(uint32_t number, std::vector<bytes>& delivered);
    void flush(std::vector<bytes>& delivered);

    acknowledgement ack() const;

private:
    void pass_first(std::vector<bytes>& delivered);

    std::deque<bytes> d_held; // from d_expected on; empty where one is missing
    uint32_t d_expected = 0;
};

} // namespace gr::stbc::mac
