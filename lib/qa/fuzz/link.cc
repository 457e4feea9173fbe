// SPDX-License-Identifier: GPL-3.0-or-later
// Any bytes as frames from the air, to an end that has packets under way.
#include "../link_rig.h"

#include <algorithm>
#include <cstdlib>

using namespace gr::stbc::mac;

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size)
{
    static const link_rig rig;
    link_end end(rig.table, { 3, 3, 0 }, 1);
    double now = 0;
    // A piece is a length, a pause and a frame. Every other one has a valid start, from
    // one of two peers, so that the fuzzer gets past it.
    for (size_t at = 0; at + 2 < size; at += 2 + data[at]) {
        bytes payload(data + at + 2, data + std::min(size, at + 2 + data[at]));
        const uint8_t pause = data[at + 1], peer = 2 + (pause >> 1 & 1);
        if (pause & 1)
            payload.insert(payload.begin(), { 0xA7, 0x4C, 1, 0, 0, 0, peer, 0, 0, 0, 1 });
        if (const auto read = frame::read(payload); read && read->write() != payload)
            std::abort();
        now += pause * pause * 2e-4;
        end.send(bytes(100, pause), now);
        end.hear(payload, {}, now);
        const auto next = end.next_burst(now);
        if (next && !frame::read(next->payload))
            std::abort();
        end.take_delivered();
    }
    const link_counts counts = end.counts();
    if (counts.acknowledged + counts.dropped > counts.taken)
        std::abort();
    return 0;
}
