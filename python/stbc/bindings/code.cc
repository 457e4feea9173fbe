// SPDX-License-Identifier: GPL-3.0-or-later
// The code object and the array API.
#include "baselines.h"
#include "bindings.h"

namespace gr::stbc {
namespace {

py::dtype data_dtype(const code& c, stbc_format format)
{
    if (format == STBC_SYMBOLS)
        return c.size() ? py::dtype::of<int32_t>() : py::dtype::of<stbc_cf>();
    return format == STBC_LLR ? py::dtype::of<float>() : py::dtype::of<uint8_t>();
}

py::dtype sample_dtype(const code& c)
{
    return stbc_sample_size(c.get()) == sizeof(float) ? py::dtype::of<float>()
                                                      : py::dtype::of<stbc_cf>();
}

// Also returns any warning.
py::tuple encode(const code& c, const py::array& data, const std::string& input)
{
    const stbc_format format = parse_format(input);
    const auto encoder =
        create(stbc_encoder_create, stbc_encoder_destroy, c.get(), format);
    const size_t n_blocks = data.size() / stbc_format_items(c.get(), format);
    const size_t n_samples = n_blocks ? (n_blocks + c.differential()) * c.block_len() : 0;
    py::array samples(sample_dtype(c),
                      std::vector<size_t>{ size_t(c.n_tx()), n_samples });
    const auto out = rows<void*>(samples);
    const void* in = data.data();
    {
        const py::gil_scoped_release unlocked;
        size_t written = 0;
        checked(stbc_encoder_execute, encoder.get(), in, n_blocks, out.data(), &written);
    }
    return py::make_tuple(samples, stbc_encoder_warning(encoder.get()));
}

// taps is [1 or blocks, n_rx, users * n_tx, taps]. Also returns the searches cut short,
// and any warning. `on_volk` is for the benchmarks.
py::tuple decode(const code& c,
                 const py::array& samples,
                 const std::optional<array<stbc_cf>>& taps,
                 double noise_var,
                 int users,
                 const std::string& detector,
                 const std::string& output,
                 bool on_volk)
{
    const stbc_format format = parse_format(output);
    const auto decoder = create_decoder(
        c.get(), static_cast<int>(samples.shape(0)), users, detector, format);
    if (on_volk)
        stbc_baseline_use_volk(decoder.get());
    checked(stbc_decoder_set_noise_var, decoder.get(), noise_var);
    const size_t n_blocks = samples.shape(1) / c.block_len();
    const size_t n_items =
        n_blocks ? (n_blocks - c.differential()) * stbc_format_items(c.get(), format) : 0;
    py::array data(data_dtype(c, format), std::vector<size_t>{ size_t(users), n_items });
    const auto in = rows<const void*>(samples);
    const auto out = rows<void*>(data);
    const int n_taps = taps ? static_cast<int>(taps->shape(3)) : 0;
    {
        const py::gil_scoped_release unlocked;
        if (taps && taps->shape(0) != 1) {
            checked(stbc_decoder_execute_varying,
                    decoder.get(),
                    in.data(),
                    taps->data(),
                    n_taps,
                    n_blocks,
                    out.data());
        } else {
            if (taps)
                checked(stbc_decoder_set_channel, decoder.get(), taps->data(), n_taps);
            stbc_decoder_execute(decoder.get(), in.data(), n_blocks, out.data());
        }
    }
    return py::make_tuple(
        data, stbc_decoder_exhausted(decoder.get()), stbc_decoder_warning(decoder.get()));
}

py::list figures(const code& c, double snr_db, int n_rx)
{
    std::vector<stbc_figure> all(STBC_MAX_FIGURES);
    int n = 0;
    checked(stbc_code_figures, c.get(), snr_db, n_rx, all.data(), &n);
    py::list result;
    for (int i = 0; i < n; i++)
        result.append(py::make_tuple(all[i].name, all[i].value, all[i].meaning));
    return result;
}

} // namespace

void bind_code(py::module& m)
{
    py::class_<code>(m, "_code")
        .def(py::init(&to_code), "spec"_a)
        .def_property_readonly("spec", &code::spec, "The canonical spec.")
        .def_property_readonly("family", &code::family)
        .def_property_readonly("n_tx", &code::n_tx)
        .def_property_readonly(
            "block_len", &code::block_len, "Samples per antenna and block.")
        .def_property_readonly("bits_per_block", &code::bits_per_block)
        .def_property_readonly("symbols_per_block", &code::symbols_per_block)
        .def_property_readonly(
            "size", &code::size, "Symbols are indices below this; complex if it is 0.")
        .def_property_readonly("memory",
                               &code::memory,
                               "The channel may have this many taps after its first.")
        .def_property_readonly("differential", &code::differential)
        .def_property_readonly(
            "real_samples",
            [](const code& c) { return stbc_code_get_info(c.get())->real_samples; },
            "Whether it sends real pulses in slots.")
        .def_property_readonly("detectors", &code::detectors, "The default comes first.")
        .def("_data_dtype",
             [](const code& c, const std::string& name) {
                 return data_dtype(c, parse_format(name));
             })
        .def_property_readonly(
            "signal_power",
            [](const code& c) { return stbc_snr_reference(c.get()); },
            "What an SNR refers to: 1, or for PPM the energy of a bit.")
        .def("_sample_dtype", &sample_dtype)
        .def("_encode", &encode)
        .def("_decode", &decode)
        .def("_check",
             [](const code& c,
                int n_rx,
                int users,
                const std::string& detector,
                const std::string& output) {
                 const auto made = create_decoder(
                     c.get(), n_rx, users, detector, port_format(output).format);
                 return py::cast(stbc_decoder_warning(made.get()));
             })
        .def("_figures", &figures);
}

} // namespace gr::stbc
