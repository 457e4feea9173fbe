// SPDX-License-Identifier: GPL-3.0-or-later
// The channel, as a block and on arrays.
#include "channel_config.h"

#include <gnuradio/stbc/channel.h>

namespace gr::stbc {
namespace {

// Returns [n_rx, items, values in an item], and if they are wanted, the lengths of the
// runs of items over which the taps hold, and those taps.
py::tuple apply(const py::object& settings, const py::array& x, bool with_taps)
{
    const channel_config config(settings);
    const auto core = create(stbc_channel_create, stbc_channel_destroy, &config);
    if (with_taps &&
        (!stbc_channel_has_taps(core.get()) || config.delay != 0 || config.ppm != 0))
        throw std::invalid_argument(
            "return_channel gives taps a symbol apart, which cannot describe a delay, a "
            "clock offset, paths at any delay, skew, senders' own carriers, phase noise "
            "or IQ imbalance");
    const size_t len = x.shape(1), total = stbc_channel_arrival(core.get(), len),
                 item_size = stbc_channel_output_size(core.get()),
                 n_paths = stbc_channel_paths(core.get());
    py::array y(
        x.dtype(),
        std::vector<size_t>{ size_t(config.n_rx), total, item_size / x.itemsize() });
    auto in = rows<const void*>(x);
    auto out = rows<void*>(y);
    std::vector<stbc_cf> taps;
    std::vector<int64_t> runs;
    {
        const py::gil_scoped_release unlocked;
        size_t taken = 0, written = 0;
        do {
            size_t n_in = len - taken, n_out = total - written;
            if (with_taps) {
                taps.resize(taps.size() + n_paths);
                const uint64_t held =
                    stbc_channel_taps(core.get(), &taps[taps.size() - n_paths]);
                n_in =
                    std::min<uint64_t>(n_in, stbc_channel_drifts(core.get()) ? 1 : held);
                runs.push_back(static_cast<int64_t>(n_in));
            }
            stbc_channel_execute(core.get(), in.data(), &n_in, out.data(), &n_out);
            for (auto& row : in)
                row = static_cast<const char*>(row) +
                      n_in * stbc_channel_input_size(core.get());
            for (auto& row : out)
                row = static_cast<char*>(row) + n_out * item_size;
            taken += n_in;
            written += n_out;
        } while (with_taps && taken < len);
        stbc_channel_flush(core.get(), out.data(), total - written);
    }
    return py::make_tuple(
        y,
        array<int64_t>(static_cast<py::ssize_t>(runs.size()), runs.data()),
        array<stbc_cf>(static_cast<py::ssize_t>(taps.size()), taps.data()));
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
