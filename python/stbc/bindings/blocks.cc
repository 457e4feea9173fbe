// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks that work on a code's symbol-spaced samples.
#include "code_blocks.h"

#include <gnuradio/stbc/decoder.h>
#include <gnuradio/stbc/encoder.h>
#include <gnuradio/stbc/error_meter.h>
#include <gnuradio/stbc/pilots.h>

namespace gr::stbc {

void bind_blocks(py::module& m)
{
    block_class<encoder>(
        m, "encoder", "One stream of bits or symbols in, one of samples per antenna out.")
        .def(py::init([](const py::object& c, const std::string& input, bool tag_length) {
                 return encoder::make(to_code(c), input, tag_length);
             }),
             "code"_a,
             "input"_a = "bits",
             "tag_length"_a = true)
        .def("set_code", &set_code<encoder>, "code"_a, SET_CODE);

    block_class<decoder>(
        m,
        "decoder",
        "One stream per antenna in, one of bits, symbols or LLRs per user out.")
        .def(py::init([](const py::object& c,
                         int n_rx,
                         int users,
                         const optional_text& detector,
                         const std::string& output,
                         int fingers,
                         int packet_len,
                         const std::string& csi) {
                 return decoder::make(to_code(c),
                                      n_rx,
                                      users,
                                      detector.value_or(""),
                                      output,
                                      fingers,
                                      packet_len,
                                      csi);
             }),
             "code"_a,
             "n_rx"_a = 1,
             "users"_a = 1,
             "detector"_a = py::none(),
             "output"_a = "bits",
             "fingers"_a = 1,
             "packet_len"_a = 0,
             "csi"_a = "tags")
        .def("set_code", &set_code<decoder>, "code"_a, SET_CODE)
        .def("set_noise_var",
             &decoder::set_noise_var,
             "noise_var"_a,
             "The noise power per sample; 0 has it estimated.")
        .def(
            "set_channel",
            [](decoder& block, const array<stbc_cf>& taps) {
                block.set_channel({ taps.data(), taps.data() + taps.size() });
            },
            "channel"_a,
            "[n_rx, users * n_tx] or [n_rx, users * n_tx, taps].")
        .def("exhausted",
             &decoder::exhausted,
             "Blocks whose sphere search reached its budget.");

    block_class<pilot_inserter>(
        m, "pilot_inserter", "Puts a pilot after every so many of an encoder's blocks.")
        .def(py::init([](const py::object& c, int blocks, int users, int user) {
                 return pilot_inserter::make(to_code(c), blocks, users, user);
             }),
             "code"_a,
             "blocks"_a = 0,
             "users"_a = 1,
             "user"_a = 0);

    block_class<channel_estimator>(
        m,
        "channel_estimator",
        "Takes the pilots out, and adds a stream of each block's channel.")
        .def(py::init([](const py::object& c, int n_rx, int blocks, int users) {
                 return channel_estimator::make(to_code(c), n_rx, blocks, users);
             }),
             "code"_a,
             "n_rx"_a = 1,
             "blocks"_a = 0,
             "users"_a = 1);

    block_class<error_meter>(m, "error_meter")
        .def(py::init([](const py::object& c,
                         int n_rx,
                         int blocks,
                         int average,
                         int fingers,
                         int user) {
                 return error_meter::make(
                     to_code(c), n_rx, blocks, average, fingers, user);
             }),
             "code"_a,
             "n_rx"_a = 1,
             "blocks"_a = 8,
             "average"_a = 200000,
             "fingers"_a = 1,
             "user"_a = 0)
        .def("frames_lost",
             &error_meter::frames_lost,
             "The frames of this run that did not arrive, up to the last that did.");
}

} // namespace gr::stbc
