// SPDX-License-Identifier: GPL-3.0-or-later
// One end of the link layer: its peer, the pace of its bursts, and what each one holds.
#include "link_end.h"

#include <algorithm>
#include <utility>

namespace gr::stbc::mac {
namespace {

// Seconds of silence before a frame without packets: to reply, to ask for a reply, and to
// keep the peer's measurements fresh.
constexpr double REPLY_AFTER = 0.005, POLL_AFTER = 0.02, IDLE_AFTER = 0.1;
// From one burst to the next, so that a stream of small packets shares them.
constexpr double LEAST_SPACING = 0.005;
// Margins on the SNR: for each retry of a packet after the first, for a burst that has
// room to spare, and for each second by which a reply is overdue.
constexpr double RETRY_DB = 1.5, LIGHT_LOAD_DB = 3, FALLBACK_DB_PER_SECOND = 30;
// A reply may wait for one of the peer's own bursts.
constexpr double REPLY_SLACK = 0.12;
// Bursts are paced a little slower than the air, and much slower while they are found to
// wait. A caller that comes late by up to the jitter leaves no pause.
constexpr double PACE = 1.005, BACKED_UP_PACE = 1.25, BACKED_UP_SECONDS = 0.1,
                 JITTER = 0.01;
// So many packets may always wait, however slow the mode is.
constexpr size_t LEAST_QUEUE = 8;
// Small packets may overfill the queue, so that a download crowds out no ping or
// keystroke.
constexpr size_t SMALL_PACKET = 200;
constexpr double OVERFILL = 1.5;
constexpr size_t USUAL_PACKET = 1500;

} // namespace

link_end::link_end(const mode_table& table,
                   const link_settings& settings,
                   uint32_t session)
    : d_table(table),
      d_settings(settings),
      d_session(session),
      d_patience(std::max(1.0, 8 * table.seconds(table.modes().front(), USUAL_PACKET))),
      d_rates(table),
      d_current(&table.modes().front())
{
    if (table.max_payload() <= FRAME_OVERHEAD + PACKET_OVERHEAD)
        throw std::invalid_argument("the link's bursts are too short for the link layer");
}

size_t link_end::max_packet() const
{
    return d_table.max_payload() - FRAME_OVERHEAD - PACKET_OVERHEAD;
}

link_counts link_end::counts() const
{
    link_counts all = d_counts;
    static_cast<outbox_counts&>(all) = d_outbox.counts;
    return all;
}

// End n has the address 10.99.0.n.
bool link_end::is_between(const bytes& packet, int from) const
{
    constexpr size_t header_len = 20, source = 12;
    const bytes addresses = { 10, 99, 0, static_cast<uint8_t>(from),
                              10, 99, 0, static_cast<uint8_t>(3 - from) };
    return !d_settings.end ||
           (packet.size() >= header_len && packet[0] >> 4 == 4 &&
            std::equal(addresses.begin(), addresses.end(), packet.begin() + source));
}

void link_end::send(bytes packet, double now)
{
    if (!is_between(packet, d_settings.end)) {
        d_counts.filtered++;
        return;
    }
    // Before the first report, any mode may yet turn out to work.
    const mode& expected = d_rates.has_report() ? *d_current : d_table.modes().back();
    const double room = d_settings.queue_time * expected.bytes_per_second *
                        (packet.size() < SMALL_PACKET ? OVERFILL : 1);
    const bool is_full = d_outbox.n_unsent() >= LEAST_QUEUE &&
                         static_cast<double>(d_outbox.unsent_bytes()) > room;
    d_counts.taken++;
    if (is_full || packet.empty() || packet.size() > max_packet())
        d_outbox.counts.dropped++;
    else
        d_outbox.add(std::move(packet), now);
}

// A new session replaces the peer's only once that has fallen silent. A frame of our own,
// one for another session and one that repeats are foreign.
bool link_end::admit(const frame& heard, double now)
{
    const bool is_silent = now - d_heard_at > d_patience / 2;
    if (heard.session == d_session || (heard.peer && heard.peer != d_session))
        return false;
    if (heard.session == d_peer)
        return is_before(d_heard, heard.number) || is_silent;
    if (!is_silent)
        return false;
    d_counts.restarts += d_peer != 0;
    d_peer = heard.session;
    d_inbox.restart(heard.oldest, d_delivered);
    d_outbox.drop_sent();
    d_unheard.clear();
    d_rates = rate_control(d_table);
    d_least_wait = INFINITY;
    return true;
}

void link_end::hear(const bytes& payload, std::vector<double> snrs_db, double now)
{
    std::optional<frame> heard = frame::read(payload);
    if (!heard) {
        d_counts.malformed++;
        return;
    }
    if (!admit(*heard, now)) {
        d_counts.foreign++;
        return;
    }
    d_heard = heard->number;
    d_heard_at = now;
    d_snrs_db = std::move(snrs_db);
    d_owes_reply |= heard->wants_reply || !heard->peer;
    if (!heard->peer)
        return;
    d_inbox.take(*heard, d_delivered);
    take_feedback(*heard, now);
}

void link_end::time_round_trip(const sent_frame& sent, double now)
{
    // The least wait creeps up, so that it follows a radio's lead if that grows.
    constexpr double smoothing = 0.1, creep = 1e-4;
    const double wait = now - sent.time - sent.seconds;
    d_round_trip += smoothing * (now - sent.time - d_round_trip);
    d_least_wait = std::min(d_least_wait + creep, wait);
    d_is_backed_up = wait > d_least_wait + BACKED_UP_SECONDS;
}

void link_end::take_feedback(const frame& heard, double now)
{
    d_outbox.take_feedback(heard.ack, heard.heard, now);
    for (; !d_unheard.empty() && !is_before(heard.heard, d_unheard.front().number);
         d_unheard.pop_front()) {
        const sent_frame& sent = d_unheard.front();
        if (sent.first_packet)
            d_rates.take_outcome(sent.made, heard.ack.covers(*sent.first_packet));
        if (sent.number == heard.heard)
            time_round_trip(sent, now);
    }
    if (heard.snrs_db.size() != 1 + d_table.n_codes())
        return;
    d_peer_snr_db = heard.snrs_db.front();
    d_rates.take_report(
        { heard.snrs_db.begin() + 1, heard.snrs_db.end() }, d_round_trip, now);
}

std::vector<bytes> link_end::take_delivered()
{
    std::vector<bytes> passed;
    for (bytes& packet : std::exchange(d_delivered, {})) {
        if (!is_between(packet, 3 - d_settings.end)) {
            d_counts.filtered++;
            continue;
        }
        d_counts.delivered++;
        d_counts.delivered_bytes += packet.size();
        passed.push_back(std::move(packet));
    }
    return passed;
}

double link_end::fallback_db(double now) const
{
    if (!has_peer(now))
        return INFINITY;
    const double waited = d_unheard.empty() ? 0 : now - d_unheard.front().time;
    return FALLBACK_DB_PER_SECOND * std::max(waited - d_round_trip - REPLY_SLACK, 0.0);
}

// Of a frame without packets.
bool link_end::is_due(double now) const
{
    const double silence = now - d_free_at;
    return silence > IDLE_AFTER || (d_owes_reply && silence > REPLY_AFTER) ||
           (has_peer(now) && d_outbox.awaits_feedback() && silence > POLL_AFTER);
}

std::optional<burst> link_end::next_burst(double now)
{
    d_outbox.drop_older_than(now - d_settings.lifetime);
    while (!d_unheard.empty() && d_unheard.front().time < now - LONGEST_LIFETIME)
        d_unheard.pop_front();
    if (now - d_heard_at > LONGEST_LIFETIME)
        d_inbox.flush(d_delivered);
    if (now < std::max(d_free_at, d_sent_at + LEAST_SPACING))
        return std::nullopt;
    const std::optional<int> tries = has_peer(now) ? d_outbox.next_tries() : std::nullopt;
    if (!tries && !is_due(now))
        return std::nullopt;

    frame f;
    f.session = d_session;
    f.peer = has_peer(now) ? d_peer : 0;
    f.number = ++d_number;
    f.heard = d_heard;
    f.oldest = d_outbox.oldest();
    f.ack = d_inbox.ack();
    f.snrs_db = d_snrs_db;
    d_current = d_rates.choose(fallback_db(now)).used;
    choice made = { &d_table.modes().front(), 1 };
    if (tries) {
        const bool is_light = d_outbox.unsent_bytes() < d_current->burst_bytes / 2;
        made = d_rates.choose(fallback_db(now) + is_light * LIGHT_LOAD_DB +
                              std::max(*tries - 1, 0) * RETRY_DB);
        d_outbox.fill(
            f, made.used->burst_bytes, d_table.max_payload() - FRAME_OVERHEAD, now);
    }
    f.wants_reply = f.peer && d_outbox.awaits_feedback();

    burst next = { f.write(), made.used };
    const double seconds = d_table.seconds(*made.used, next.payload.size());
    d_free_at = std::max(d_free_at, now - JITTER) +
                seconds * (d_is_backed_up ? BACKED_UP_PACE : PACE);
    if (!tries)
        d_free_at = std::max(d_free_at, now + seconds);
    d_sent_at = now;
    d_owes_reply = false;
    if (f.wants_reply)
        d_unheard.push_back(
            { f.number,
              now,
              seconds,
              made,
              tries ? std::optional(f.packets.front().number) : std::nullopt });
    return next;
}

} // namespace gr::stbc::mac
