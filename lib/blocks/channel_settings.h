// SPDX-License-Identifier: GPL-3.0-or-later
// A channel's config with copies of all that it points to, so that the channel can be
// made again.
#pragma once

#include <stbc/channel.h>

#include <cstring>
#include <list>
#include <vector>

namespace gr::stbc {

class channel_settings : public stbc_channel_config
{
public:
    // The library must have accepted it, so that its sizes are sound.
    explicit channel_settings(const stbc_channel_config& given)
        : stbc_channel_config(given)
    {
        keep(model, model ? std::strlen(model) + 1 : 0);
        keep(pulse, pulse ? std::strlen(pulse) + 1 : 0);
        keep(profile, n_taps);
        keep(path_delays, n_taps);
        keep(snapshots, static_cast<size_t>(n_snapshots) * n_rx * n_tx * n_taps);
        keep(tx_skew, n_tx);
        keep(tx_cfo, n_tx);
        keep(levels, n_tx);
        keep(rx_skew, n_rx);
        keep(noise_db, n_rx);
        keep(interferer, n_interferer);
    }
    channel_settings(const channel_settings&) = delete;
    channel_settings& operator=(const channel_settings&) = delete;

private:
    template <typename T>
    void keep(const T*& values, size_t n)
    {
        const auto* bytes = reinterpret_cast<const char*>(values);
        if (values)
            values = reinterpret_cast<const T*>(
                d_copies.emplace_back(bytes, bytes + n * sizeof(T)).data());
    }

    std::list<std::vector<char>> d_copies;
};

} // namespace gr::stbc
