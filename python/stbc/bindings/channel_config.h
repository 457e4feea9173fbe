// SPDX-License-Identifier: GPL-3.0-or-later
// A channel's config from Python's ChannelSettings.
#pragma once

#include "bindings.h"

namespace gr::stbc {

// It holds the storage that its pointers lead to.
struct channel_config : stbc_channel_config {
    explicit channel_config(const py::object& settings)
        : stbc_channel_config(stbc_channel_defaults())
    {
        const auto read = [&](const char* name, auto& field) {
            read_setting(name, settings.attr(name), field);
        };
#define READ(name) read(#name, name);
        STBC_FOR_EACH_CHANNEL_SCALAR(READ)
#undef READ
        read("model", d_model);
        read("pulse", d_pulse);
        pulse = c_text(d_pulse);
        model = c_text(d_model);
        if (!settings.attr("profile").is_none()) {
            read("profile", d_profile);
            profile = d_profile.data();
            n_taps = static_cast<int>(d_profile.size());
        }
        const auto read_array = [&](const char* name, auto& storage) {
            const bool given = !settings.attr(name).is_none();
            if (given)
                read(name, storage);
            return given ? storage.data() : nullptr;
        };
        path_delays = read_array("path_delays", d_path_delays);
        tx_skew = read_array("tx_skew", d_tx_skew);
        tx_cfo = read_array("_tx_cfo", d_tx_cfo);
        levels = read_array("levels", d_levels);
        rx_skew = read_array("rx_skew", d_rx_skew);
        noise_db = read_array("noise_db", d_noise_db);
        std::pair<double, double> imbalance;
        read("iq_imbalance", imbalance);
        std::tie(iq_gain_db, iq_phase_degrees) = imbalance;
        has_tone = !settings.attr("tone").is_none();
        if (has_tone)
            read("tone", tone);
        interferer = read_array("interferer", d_interferer);
        n_interferer = d_interferer.size();
        if (!settings.attr("taps").is_none()) {
            read("taps", d_taps);
            snapshots = d_taps.data();
            n_snapshots = static_cast<int>(d_taps.shape(0));
            n_taps = static_cast<int>(d_taps.shape(3));
        }
    }

private:
    std::string d_model, d_pulse;
    array<float> d_profile;
    array<double> d_path_delays, d_tx_skew, d_tx_cfo, d_rx_skew, d_noise_db, d_levels;
    array<stbc_cf> d_taps, d_interferer;
};

} // namespace gr::stbc
