// SPDX-License-Identifier: GPL-3.0-or-later
// The two sides of selective repeat.
#include "selective_repeat.h"

#include <algorithm>

namespace gr::stbc::mac {

void outbox::add(bytes packet, double now)
{
    d_unsent_bytes += packet.size();
    d_unsent.push_back({ std::move(packet), now });
}

void outbox::drop_first()
{
    counts.dropped += d_sent.front().state != entry::DONE;
    d_sent.pop_front();
    d_oldest++;
}

void outbox::drop_older_than(double time)
{
    while (!d_sent.empty() &&
           (d_sent.front().first_sent_at < time || d_sent.front().state == entry::DONE))
        drop_first();
    for (; !d_unsent.empty() && d_unsent.front().taken_at < time; d_unsent.pop_front()) {
        counts.dropped++;
        d_unsent_bytes -= d_unsent.front().data.size();
    }
}

void outbox::drop_sent()
{
    while (!d_sent.empty())
        drop_first();
}

std::optional<int> outbox::next_tries() const
{
    for (const entry& packet : d_sent)
        if (packet.state == entry::READY)
            return packet.tries;
    return !d_unsent.empty() && d_sent.size() < WINDOW ? std::optional(0) : std::nullopt;
}

void outbox::fill(frame& to, size_t enough, size_t most, double now)
{
    size_t filled = 0;
    for (size_t i = 0; i < std::min(size(), WINDOW) && filled < enough; i++) {
        const bool is_new = i == d_sent.size();
        entry& packet = is_new ? d_unsent.front() : d_sent[i];
        if (packet.state != entry::READY)
            continue;
        filled += PACKET_OVERHEAD + packet.data.size();
        if (filled > most)
            return;
        to.packets.push_back({ static_cast<uint32_t>(d_oldest + i), packet.data });
        packet.state = entry::ON_AIR;
        packet.frame = to.number;
        packet.tries++;
        counts.retries += !is_new;
        if (is_new) {
            packet.first_sent_at = now;
            d_unsent_bytes -= packet.data.size();
            d_sent.push_back(std::move(packet));
            d_unsent.pop_front();
        }
    }
}

void outbox::take_feedback(const acknowledgement& ack, uint32_t heard, double now)
{
    for (size_t i = 0; i < d_sent.size(); i++) {
        entry& packet = d_sent[i];
        if (packet.state != entry::DONE && ack.covers(d_oldest + i)) {
            packet.state = entry::DONE;
            counts.acknowledged++;
            counts.acknowledged_bytes += packet.data.size();
            counts.delay += now - packet.taken_at;
        } else if (packet.state == entry::ON_AIR && !is_before(heard, packet.frame)) {
            packet.state = entry::READY;
        }
    }
    while (!d_sent.empty() && d_sent.front().state == entry::DONE)
        drop_first();
}

void inbox::pass_first(std::vector<bytes>& delivered)
{
    if (!d_held.front().empty())
        delivered.push_back(std::move(d_held.front()));
    d_held.pop_front();
    d_expected++;
}

void inbox::take(frame& from, std::vector<bytes>& delivered)
{
    while (is_before(d_expected, from.oldest) && !d_held.empty())
        pass_first(delivered);
    if (is_before(d_expected, from.oldest))
        d_expected = from.oldest;
    for (numbered_packet& packet : from.packets) {
        const size_t place = packet.number - d_expected;
        if (place >= WINDOW)
            continue;
        d_held.resize(std::max(d_held.size(), place + 1));
        d_held[place] = std::move(packet.data);
    }
    while (!d_held.empty() && !d_held.front().empty())
        pass_first(delivered);
}

void inbox::flush(std::vector<bytes>& delivered)
{
    while (!d_held.empty())
        pass_first(delivered);
}

void inbox::restart(uint32_t number, std::vector<bytes>& delivered)
{
    flush(delivered);
    d_expected = number;
}

acknowledgement inbox::ack() const
{
    acknowledgement ack = { d_expected, {} };
    for (const bytes& packet : d_held)
        ack.later.push_back(!packet.empty());
    return ack;
}

} // namespace gr::stbc::mac
