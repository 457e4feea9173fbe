// SPDX-License-Identifier: GPL-3.0-or-later
// What the link layer's tests and its fuzzer share: a link of the default codes.
#pragma once

#include "mac/link/link_end.h"

namespace gr::stbc::mac {

struct link_rig {
    static constexpr double RATE = 5e5;

    explicit link_rig(std::initializer_list<const char*> specs = { "alamouti",
                                                                   "alamouti:mod=16qam",
                                                                   "alamouti:mod=64qam",
                                                                   "vblast",
                                                                   "vblast:mod=16qam",
                                                                   "vblast:mod=64qam" })
        : table(configure(specs))
    {
    }

    mode_table configure(std::initializer_list<const char*> specs)
    {
        for (const char* spec : specs) {
            owned.push_back(create(stbc_code_create, stbc_code_destroy, spec));
            codes.push_back(owned.back().get());
        }
        config.waveform = "ofdm";
        config.modes = codes.data();
        config.n_modes = codes.size();
        return { codes.front(), config, RATE };
    }

    std::vector<handle<stbc_code>> owned;
    std::vector<const stbc_code*> codes;
    stbc_transmitter_config config = stbc_transmitter_defaults();
    mode_table table;
};

} // namespace gr::stbc::mac
