// SPDX-License-Identifier: GPL-3.0-or-later
// What the bindings of blocks that take a code share.
#pragma once

#include "bindings.h"

namespace gr::stbc {

// A constructor from a block's make(). Its signature and help are in generated/blocks.py.
template <typename Made, typename... Settings>
auto from_make(Made (*make)(const code&, Settings...))
{
    return py::init([make](const py::object& given, Settings... settings) {
        return make(to_code(given), settings...);
    });
}

template <typename Block>
bool set_code(Block& block, const py::object& given)
{
    return block.set_code(to_code(given));
}

inline const char* const SET_CODE =
    "Changes the code at a block or burst boundary; or logs why not, and returns False.";

} // namespace gr::stbc
