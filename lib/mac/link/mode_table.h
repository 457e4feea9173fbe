// SPDX-License-Identifier: GPL-3.0-or-later
// The modes that a link layer chooses from: each code of the link with each rate of LDPC.
#pragma once

#include "base/handle.h"

#include <stbc/quality.h>

#include <complex>
#include <vector>

namespace gr::stbc::mac {

struct mode {
    int place; // of its code, in the link's list
    const stbc_code* code;
    stbc_fec_info fec;
    double needed_db;   // as stbc_needed_snr_db()
    size_t burst_bytes; // that fill a burst of the usual duration
    double bytes_per_second;
};

class mode_table
{
public:
    // The codes must outlive it. Throws std::invalid_argument as a Transmitter would.
    mode_table(const stbc_code* code, stbc_transmitter_config link, double sample_rate);

    // The first is the fallback: the link's own code at the lowest rate.
    const std::vector<mode>& modes() const { return d_modes; }
    size_t n_codes() const { return d_modes.back().place + 1; }
    size_t max_payload() const { return stbc_transmitter_max_payload(d_modem.get()); }
    // From the start of one burst to that of the next.
    double seconds(const mode& used, size_t payload_len) const;

    // The SNR, and then each code's effective SNR. Empty if the channel is not this
    // link's.
    std::vector<double>
    assess(const std::complex<float>* channel, size_t n_paths, double snr_db);

private:
    void add(int place, const stbc_fec_info& fec);

    const double d_sample_rate;
    handle<stbc_transmitter> d_modem = { nullptr, stbc_transmitter_destroy };
    handle<stbc_assessor> d_assessor;
    std::vector<mode> d_modes;
};

} // namespace gr::stbc::mac
