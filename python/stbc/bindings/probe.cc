// SPDX-License-Identifier: GPL-3.0-or-later
// What a measurement needs to know of the bursts that a transmitter would make.
#include "bindings.h"
#include "blocks/fec.h"

#include <pmt/pmt.h>

namespace gr::stbc {
namespace {

struct burst_model {
    burst_model(const code& c,
                const std::string& fec,
                int sps,
                int users,
                bool downlink,
                int fingers,
                const std::string& waveform)
        : kept(c), modem(nullptr, stbc_transmitter_destroy)
    {
        stbc_transmitter_config config = stbc_transmitter_defaults();
        config.link = { sps, users, 0, downlink, fingers };
        config.conv = lender.hooks();
        config.fec_spec = c_text(fec);
        config.waveform = c_text(waveform);
        modem =
            create(stbc_transmitter_create, stbc_transmitter_destroy, c.get(), &config);
    }

    array<uint8_t> sent_bits(const std::string& payload) const
    {
        const auto* bytes = reinterpret_cast<const uint8_t*>(payload.data());
        array<uint8_t> bits(static_cast<py::ssize_t>(
            stbc_transmitter_sent_bits(modem.get(), bytes, payload.size(), nullptr)));
        stbc_transmitter_sent_bits(
            modem.get(), bytes, payload.size(), bits.mutable_data());
        return bits;
    }

    const code kept;
    const fec_lender lender;
    handle<stbc_transmitter> modem;
};

template <auto function, typename... Arguments>
auto of_modem(const burst_model& model, Arguments... arguments)
{
    return function(model.modem.get(), arguments...);
}

// pmt's own conversion goes through a list, which is too slow for every burst's LLRs.
py::bytes vector_bytes(const pmt::pmt_t& vector)
{
    size_t n = 0;
    const auto* data = static_cast<const char*>(pmt::uniform_vector_elements(vector, n));
    return { data, n };
}

} // namespace

void bind_probe(py::module& m)
{
    using text = const std::string&;
    py::class_<burst_model>(m, "_burst_model")
        .def(py::init<const code&, text, int, int, bool, int, text>(),
             "code"_a,
             "fec"_a,
             "sps"_a,
             "users"_a,
             "downlink"_a,
             "fingers"_a,
             "waveform"_a)
        .def("sent_bits", &burst_model::sent_bits)
        .def("signal_power", &of_modem<stbc_transmitter_signal_power>)
        .def("max_payload", &of_modem<stbc_transmitter_max_payload>)
        .def("lead", &of_modem<stbc_transmitter_lead>)
        .def("burst_len", &of_modem<stbc_transmitter_burst_len, size_t>);
    m.def("_vector_bytes", &vector_bytes);
}

} // namespace gr::stbc
