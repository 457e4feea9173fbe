// SPDX-License-Identifier: GPL-3.0-or-later
// A Python function as the C library's own detector.
#pragma once

#include "bindings.h"

#include <cstring>

namespace gr::stbc {

// It calls an OwnDetector, which checks the result. An exception waits here while the C
// library unwinds.
class own_detector
{
public:
    own_detector(const code& c, py::object function)
        : d_code(c), d_function(std::move(function))
    {
    }

    stbc_own_detector hooks()
    {
        if (d_function.is_none())
            return {};
        return { &detect, this, d_function.attr("has_memory").cast<bool>() };
    }

    // As checked(), and without the interpreter's lock.
    template <typename... Args>
    void run(Args... args)
    {
        try {
            const py::gil_scoped_release unlocked;
            checked(args...);
        } catch (const std::invalid_argument&) {
            if (d_error)
                std::rethrow_exception(std::exchange(d_error, nullptr));
            throw;
        }
    }

private:
    static bool
    detect(void* context, const stbc_blocks* blocks, stbc_format output, void* const* out)
    {
        auto* self = static_cast<own_detector*>(context);
        const py::gil_scoped_acquire locked;
        try {
            self->call(*blocks, output, out);
        } catch (...) {
            self->d_error = std::current_exception();
        }
        return !self->d_error;
    }

    void call(const stbc_blocks& b, stbc_format output, void* const* out) const
    {
        using shape = std::vector<size_t>;
        const bool is_real = stbc_sample_size(d_code.get()) == sizeof(float);
        const py::array samples(
            is_real ? py::dtype::of<float>() : py::dtype::of<stbc_cf>(),
            shape{ size_t(b.n_rx), b.n_blocks * d_code.block_len(), size_t(b.fingers) });
        const auto to = rows<void*>(samples);
        for (int rx = 0; rx < b.n_rx; rx++)
            std::memcpy(to[rx], b.samples[rx], samples.strides(0));
        py::object channel = py::none();
        if (b.channel)
            channel = array<stbc_cf>(shape{ b.n_blocks,
                                            size_t(b.n_rx),
                                            size_t(b.users) * d_code.n_tx(),
                                            size_t(b.n_taps) },
                                     b.channel);
        const py::array data =
            d_function(samples, channel, b.noise_var, b.users, output == STBC_LLR);
        const auto from = rows<const void*>(data);
        for (int user = 0; user < b.users; user++)
            std::memcpy(out[user], from.at(user), data.shape(1) * data.itemsize());
    }

    const code d_code;
    const py::object d_function;
    std::exception_ptr d_error;
};

} // namespace gr::stbc
