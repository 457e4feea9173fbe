// SPDX-License-Identifier: GPL-3.0-or-later
// Writes and reads the link layer's frames. Anyone may have sent what is read.
#include "frame.h"

#include <algorithm>
#include <cmath>

namespace gr::stbc::mac {
namespace {

constexpr uint32_t MAGIC = 0xA7'4C'00; // its last bit asks for a reply
constexpr double LOWEST_DB = -20, STEPS_PER_DB = 3;

void put(bytes& to, uint32_t value, int n_bytes)
{
    while (n_bytes--)
        to.push_back(static_cast<uint8_t>(value >> 8 * n_bytes));
}

// Past the end it gives nothing, and remembers that.
struct reader {
    const bytes& data;
    size_t at = 0;
    bool is_short = false;

    bytes take(size_t n)
    {
        is_short |= n > data.size() - at;
        if (is_short)
            return {};
        at += n;
        return { data.data() + at - n, data.data() + at };
    }

    uint32_t number(size_t n_bytes)
    {
        uint32_t value = 0;
        for (const uint8_t byte : take(n_bytes))
            value = value << 8 | byte;
        return value;
    }
};

} // namespace

bytes frame::write() const
{
    bytes out, bitmap((ack.later.size() + 7) / 8);
    put(out, MAGIC | wants_reply, 3);
    for (const uint32_t field : { session, peer, number, heard, oldest, ack.expected })
        put(out, field, 4);
    for (size_t i = 0; i < ack.later.size(); i++)
        bitmap[i / 8] |= ack.later[i] << (7 - i % 8);
    put(out, bitmap.size(), 1);
    out.insert(out.end(), bitmap.begin(), bitmap.end());
    put(out, snrs_db.size(), 1);
    for (const double snr_db : snrs_db)
        put(out,
            std::lround(std::clamp((snr_db - LOWEST_DB) * STEPS_PER_DB, 0.0, 255.0)),
            1);
    for (const numbered_packet& packet : packets) {
        put(out, packet.number, 4);
        put(out, packet.data.size(), 2);
        out.insert(out.end(), packet.data.begin(), packet.data.end());
    }
    return out;
}

std::optional<frame> frame::read(const bytes& data)
{
    reader in{ data };
    frame f;
    const uint32_t magic = in.number(3);
    f.wants_reply = magic & 1;
    for (uint32_t* field :
         { &f.session, &f.peer, &f.number, &f.heard, &f.oldest, &f.ack.expected })
        *field = in.number(4);
    for (const uint8_t byte : in.take(in.number(1)))
        for (int bit = 7; bit >= 0; bit--)
            f.ack.later.push_back(byte >> bit & 1);
    for (const uint8_t byte : in.take(in.number(1)))
        f.snrs_db.push_back(LOWEST_DB + byte / STEPS_PER_DB);
    while (!in.is_short && in.at < data.size()) {
        const uint32_t number = in.number(4);
        f.packets.push_back({ number, in.take(in.number(2)) });
        if (f.packets.back().data.empty() || number - f.oldest >= WINDOW)
            return std::nullopt;
    }
    if (in.is_short || (magic & ~1U) != MAGIC || !f.session ||
        f.ack.later.size() > WINDOW)
        return std::nullopt;
    return f;
}

} // namespace gr::stbc::mac
