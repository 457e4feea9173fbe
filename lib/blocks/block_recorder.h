// SPDX-License-Identifier: GPL-3.0-or-later
// Gathers the blocks that a receiver gives a decoder.
#pragma once

#include <pmt/pmt.h>
#include <stbc/modem.h>

#include <vector>

namespace gr::stbc {

class block_recorder
{
public:
    void add(const stbc_received_blocks& blocks)
    {
        rows.resize(blocks.n_rx);
        for (int rx = 0; rx < blocks.n_rx; rx++)
            rows[rx].insert(rows[rx].end(),
                            blocks.samples[rx],
                            blocks.samples[rx] + blocks.n_blocks * blocks.block_len);
        for (size_t i = 0; blocks.channel && i < blocks.n_blocks; i++) {
            const stbc_cf* own = blocks.channel + i * blocks.step;
            taps.insert(taps.end(), own, own + blocks.n_paths);
        }
        noise_var = blocks.noise_var;
    }

    void clear()
    {
        for (auto& row : rows)
            row.clear();
        taps.clear();
    }

    // One antenna after the other.
    pmt::pmt_t samples() const
    {
        std::vector<stbc_cf> all;
        for (const auto& row : rows)
            all.insert(all.end(), row.begin(), row.end());
        return pmt::init_c32vector(all.size(), all);
    }

    pmt::pmt_t channels() const { return pmt::init_c32vector(taps.size(), taps); }

    double noise_var = 0;
    std::vector<std::vector<stbc_cf>> rows;
    std::vector<stbc_cf> taps; // each block's channel
};

} // namespace gr::stbc
