// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks that send and find bursts.
#include "code_blocks.h"

#include <gnuradio/stbc/framer.h>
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

// What both kinds of sender take. A list of codes makes a downlink with one user for
// each.
template <typename Block>
typename Block::sptr make_sender(const py::object& given,
                                 typename Block::options settings,
                                 std::optional<int> users,
                                 int64_t tail)
{
    if (tail < 0)
        throw std::invalid_argument("tail must be a number of samples, from 0");
    settings.tail = tail;
    settings.codes = listed_codes(given);
    settings.link.users =
        users.value_or(std::max<int>(1, static_cast<int>(settings.codes.size())));
    settings.link.downlink |= !settings.codes.empty();
    return Block::make(settings.codes.empty() ? to_code(given) : settings.codes[0],
                       settings);
}

transmitter::sptr make_transmitter(const py::object& given,
                                   int sps,
                                   double peak,
                                   int padding,
                                   const std::string& fec,
                                   std::optional<int> users,
                                   int user,
                                   bool downlink,
                                   int fingers,
                                   int64_t queue_limit,
                                   int packet_size,
                                   const std::string& waveform,
                                   int64_t slot,
                                   int beacon,
                                   bool fills_idle,
                                   bool continuous,
                                   int64_t tail,
                                   bool follow,
                                   const optional_levels& levels)
{
    if (queue_limit < 0)
        throw std::invalid_argument(
            "queue_limit must be a number of bytes, or 0 for none");
    return make_sender<transmitter>(given,
                                    { { sps, 1, user, downlink, fingers },
                                      peak,
                                      padding,
                                      fec,
                                      {},
                                      static_cast<size_t>(queue_limit),
                                      packet_size,
                                      waveform,
                                      { slot, beacon },
                                      fills_idle,
                                      continuous,
                                      0,
                                      follow,
                                      levels.value_or(std::vector<double>()) },
                                    users,
                                    tail);
}

framer::sptr make_framer(const py::object& given,
                         const std::string& waveform,
                         int sps,
                         int blocks,
                         double peak,
                         int padding,
                         std::optional<int> users,
                         int user,
                         bool downlink,
                         int fingers,
                         int64_t slot,
                         int beacon,
                         bool fills_idle,
                         bool continuous,
                         int64_t tail,
                         bool follow,
                         const optional_levels& levels)
{
    return make_sender<framer>(given,
                               { { sps, 1, user, downlink, fingers },
                                 waveform,
                                 blocks,
                                 peak,
                                 padding,
                                 {},
                                 { slot, beacon },
                                 fills_idle,
                                 continuous,
                                 0,
                                 follow,
                                 levels.value_or(std::vector<double>()) },
                               users,
                               tail);
}

template <typename Block>
block_class<Block> sender_class(py::module& m, const char* name, const char* doc)
{
    return block_class<Block>(m, name, doc)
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

} // namespace

void bind_link(py::module& m)
{
    sender_class<transmitter>(
        m, "transmitter", "PDUs or bytes in, bursts out, one stream per antenna.")
        .def(py::init(&make_transmitter),
             "code"_a,
             "sps"_a = 2,
             "peak"_a = 0.7,
             "padding"_a = 16,
             "fec"_a = "none",
             "users"_a = py::none(),
             "user"_a = 0,
             "downlink"_a = false,
             "fingers"_a = 4,
             "queue_limit"_a = transmitter::options().queue_limit,
             "packet_size"_a = transmitter::options().packet_size,
             "waveform"_a = "single",
             "slot"_a = 0,
             "beacon"_a = 0,
             "fills_idle"_a = true,
             "continuous"_a = false,
             "tail"_a = transmitter::options().tail,
             "follow"_a = false,
             "levels"_a = py::none())
        .def("max_payload", &transmitter::max_payload, "In bytes.")
        .def("burst_len",
             &transmitter::burst_len,
             "payload_len"_a,
             "Samples per antenna in a burst.")
        .def("backlog", &transmitter::backlog, "PDUs that wait to be sent.");

    sender_class<framer>(
        m, "framer", "An encoder's streams in, bursts out, one stream per antenna.")
        .def(py::init(&make_framer),
             "code"_a,
             "waveform"_a = "single",
             "sps"_a = 2,
             "blocks"_a = 0,
             "peak"_a = framer::options().peak,
             "padding"_a = framer::options().padding,
             "users"_a = py::none(),
             "user"_a = 0,
             "downlink"_a = false,
             "fingers"_a = 4,
             "slot"_a = 0,
             "beacon"_a = 0,
             "fills_idle"_a = true,
             "continuous"_a = false,
             "tail"_a = framer::options().tail,
             "follow"_a = false,
             "levels"_a = py::none());

    block_class<receiver>(
        m, "receiver", "One stream per antenna in, the PDUs that pass their CRC out.")
        .def(py::init([](const py::object& c,
                         int n_rx,
                         int sps,
                         const optional_text& detector,
                         int users,
                         int user,
                         bool downlink,
                         int fingers,
                         bool symbols,
                         bool only_failures,
                         const std::string& waveform,
                         int64_t slot,
                         int beacon,
                         const std::string& soft,
                         int threads,
                         double budget) {
                 return receiver::make(to_code(c),
                                       { { sps, users, user, downlink, fingers },
                                         n_rx,
                                         detector.value_or(""),
                                         symbols,
                                         only_failures,
                                         waveform,
                                         { slot, beacon },
                                         soft,
                                         threads,
                                         budget });
             }),
             "code"_a,
             "n_rx"_a = 1,
             "sps"_a = 2,
             "detector"_a = py::none(),
             "users"_a = 1,
             "user"_a = 0,
             "downlink"_a = false,
             "fingers"_a = 4,
             "symbols"_a = false,
             "only_failures"_a = false,
             "waveform"_a = "single",
             "slot"_a = 0,
             "beacon"_a = 0,
             "soft"_a = "none",
             "threads"_a = 1,
             "budget"_a = 1.0)
        .def("set_code", &set_code<receiver>, "code"_a, SET_CODE)
        .def("stats", &stats<receiver>, "Counts of bursts, packets and failures.")
        .def("user_stats",
             &user_stats,
             "For each of 8 uplink users, the counts of its packets and failures.")
        .def("_users_heard", [](receiver& block) { return block.stats().users_heard; });

    block_class<deframer>(
        m, "deframer", "One stream per antenna in, what a decoder takes out.")
        .def(py::init([](const py::object& c,
                         int n_rx,
                         const std::string& waveform,
                         int sps,
                         int users,
                         int user,
                         bool downlink,
                         int fingers,
                         bool only_failures,
                         int64_t slot,
                         int beacon) {
                 return deframer::make(to_code(c),
                                       { { sps, users, user, downlink, fingers },
                                         n_rx,
                                         waveform,
                                         only_failures,
                                         { slot, beacon } });
             }),
             "code"_a,
             "n_rx"_a = 1,
             "waveform"_a = "single",
             "sps"_a = 2,
             "users"_a = 1,
             "user"_a = 0,
             "downlink"_a = false,
             "fingers"_a = 4,
             "only_failures"_a = false,
             "slot"_a = 0,
             "beacon"_a = 0)
        .def("set_code", &set_code<deframer>, "code"_a, SET_CODE)
        .def("stats",
             &stats<deframer>,
             "Counts of bursts, frames (as packets) and failures.");
}

} // namespace gr::stbc
