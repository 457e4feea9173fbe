// SPDX-License-Identifier: GPL-3.0-or-later
// What a Channel learns of its sender from the tags on one item.
#pragma once

#include "code_change.h"

namespace gr::stbc {

struct channel_sender {
    // Throws if a tag names no code.
    explicit channel_sender(const std::vector<tag_t>& tags)
    {
        for (const tag_t& tag : tags) {
            if (pmt::eqv(tag.key, key().code))
                code.emplace(spec_in_tag(tag.value));
            if (pmt::eqv(tag.key, key().sps))
                sps = to_count(tag.value);
            if (pmt::eqv(tag.key, key().power) && pmt::is_real(tag.value))
                power = pmt::to_double(tag.value);
            has_pilots |= pmt::eqv(tag.key, key().pilots);
            starts_burst |= burst_length(tag).has_value();
        }
        if (is_encoder() && code)
            power = stbc_snr_reference(code->get());
    }

    // A Transmitter or a Framer also tells its samples per symbol.
    bool is_encoder() const { return code && !sps; }
    // Whether its decoder has to be told the channel.
    bool needs_channel() const
    {
        return code && !sps && !code->differential() && !has_pilots;
    }

    std::optional<stbc::code> code;
    std::optional<uint64_t> sps;
    std::optional<double> power; // to which the SNR refers
    bool has_pilots = false, starts_burst = false;
};

} // namespace gr::stbc
