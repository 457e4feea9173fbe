// SPDX-License-Identifier: GPL-3.0-or-later
// The C API's arguments, the C++ way.
#pragma once

#include "base/handle.h"

#include <stbc/stbc.h>

#include <stdexcept>
#include <string>
#include <vector>

namespace gr::stbc {

inline stbc_format parse_format(const std::string& name)
{
    stbc_format format = STBC_BITS;
    checked(stbc_format_parse, name.c_str(), &format);
    return format;
}

// What a block's port carries: one of libstbc's formats, or its bits packed as "bytes".
struct port_format {
    explicit port_format(const std::string& name) : packed(name == "bytes")
    {
        try {
            format = packed ? STBC_BITS : parse_format(name);
        } catch (const std::invalid_argument& error) {
            throw std::invalid_argument(error.what() + std::string(", bytes"));
        }
    }

    bool packed;
    stbc_format format;
};

// C would stop reading at a NUL, and accept what came before it.
inline const char* c_text(const std::string& text)
{
    if (text.find('\0') != std::string::npos)
        throw std::invalid_argument("a spec cannot hold a NUL character");
    return text.c_str();
}

inline void check_antennas(const std::string& name, int n)
{
    if (n < 1 || n > STBC_MAX_ANTENNAS)
        throw std::invalid_argument(name + "=" + std::to_string(n) +
                                    " is out of range: use 1 to " +
                                    std::to_string(STBC_MAX_ANTENNAS));
}

inline handle<stbc_decoder> create_decoder(const stbc_code* code,
                                           int n_rx,
                                           int users,
                                           const std::string& detector,
                                           stbc_format output,
                                           int fingers = 1)
{
    stbc_decoder_config config = stbc_decoder_defaults();
    config.n_rx = n_rx;
    config.users = users;
    config.detector = c_text(detector);
    config.output = output;
    config.fingers = fingers;
    return create(stbc_decoder_create, stbc_decoder_destroy, code, &config);
}

// Null if there are none.
inline const double* levels_of(const std::vector<double>& levels, int users)
{
    if (!levels.empty() && static_cast<int>(levels.size()) != users)
        throw std::invalid_argument("levels needs a value for each of " +
                                    std::to_string(users) + " users, not " +
                                    std::to_string(levels.size()));
    return levels.empty() ? nullptr : levels.data();
}

} // namespace gr::stbc
