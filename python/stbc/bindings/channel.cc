// SPDX-License-Identifier: GPL-3.0-or-later
// The channel, as a block and on arrays.
#include "channel_config.h"

#include <gnuradio/stbc/channel.h>

namespace gr::stbc {
namespace {

// Returns [n_rx, items, values in an item].
py::array apply(const py::object& settings, const py::array& x)
{
    const channel_config config(settings);
    const auto core = create(stbc_channel_create, stbc_channel_destroy, &config);
    const size_t total = stbc_channel_arrival(core.get(), x.shape(1)),
                 item_size = stbc_channel_output_size(core.get());
    py::array y(
        x.dtype(),
        std::vector<size_t>{ size_t(config.n_rx), total, item_size / x.itemsize() });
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
    block_class<channel>(m, "channel_block")
        .def(py::init([](const py::object& settings,
                         std::optional<bool> tag_csi,
                         int csi_interval) {
            channel_config config(settings);
            if (settings.attr("follows_tags").cast<bool>())
                config.signal_power = 0;
            if (!settings.attr("has_hold").cast<bool>())
                config.hold = channel::AUTO_HOLD;
            return channel::make(config, tag_csi, csi_interval);
        }))
        .def("set_snr_db", &channel::set_snr_db, "snr_db"_a)
        .def("set_doppler", &channel::set_doppler, "doppler"_a)
        .def("set_cfo",
             &channel::set_cfo,
             "cfo"_a,
             "Beside any that the senders have of their own.")
        .def("noise_var", &channel::noise_var, "Per output sample.");
}

} // namespace gr::stbc
