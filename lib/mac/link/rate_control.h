// SPDX-License-Identifier: GPL-3.0-or-later
// Chooses the mode with the most expected goodput, from the peer's reports and the
// losses.
#pragma once

#include "mode_table.h"

#include <deque>

namespace gr::stbc::mac {

struct choice {
    const mode* used;
    double chance; // that a burst arrives
};

class rate_control
{
public:
    explicit rate_control(const mode_table& table);

    // Each code's effective SNR at the peer. A burst that is chosen now meets the channel
    // `delay` seconds after the one that was measured.
    void take_report(const std::vector<double>& effective_db, double delay, double now);
    void take_outcome(const choice& made, bool has_arrived);
    bool has_report() const { return !d_reports.empty(); }

    // As if the SNR were lower by the margin.
    choice choose(double margin_db) const;

private:
    struct report {
        double time;
        std::vector<double> effective_db;
    };

    // A regression of each report, y, on the one that was the delay earlier, x. In slow
    // fading it predicts the last report, and in fast fading the mean and its scatter.
    struct predictor {
        double x = 0, y = 0, xx = 0, xy = 0, yy = 0; // running means
        double correction_db = 0;                    // that the losses have asked for

        void add(double earlier, double later, double weight);
        // The mean and the standard deviation.
        std::pair<double, double> predict(double last) const;
    };

    const mode_table* d_table;
    std::deque<report> d_reports;
    std::vector<predictor> d_predictors;
    double d_n_pairs = 0;
};

} // namespace gr::stbc::mac
