// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks that take a code.
#include "bindings.h"

#include <gnuradio/stbc/decoder.h>
#include <gnuradio/stbc/encoder.h>
#include <gnuradio/stbc/pilots.h>
#include <gnuradio/stbc/receiver.h>
#include <gnuradio/stbc/transmitter.h>

namespace gr::stbc {
namespace {

using optional_text = std::optional<std::string>;

// Empty unless it is a list.
std::vector<code> listed_codes(const py::object& given)
{
    std::vector<code> codes;
    if (py::isinstance<py::list>(given) || py::isinstance<py::tuple>(given))
        for (const auto& each : given)
            codes.push_back(to_code(py::reinterpret_borrow<py::object>(each)));
    return codes;
}

template <typename Block>
bool set_code(Block& block, const py::object& given)
{
    return block.set_code(to_code(given));
}

const char* const SET_CODE =
    "Changes the code at a block or burst boundary; or logs why not, and returns False.";

// A list of codes makes a downlink with one user for each.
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
                                   int64_t tail)
{
    if (queue_limit < 0)
        throw std::invalid_argument(
            "queue_limit must be a number of bytes, or 0 for none");
    if (tail < 0)
        throw std::invalid_argument("tail must be a number of samples, from 0");
    const std::vector<code> codes = listed_codes(given);
    const int count = users.value_or(std::max<int>(1, static_cast<int>(codes.size())));
    return transmitter::make(codes.empty() ? to_code(given) : codes[0],
                             { { sps, count, user, downlink || !codes.empty(), fingers },
                               peak,
                               padding,
                               fec,
                               codes,
                               static_cast<size_t>(queue_limit),
                               packet_size,
                               waveform,
                               { slot, beacon },
                               fills_idle,
                               continuous,
                               static_cast<uint64_t>(tail) });
}

py::dict stats(receiver& block)
{
    const stbc_receiver_stats s = block.stats();
    return py::dict("bursts"_a = s.bursts,
                    "packets"_a = s.packets,
                    "header_failures"_a = s.header_failures,
                    "crc_failures"_a = s.crc_failures,
                    "gaps"_a = s.gaps,
                    "exhausted"_a = s.exhausted,
                    "unknown_formats"_a = s.unknown_formats,
                    "unknown_version"_a = s.unknown_version);
}

} // namespace

void bind_blocks(py::module& m)
{
    block_class<encoder>(
        m, "encoder", "One stream of bits or symbols in, one of samples per antenna out.")
        .def(py::init([](const py::object& c, const std::string& input, bool tag_length) {
                 return encoder::make(to_code(c), input, tag_length);
             }),
             "code"_a,
             "input"_a = "bits",
             "tag_length"_a = false)
        .def("set_code", &set_code<encoder>, "code"_a, SET_CODE);

    block_class<decoder>(
        m,
        "decoder",
        "One stream per antenna in, one of bits, symbols or LLRs per user out.")
        .def(py::init([](const py::object& c,
                         int n_rx,
                         int users,
                         const optional_text& detector,
                         const std::string& output,
                         int fingers,
                         int packet_len,
                         const std::string& csi) {
                 return decoder::make(to_code(c),
                                      n_rx,
                                      users,
                                      detector.value_or(""),
                                      output,
                                      fingers,
                                      packet_len,
                                      csi);
             }),
             "code"_a,
             "n_rx"_a = 1,
             "users"_a = 1,
             "detector"_a = py::none(),
             "output"_a = "bits",
             "fingers"_a = 1,
             "packet_len"_a = 0,
             "csi"_a = "tags")
        .def("set_code", &set_code<decoder>, "code"_a, SET_CODE)
        .def("set_noise_var",
             &decoder::set_noise_var,
             "noise_var"_a,
             "The noise power per sample; 0 has it estimated.")
        .def(
            "set_channel",
            [](decoder& block, const array<stbc_cf>& taps) {
                block.set_channel({ taps.data(), taps.data() + taps.size() });
            },
            "channel"_a,
            "[n_rx, users * n_tx] or [n_rx, users * n_tx, taps].")
        .def("exhausted",
             &decoder::exhausted,
             "Blocks whose sphere search reached its budget.");

    block_class<transmitter>(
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
             "tail"_a = transmitter::options().tail)
        .def(
            "set_code",
            [](transmitter& block, const py::object& given) {
                const std::vector<code> codes = listed_codes(given);
                return codes.empty() ? set_code(block, given) : block.set_code(codes);
            },
            "code"_a,
            SET_CODE)
        .def("dropped",
             &transmitter::dropped,
             "PDUs that had no room, or could not be sent.")
        .def("set_time",
             &transmitter::set_time,
             "now"_a,
             "samp_rate"_a,
             "lead"_a = 0.1,
             "Times every later burst, given the device's time now.")
        .def("has_beacon",
             &transmitter::has_beacon,
             "Whether it follows one, and has not lost it.")
        .def("end_time", &transmitter::end_time, "When the last timed burst ends.")
        .def("max_payload", &transmitter::max_payload, "In bytes.")
        .def("burst_len",
             &transmitter::burst_len,
             "payload_len"_a,
             "Samples per antenna in a burst.")
        .def(
            "signal_power", &transmitter::signal_power, "What a channel's SNR refers to.")
        .def("backlog", &transmitter::backlog, "PDUs that wait to be sent.");

    block_class<pilot_inserter>(
        m, "pilot_inserter", "Puts a pilot after every so many of an encoder's blocks.")
        .def(py::init([](const py::object& c, int blocks, int users, int user) {
                 return pilot_inserter::make(to_code(c), blocks, users, user);
             }),
             "code"_a,
             "blocks"_a = 0,
             "users"_a = 1,
             "user"_a = 0);

    block_class<channel_estimator>(
        m,
        "channel_estimator",
        "Takes the pilots out, and adds a stream of each block's channel.")
        .def(py::init([](const py::object& c, int n_rx, int blocks, int users) {
                 return channel_estimator::make(to_code(c), n_rx, blocks, users);
             }),
             "code"_a,
             "n_rx"_a = 1,
             "blocks"_a = 0,
             "users"_a = 1);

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
                         int threads) {
                 return receiver::make(to_code(c),
                                       { { sps, users, user, downlink, fingers },
                                         n_rx,
                                         detector.value_or(""),
                                         symbols,
                                         only_failures,
                                         waveform,
                                         { slot, beacon },
                                         soft,
                                         threads });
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
             "threads"_a = 1)
        .def("set_code", &set_code<receiver>, "code"_a, SET_CODE)
        .def("stats", &stats, "Counts of bursts, packets and failures.")
        .def("_users_heard", [](receiver& block) { return block.stats().users_heard; });
}

} // namespace gr::stbc
