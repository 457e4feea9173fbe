// SPDX-License-Identifier: GPL-3.0-or-later
// The pulse shaper and the Rake.
#include "bindings.h"

#include <gnuradio/stbc/impulse.h>

namespace gr::stbc {

void bind_impulse(py::module& m)
{
    block_class<pulse_shaper>(m, "pulse_shaper").def(py::init(&pulse_shaper::make));
    block_class<rake>(m, "rake").def(py::init(&rake::make));
}

} // namespace gr::stbc
