// SPDX-License-Identifier: GPL-3.0-or-later
// What the binding files share. The Python layer checks dtypes and shapes before it calls
// the names that start with an underscore.
#pragma once

#include "blocks/c_api.h"

#include <gnuradio/block.h>
#include <gnuradio/stbc/code.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace pybind11::literals;

namespace gr::stbc {

using optional_levels = std::optional<std::vector<double>>;

template <typename T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <typename Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

// A code or a spec. An implicit conversion would hide why a spec was refused.
inline code to_code(const py::object& value)
{
    if (py::isinstance<py::str>(value))
        return value.cast<std::string>();
    if (!py::isinstance<code>(value))
        throw std::invalid_argument("code must be a stbc.code or a spec string");
    return value.cast<code>();
}

template <typename Field>
void read_setting(const char* name, const py::object& value, Field& field)
{
    try {
        field = value.cast<Field>();
    } catch (const py::cast_error&) {
        throw std::invalid_argument(std::string(name) + "=" +
                                    std::string(py::repr(value)) +
                                    " has the wrong type or is out of range");
    }
}

// One code stands for a list of one.
inline void read_setting(const char*, const py::object& value, std::vector<code>& codes)
{
    const bool is_one =
        py::isinstance<py::str>(value) || !py::isinstance<py::iterable>(value);
    codes.clear();
    for (const auto& each : is_one ? py::make_tuple(value) : py::tuple(value))
        codes.push_back(to_code(py::reinterpret_borrow<py::object>(each)));
}

// A pointer to each row of a two-dimensional array.
template <typename Pointer>
std::vector<Pointer> rows(const py::array& matrix)
{
    std::vector<Pointer> pointers;
    auto* data = static_cast<char*>(const_cast<void*>(matrix.data()));
    for (py::ssize_t row = 0; row < matrix.shape(0); row++)
        pointers.push_back(reinterpret_cast<Pointer>(data + row * matrix.strides(0)));
    return pointers;
}

void bind_code(py::module& m);
void bind_dustm(py::module& m);
void bind_blocks(py::module& m);
void bind_link(py::module& m);
void bind_channel(py::module& m);
void bind_spreading(py::module& m);
void bind_impulse(py::module& m);
void bind_simulate(py::module& m);
void bind_probe(py::module& m);
void bind_fec(py::module& m);
void bind_baselines(py::module& m);

} // namespace gr::stbc
