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
    block_class<encoder>(m, "encoder")
        .def(from_make(&encoder::make))
        .def("set_code", &set_code<encoder>, "code"_a, SET_CODE);

    block_class<decoder>(m, "decoder")
        .def(from_make(&decoder::make))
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

    block_class<pilot_inserter>(m, "pilot_inserter")
        .def(from_make(&pilot_inserter::make));
    block_class<channel_estimator>(m, "channel_estimator")
        .def(from_make(&channel_estimator::make));
    block_class<error_meter>(m, "error_meter")
        .def(from_make(&error_meter::make))
        .def("frames_lost",
             &error_meter::frames_lost,
             "The frames of this run that did not arrive, up to the last that did.");
}

} // namespace gr::stbc
