// SPDX-License-Identifier: GPL-3.0-or-later
// Turns judged blocks into the values that an Error Meter shows.
#pragma once

#include "bit_judge.h"

#include <algorithm>
#include <cmath>

namespace gr::stbc {

struct reading {
    float level_db, marked_db, error_rate;
};

class readings
{
public:
    readings(size_t blocks, uint64_t average) : d_blocks(blocks), d_average(average) {}

    // Takes one block's power, and the verdicts on its bits. After each `blocks` of them
    // it returns a reading.
    std::optional<reading> add(float power, const uint8_t* verdicts, size_t n_bits)
    {
        for (size_t i = 0; i < n_bits; i++) {
            d_next.n_wrong += verdicts[i] == WRONG;
            d_next.n_bits += verdicts[i] != UNKNOWN;
        }
        d_power += power;
        if (++d_n_blocks < d_blocks)
            return std::nullopt;
        constexpr float silence = 1e-12f, off_the_plot = -1000;
        const float level_db =
            10 * std::log10(d_power / static_cast<float>(d_blocks) + silence);
        const reading made = { level_db,
                               d_next.n_wrong ? level_db : level_db + off_the_plot,
                               d_next.n_bits ? rate_with(d_next) : NAN };
        d_next = {};
        d_power = 0;
        d_n_blocks = 0;
        return made;
    }

    // The errors so far were not true.
    void forget()
    {
        d_window.clear();
        d_next = {};
        d_n_bits = d_n_wrong = 0;
    }

private:
    struct count {
        uint32_t n_bits = 0, n_wrong = 0;
    };

    // The window is the whole number of readings that comes nearest to `average` bits.
    float rate_with(count newest)
    {
        d_window.push_back(newest);
        d_n_bits += newest.n_bits;
        d_n_wrong += newest.n_wrong;
        while (d_window.size() > 1 &&
               d_n_bits - d_window.front().n_bits / 2 > d_average) {
            d_n_bits -= d_window.front().n_bits;
            d_n_wrong -= d_window.front().n_wrong;
            d_window.pop_front();
        }
        return static_cast<float>(d_n_wrong) / static_cast<float>(d_n_bits);
    }

    size_t d_blocks, d_n_blocks = 0;
    float d_power = 0;
    count d_next;
    uint64_t d_average, d_n_bits = 0, d_n_wrong = 0; // the last two in the window
    std::deque<count> d_window;
};

} // namespace gr::stbc
