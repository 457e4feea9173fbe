// SPDX-License-Identifier: GPL-3.0-or-later
// The modes that a link layer chooses from.
#include "mode_table.h"

#include <algorithm>
#include <cstring>

namespace gr::stbc::mac {
namespace {

// Longer bursts spend less on their preamble, but delay what follows and outlast fades.
constexpr double BURST_SECONDS = 0.02;
constexpr size_t LEAST_BURST_BYTES = 500, MOST_BURST_BYTES = 8000;
// Samples in which a radio empties its filters, and takes up the next burst.
constexpr double PAUSE = 64;

} // namespace

mode_table::mode_table(const stbc_code* code,
                       stbc_transmitter_config link,
                       double sample_rate)
    : d_sample_rate(sample_rate),
      d_assessor(create(stbc_assessor_create, stbc_assessor_destroy, code, &link))
{
    std::vector<stbc_fec_info> fecs;
    for (int id = 0; stbc_fec_spec(id); id++)
        if (std::strncmp(stbc_fec_spec(id), "ldpc", 4) == 0)
            checked(stbc_fec_describe, stbc_fec_spec(id), &fecs.emplace_back());
    link.fec_spec = fecs.front().spec;
    d_modem = create(stbc_transmitter_create, stbc_transmitter_destroy, code, &link);
    for (int place = 0; stbc_assessor_code(d_assessor.get(), place); place++)
        for (const stbc_fec_info& fec : fecs)
            add(place, fec);
}

void mode_table::add(int place, const stbc_fec_info& fec)
{
    const stbc_code* code = stbc_assessor_code(d_assessor.get(), place);
    mode made = { place, code, fec, stbc_needed_snr_db(code, fec.rate), LEAST_BURST_BYTES,
                  0 };
    while (made.burst_bytes < MOST_BURST_BYTES &&
           seconds(made, made.burst_bytes) < BURST_SECONDS)
        made.burst_bytes += 100;
    made.bytes_per_second =
        static_cast<double>(made.burst_bytes) / seconds(made, made.burst_bytes);
    d_modes.push_back(made);
}

double mode_table::seconds(const mode& used, size_t payload_len) const
{
    stbc_packet packet = stbc_packet_defaults(d_modem.get());
    packet.len = payload_len;
    packet.code = used.code;
    packet.fec = used.fec.id;
    return (static_cast<double>(stbc_transmitter_packet_len(d_modem.get(), &packet)) +
            PAUSE) /
           d_sample_rate;
}

std::vector<double>
mode_table::assess(const std::complex<float>* channel, size_t n_paths, double snr_db)
{
    std::vector<double> snrs_db(1 + n_codes(), snr_db);
    if (!stbc_assess(d_assessor.get(), channel, n_paths, snr_db, snrs_db.data() + 1))
        return {};
    return snrs_db;
}

} // namespace gr::stbc::mac
