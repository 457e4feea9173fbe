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
            try {
                field = settings.attr(name).cast<std::decay_t<decltype(field)>>();
            } catch (const py::cast_error&) {
                throw std::invalid_argument(std::string(name) + "=" +
                                            std::string(py::repr(settings.attr(name))) +
                                            " has the wrong type or is out of range");
            }
        };
        read("n_tx", n_tx);
        read("n_rx", n_rx);
        read("model", d_model);
        read("sps", sps);
        read("snr_db", snr_db);
        read("signal_power", signal_power);
        read("doppler", doppler);
        read("hold", hold);
        read("k_factor", k_factor);
        read("tx_correlation", tx_correlation);
        read("rx_correlation", rx_correlation);
        read("cfo", cfo);
        read("ppm", ppm);
        read("delay", delay);
        read("gain_db", gain_db);
        read("dc_db", dc_db);
        read("seed", seed);
        read("real", real);
        read("fingers", fingers);
        read("sample_rate_ghz", sample_rate_ghz);
        read("pulse_width_ns", pulse_width_ns);
        read("pulse", d_pulse);
        pulse = c_text(d_pulse);
        model = c_text(d_model);
        if (!settings.attr("profile").is_none()) {
            read("profile", d_profile);
            profile = d_profile.data();
            n_taps = static_cast<int>(d_profile.size());
        }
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
    array<stbc_cf> d_taps;
};

} // namespace gr::stbc
