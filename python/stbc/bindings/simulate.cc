// SPDX-License-Identifier: GPL-3.0-or-later
// The Monte Carlo loop.
#include "blocks/fec.h"
#include "channel_config.h"

namespace gr::stbc {
namespace {

// Returns (sent, errors, squares) for bits, symbols, blocks and trials, then the searches
// cut short.
py::tuple simulate(const code& c,
                   const std::vector<code>& codes,
                   const py::object& settings,
                   const std::string& detector,
                   int users,
                   int user,
                   bool downlink,
                   int fingers,
                   double alpha,
                   uint64_t trials,
                   int blocks_per_trial,
                   bool all_codewords,
                   int packet_size,
                   const std::string& fec,
                   const std::string& waveform,
                   bool counts_one_user,
                   const std::vector<double>& levels)
{
    const channel_config channel(settings);
    const fec_lender lender;
    std::vector<const stbc_code*> own;
    own.reserve(codes.size());
    for (const code& each : codes)
        own.push_back(each.get());
    const stbc_simulation simulation = {
        .channel = channel,
        .detector = c_text(detector),
        .trials = trials,
        .link = { stbc_link_defaults().sps, users, user, downlink, fingers },
        .counts_one_user = counts_one_user,
        .codes = own.empty() ? nullptr : own.data(),
        .levels = levels_of(levels, users),
        .blocks_per_trial = blocks_per_trial,
        .all_codewords = all_codewords,
        .alpha = alpha,
        .packet_size = packet_size,
        .waveform = c_text(waveform),
        .fec_spec = c_text(fec),
        .conv = lender.hooks()
    };
    stbc_counts counts;
    {
        const py::gil_scoped_release unlocked;
        checked(stbc_simulate, c.get(), &simulation, &counts);
    }
    py::list tallies;
    for (const stbc_tally& tally :
         { counts.bits, counts.symbols, counts.blocks, counts.trials })
        tallies.append(py::make_tuple(
            tally.sent, tally.errors, static_cast<uint64_t>(tally.squares)));
    return py::make_tuple(tallies, counts.exhausted);
}

} // namespace

void bind_simulate(py::module& m) { m.def("_simulate", &simulate); }

} // namespace gr::stbc
