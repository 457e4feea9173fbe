// The channel, as a block and on arrays.
#include "bindings.h"

#include <gnuradio/stbc/channel.h>

namespace gr::stbc {
namespace {

// A config from Python's ChannelSettings, with the storage that it points to.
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

// Returns [n_rx, items, values in an item].
py::array apply(const py::object& settings, const py::array& x)
{
    const channel_config config(settings);
    const auto core = create(stbc_channel_create, stbc_channel_destroy, &config);
    const size_t total = stbc_channel_arrival(core.get(), x.shape(1)), item_size = stbc_channel_output_size(core.get());
    py::array y(x.dtype(), std::vector<size_t>{ size_t(config.n_rx), total, item_size / x.itemsize() });
    const auto in = rows<const void*>(x);
    auto out = rows<void*>(y);
    size_t n_in = x.shape(1), n_out = total;
    {
        const py::gil_scoped_release unlocked;
        stbc_channel_execute(core.get(), in.data(), &n_in, out.data(), &n_out);
        for (auto& row : out)
            row = static_cast<char*>(row) + n_out * item_size;
        stbc_channel_flush(core.get(), out.data(), total - n_out);
    }
    return y;
}

} // namespace

void bind_channel(py::module& m)
{
    m.def("_apply_channel", &apply);
    block_class<channel>(
        m, "channel_block")
        .def(py::init([](const py::object& settings, bool tag_csi, int csi_interval) {
            return channel::make(channel_config(settings), tag_csi, csi_interval);
        }))
        .def("set_snr_db", &channel::set_snr_db, "snr_db"_a)
        .def("set_doppler", &channel::set_doppler, "doppler"_a)
        .def("set_cfo", &channel::set_cfo, "cfo"_a)
        .def("noise_var", &channel::noise_var, "Per output sample.");
}

} // namespace gr::stbc
