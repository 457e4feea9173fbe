// SPDX-License-Identifier: GPL-3.0-or-later
// One end of the link layer. It has no clock: each call takes the time, in seconds.
#pragma once

#include "rate_control.h"
#include "selective_repeat.h"

#include <cmath>

namespace gr::stbc::mac {

// No packet is tried for longer, so no receiver waits longer for one.
constexpr double LONGEST_LIFETIME = 10;

struct link_settings {
    double lifetime;   // of a packet in the queue, and again from its first try
    double queue_time; // the most that the unsent packets may need on the air
    int end;           // 1 or 2 passes only IPv4 between the two ends' addresses; 0 all
};

struct burst {
    bytes payload;
    const mode* used;
};

struct link_counts : outbox_counts {
    uint64_t taken = 0, delivered = 0, delivered_bytes = 0;
    uint64_t filtered = 0;               // packets, either way, with other addresses
    uint64_t malformed = 0, foreign = 0; // frames
    uint64_t restarts = 0;               // of the peer
};

class link_end
{
public:
    // The table must outlive it. `session` is random, and not 0.
    link_end(const mode_table& table, const link_settings& settings, uint32_t session);

    // A packet from the network. One that is empty, too long or has no room is dropped.
    void send(bytes packet, double now);
    // A payload from the air, with mode_table::assess() of its burst.
    void hear(const bytes& payload, std::vector<double> snrs_db, double now);
    // Call it every few milliseconds. It gives bursts no faster than the air takes them.
    std::optional<burst> next_burst(double now);
    // The packets for the network, since the last call.
    std::vector<bytes> take_delivered();

    size_t max_packet() const;
    size_t backlog() const { return d_outbox.size(); }
    size_t n_unsent() const { return d_outbox.n_unsent(); }
    bool has_peer(double now) const { return now - d_heard_at < d_patience; }
    // For a full queue, as of the last burst.
    const mode& current_mode() const { return *d_current; }
    double peer_snr_db() const { return d_peer_snr_db; }
    double round_trip() const { return d_round_trip; }
    link_counts counts() const;

private:
    // One that asked for a reply.
    struct sent_frame {
        uint32_t number;
        double time, seconds;
        choice made;
        std::optional<uint32_t> first_packet;
    };

    bool is_between(const bytes& packet, int from) const;
    bool admit(const frame& heard, double now);
    void take_feedback(const frame& heard, double now);
    void time_round_trip(const sent_frame& sent, double now);
    double fallback_db(double now) const;
    bool is_due(double now) const;

    const mode_table& d_table;
    const link_settings d_settings;
    const uint32_t d_session;
    const double d_patience; // after so long a silence, the peer counts as gone
    outbox d_outbox;
    inbox d_inbox;
    rate_control d_rates;
    link_counts d_counts;
    std::vector<bytes> d_delivered;
    const mode* d_current;

    uint32_t d_peer = 0, d_heard = 0;
    double d_heard_at = -HUGE_VAL;
    std::vector<double> d_snrs_db; // of that frame
    double d_peer_snr_db = NAN;
    bool d_owes_reply = false;

    uint32_t d_number = 0; // of the last frame that was sent
    double d_sent_at = -HUGE_VAL;
    double d_free_at = -HUGE_VAL; // when the air has carried it
    std::deque<sent_frame> d_unheard;
    double d_round_trip = 0.1, d_least_wait = INFINITY;
    bool d_is_backed_up = false; // bursts wait in the Transmitter
};

} // namespace gr::stbc::mac
