// SPDX-License-Identifier: GPL-3.0-or-later
// Ownership and errors of the C API, the C++ way.
#pragma once

#include <stbc/api.h>

#include <memory>
#include <new>
#include <stdexcept>

namespace gr::stbc {

// Calls a function whose last parameter is the error, and throws what it reports.
template <typename Function, typename... Args>
void checked(Function function, Args... args)
{
    stbc_error error;
    const stbc_status status = function(args..., &error);
    if (status == STBC_NO_MEMORY)
        throw std::bad_alloc();
    if (status != STBC_OK)
        throw std::invalid_argument(error.message);
}

template <typename T>
using handle = std::unique_ptr<T, void (*)(T*)>;

template <typename T, typename Create, typename... Args>
handle<T> create(Create constructor, void (*destroy)(T*), Args... args)
{
    T* object = nullptr;
    checked(constructor, args..., &object);
    return { object, destroy };
}

} // namespace gr::stbc
