// SPDX-License-Identifier: GPL-3.0-or-later
// The downlink, as blocks and on arrays.
#include "code_blocks.h"

#include <gnuradio/stbc/spreader.h>

namespace gr::stbc {
namespace {

// x is [antenna, user, time].
array<stbc_cf> spread(const code& c,
                      const array<stbc_cf>& x,
                      const std::string& kind,
                      const std::vector<double>& levels)
{
    const auto users = static_cast<int>(x.shape(1));
    const auto core = create(
        stbc_spreading_create, stbc_spreading_destroy, c.get(), users, c_text(kind));
    checked(stbc_spreading_set_levels, core.get(), levels_of(levels, users));
    array<stbc_cf> out({ x.shape(0), x.shape(2) * users });
    std::vector<const stbc_cf*> in(users);
    for (py::ssize_t tx = 0; tx < x.shape(0); tx++) {
        for (int user = 0; user < users; user++)
            in[user] = x.data() + (tx * users + user) * x.shape(2);
        stbc_spread(core.get(),
                    in.data(),
                    x.shape(2) / c.block_len(),
                    out.mutable_data() + tx * out.shape(1));
    }
    return out;
}

array<stbc_cf> despread(const code& c,
                        const array<stbc_cf>& x,
                        int users,
                        int user,
                        const std::string& kind,
                        double alpha)
{
    const auto core = create(
        stbc_spreading_create, stbc_spreading_destroy, c.get(), users, c_text(kind));
    array<stbc_cf> out({ x.shape(0), x.shape(1) / users });
    for (py::ssize_t rx = 0; rx < x.shape(0); rx++)
        checked(stbc_despread,
                core.get(),
                user,
                alpha,
                x.data() + rx * x.shape(1),
                out.shape(1) / c.block_len(),
                out.mutable_data() + rx * out.shape(1));
    return out;
}

} // namespace

void bind_spreading(py::module& m)
{
    m.def("_spread", &spread);
    m.def("_despread", &despread);
    block_class<spreader>(m, "spreader").def(from_make(&spreader::make));
    block_class<despreader>(m, "despreader")
        .def(from_make(&despreader::make))
        .def("set_alpha",
             &despreader::set_alpha,
             "alpha"_a,
             "How much of the next user leaks in.");
}

} // namespace gr::stbc
