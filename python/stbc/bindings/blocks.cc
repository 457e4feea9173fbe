// The blocks that take a code.
#include "bindings.h"

#include <gnuradio/stbc/decoder.h>
#include <gnuradio/stbc/encoder.h>
#include <gnuradio/stbc/receiver.h>
#include <gnuradio/stbc/transmitter.h>

namespace gr::stbc {
namespace {

using optional_text = std::optional<std::string>;

py::dict stats(receiver& block)
{
    const stbc_receiver_stats s = block.stats();
    return py::dict("bursts"_a = s.bursts,
                    "packets"_a = s.packets,
                    "header_failures"_a = s.header_failures,
                    "crc_failures"_a = s.crc_failures,
                    "unknown_formats"_a = s.unknown_formats,
                    "unknown_version"_a = s.unknown_version);
}

} // namespace

void bind_blocks(py::module& m)
{
    block_class<encoder>(
        m, "encoder", "One stream of bits or symbols in, one of samples per antenna out.")
        .def(py::init([](const py::object& c, const std::string& input) {
                 return encoder::make(to_code(c), input);
             }),
             "code"_a,
             "input"_a = "bits");

    block_class<decoder>(
        m,
        "decoder",
        "One stream per antenna in, one of bits, symbols or LLRs per user out.")
        .def(py::init([](const py::object& c,
                         int n_rx,
                         int users,
                         const optional_text& detector,
                         const std::string& output, int fingers) {
                 return decoder::make(
                     to_code(c), n_rx, users, detector.value_or(""), output, fingers);
             }),
             "code"_a,
             "n_rx"_a = 1,
             "users"_a = 1,
             "detector"_a = py::none(),
             "output"_a = "bits", "fingers"_a = 1)
        .def("set_noise_var",
             &decoder::set_noise_var,
             "noise_var"_a,
             "The noise power per sample; 0 has it estimated.")
        .def("set_channel", [](decoder& block, const array<stbc_cf>& taps) { block.set_channel({ taps.data(), taps.data() + taps.size() }); },
             "channel"_a, "[n_rx, users * n_tx] or [n_rx, users * n_tx, taps].")
        .def("exhausted", &decoder::exhausted, "Blocks whose sphere search reached its budget.");

    block_class<transmitter>(
        m, "transmitter", "PDUs in, pulse-shaped bursts out, one stream per antenna.")
        .def(py::init([](const py::object& c, int sps, double peak, int padding) {
                 return transmitter::make(to_code(c), sps, peak, padding);
             }),
             "code"_a,
             "sps"_a = 2,
             "peak"_a = 0.7,
             "padding"_a = 16)
        .def("max_payload", &transmitter::max_payload, "In bytes.")
        .def("burst_len",
             &transmitter::burst_len,
             "payload_len"_a,
             "Samples per antenna in a burst.")
        .def("signal_power",
             &transmitter::signal_power,
             "Mean power per sample, summed over the antennas.")
        .def("backlog", &transmitter::backlog, "PDUs that wait to be sent.");

    block_class<receiver>(
        m, "receiver", "One stream per antenna in, the PDUs that pass their CRC out.")
        .def(py::init([](const py::object& c,
                         int n_rx,
                         int sps,
                         const optional_text& detector) {
                 return receiver::make(to_code(c), n_rx, sps, detector.value_or(""));
             }),
             "code"_a,
             "n_rx"_a = 1,
             "sps"_a = 2,
             "detector"_a = py::none())
        .def("stats", &stats, "Counts of bursts, packets and failures.");
}

} // namespace gr::stbc
