// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks that send and find bursts.
#include "code_blocks.h"

#include <gnuradio/stbc/framer.h>
#include <gnuradio/stbc/link_layer.h>
#include <gnuradio/stbc/receiver.h>

namespace gr::stbc {
namespace {

// Empty unless it is a list.
std::vector<code> listed_codes(const py::object& given)
{
    std::vector<code> codes;
    if (py::isinstance<py::list>(given) || py::isinstance<py::tuple>(given))
        for (const auto& each : given)
            codes.push_back(to_code(py::reinterpret_borrow<py::object>(each)));
    return codes;
}

// A setting that is None keeps its default.
template <typename Options>
Options options_of(const py::kwargs& given)
{
    Options settings;
    settings.for_each([&](const char* name, auto& field) {
        if (!given[name].is_none())
            read_setting(name, given[name], field);
    });
    return settings;
}

// A list of codes makes a downlink with one user for each.
template <typename Block>
typename Block::sptr make_sender(const py::object& code, const py::kwargs& given)
{
    auto settings = options_of<typename Block::options>(given);
    settings.codes = listed_codes(code);
    if (settings.codes.empty())
        return Block::make(to_code(code), settings);
    settings.link.downlink = true;
    if (given["users"].is_none())
        settings.link.users = static_cast<int>(settings.codes.size());
    return Block::make(settings.codes[0], settings);
}

template <typename Block>
typename Block::sptr make_listener(const py::object& code, const py::kwargs& given)
{
    return Block::make(to_code(code), options_of<typename Block::options>(given));
}

template <typename Block>
block_class<Block> sender_class(py::module& m, const char* name)
{
    return block_class<Block>(m, name)
        .def(py::init(&make_sender<Block>))
        .def(
            "set_code",
            [](Block& block, const py::object& given) {
                const std::vector<code> codes = listed_codes(given);
                return codes.empty() ? set_code(block, given) : block.set_code(codes);
            },
            "code"_a,
            SET_CODE)
        .def("dropped",
             &Block::dropped,
             "Packets or frames that had no room, or could not be sent.")
        .def("set_time",
             &Block::set_time,
             "now"_a,
             "samp_rate"_a,
             "lead"_a = 0.1,
             "Times every later burst, given the device's time now.")
        .def("has_beacon",
             &Block::has_beacon,
             "Whether it follows one, and has not lost it.")
        .def("end_time", &Block::end_time, "When the last timed burst ends.")
        .def("signal_power", &Block::signal_power, "What a channel's SNR refers to.");
}

template <typename Block>
py::dict stats(Block& block)
{
    const stbc_receiver_stats s = block.stats();
    return py::dict("bursts"_a = s.bursts,
                    "packets"_a = s.packets,
                    "header_failures"_a = s.header_failures,
                    "crc_failures"_a = s.crc_failures,
                    "gaps"_a = s.gaps,
                    "exhausted"_a = s.exhausted,
                    "unknown_formats"_a = s.unknown_formats,
                    "unknown_version"_a = s.unknown_version,
                    "unknown_fec"_a = s.unknown_fec,
                    "other_modes"_a = s.other_modes,
                    "other_kinds"_a = s.other_kinds,
                    "given_up"_a = s.given_up);
}

py::list user_stats(receiver& block)
{
    const stbc_receiver_stats all = block.stats();
    py::list each;
    for (const auto& s : all.users)
        each.append(py::dict("packets"_a = s.packets,
                             "header_failures"_a = s.header_failures,
                             "crc_failures"_a = s.crc_failures));
    return each;
}

py::dict layer_stats(link_layer& block)
{
    const link_layer_stats s = block.stats();
    return py::dict("has_peer"_a = s.has_peer,
                    "code"_a = s.code,
                    "fec"_a = s.fec,
                    "snr_db"_a = s.snr_db,
                    "round_trip"_a = s.round_trip,
                    "total_delay"_a = s.total_delay,
                    "taken"_a = s.taken,
                    "acknowledged"_a = s.acknowledged,
                    "acknowledged_bytes"_a = s.acknowledged_bytes,
                    "dropped"_a = s.dropped,
                    "backlog"_a = s.backlog,
                    "retries"_a = s.retries,
                    "delivered"_a = s.delivered,
                    "delivered_bytes"_a = s.delivered_bytes,
                    "filtered"_a = s.filtered,
                    "malformed"_a = s.malformed,
                    "foreign"_a = s.foreign,
                    "restarts"_a = s.restarts);
}

py::dict modem_settings(const link_layer& block)
{
    const link_layer::options own = block.settings();
    py::list modes;
    for (const code& each : own.modes)
        modes.append(each.spec());
    stbc_waveform_info waveform;
    checked(stbc_link_waveform, &own.link, c_text(own.waveform), &waveform);
    return py::dict("code"_a = block.first_code().spec(),
                    "modes"_a = modes,
                    "waveform"_a = std::string(waveform.spec));
}

} // namespace

void bind_link(py::module& m)
{
    sender_class<transmitter>(m, "transmitter")
        .def("max_payload", &transmitter::max_payload, "In bytes.")
        .def("burst_len",
             &transmitter::burst_len,
             "payload_len"_a,
             "Samples per antenna in a burst.")
        .def("backlog", &transmitter::backlog, "PDUs that wait to be sent.");

    sender_class<framer>(m, "framer");

    block_class<receiver>(m, "receiver")
        .def(py::init(&make_listener<receiver>))
        .def("set_code", &set_code<receiver>, "code"_a, SET_CODE)
        .def("stats", &stats<receiver>, "Counts of bursts, packets and failures.")
        .def("user_stats",
             &user_stats,
             "For each of 8 uplink users, the counts of its packets and failures.");

    block_class<link_layer>(m, "link_layer")
        .def(py::init(&make_listener<link_layer>))
        .def("stats",
             &layer_stats,
             "The mode, the SNR at the peer, and counts of packets.")
        .def("max_packet", &link_layer::max_packet, "In bytes.")
        .def("modem_settings",
             &modem_settings,
             "The keywords for its transmitter and its receiver.");

    block_class<deframer>(m, "deframer")
        .def(py::init(&make_listener<deframer>))
        .def("set_code", &set_code<deframer>, "code"_a, SET_CODE)
        .def("stats",
             &stats<deframer>,
             "Counts of bursts, frames (as packets) and failures.");
}

} // namespace gr::stbc
