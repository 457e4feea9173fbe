// SPDX-License-Identifier: GPL-3.0-or-later
// Chooses the mode with the most expected goodput.
#include "rate_control.h"

#include <algorithm>
#include <cmath>

namespace gr::stbc::mac {
namespace {

// Seconds over which the fading's statistics are taken, and in which a correction fades.
constexpr double MEMORY = 3, CORRECTION_MEMORY = 20;
// The width of a code's waterfall, with the error of one report.
constexpr double LEAST_DEVIATION_DB = 0.7;
// A correction moves by this for each burst more or less that is lost than was expected.
// A larger step would chase each fade.
constexpr double STEP_DB = 0.15, LEAST_CORRECTION_DB = -3, MOST_CORRECTION_DB = 12;
// Under this chance no mode is worth more than the fallback.
constexpr double LEAST_CHANCE = 0.1;

} // namespace

void rate_control::predictor::add(double earlier, double later, double weight)
{
    x += weight * (earlier - x);
    y += weight * (later - y);
    xx += weight * (earlier * earlier - xx);
    xy += weight * (earlier * later - xy);
    yy += weight * (later * later - yy);
}

std::pair<double, double> rate_control::predictor::predict(double last) const
{
    // Until the reports vary by more than their own error, the last one counts.
    const double prior = 0.1, of_x = xx - x * x, of_y = yy - y * y, shared = xy - x * y,
                 slope = std::clamp((shared + prior) / (of_x + prior), 0.0, 1.0),
                 left = std::max(of_y - 2 * slope * shared + slope * slope * of_x, 0.0);
    return { y + slope * (last - x) - correction_db,
             std::hypot(std::sqrt(left), LEAST_DEVIATION_DB) };
}

rate_control::rate_control(const mode_table& table)
    : d_table(&table), d_predictors(table.n_codes())
{
}

void rate_control::take_report(const std::vector<double>& effective_db,
                               double delay,
                               double now)
{
    const double elapsed = has_report() ? now - d_reports.back().time : 0;
    d_reports.push_back({ now, effective_db });
    while (d_reports.size() > 2 && d_reports[1].time < now - delay)
        d_reports.pop_front();
    d_n_pairs++;
    const double weight = std::max(1 / d_n_pairs, 1 - std::exp(-elapsed / MEMORY));
    for (size_t i = 0; i < d_predictors.size(); i++) {
        d_predictors[i].add(d_reports.front().effective_db[i], effective_db[i], weight);
        d_predictors[i].correction_db *= std::exp(-elapsed / CORRECTION_MEMORY);
    }
}

void rate_control::take_outcome(const choice& made, bool has_arrived)
{
    double& correction_db = d_predictors[made.used->place].correction_db;
    correction_db = std::clamp(correction_db + STEP_DB * (made.chance - has_arrived),
                               LEAST_CORRECTION_DB,
                               MOST_CORRECTION_DB);
}

choice rate_control::choose(double margin_db) const
{
    choice best = { &d_table->modes().front(), LEAST_CHANCE };
    if (!has_report())
        return best;
    double most = 0;
    for (const mode& each : d_table->modes()) {
        const auto [mean, deviation] =
            d_predictors[each.place].predict(d_reports.back().effective_db[each.place]);
        const auto chance_with = [&, mean = mean, deviation = deviation](double margin) {
            return std::erfc((each.needed_db + margin - mean) / (deviation * M_SQRT2)) /
                   2;
        };
        const double chance = chance_with(margin_db);
        if (chance > LEAST_CHANCE && chance * each.bytes_per_second > most) {
            most = chance * each.bytes_per_second;
            best = { &each, chance_with(0) };
        }
    }
    return best;
}

} // namespace gr::stbc::mac
