#include "credit/exact/sketch.hpp"

#include <algorithm>
#include <cmath>

#include "math/special.hpp"
#include "runtime/sorting.hpp"

namespace firstpassage::credit::exact {
namespace {

constexpr std::array time_shares{0.12, 0.4, 0.75, 1.0};
/// Where cohorts end, as shares of the names by rising risk. The riskiest differ most.
constexpr std::array cohort_ends{0.2, 0.5, 0.75, 0.9, 0.97, 1.0};
constexpr std::size_t table_rows = 512;
constexpr double most_trials = 1e4;  // of the binomial law: more would change nothing
constexpr double factor_reach = 4.8;
constexpr std::size_t factor_nodes = 40;

/// Phi to 1e-6, from a table.
double rough_normal_cdf(double x) {
  constexpr double reach = 8, per_unit = 256;
  static const auto table = [] {
    std::vector<double> values;
    for (double x = -reach; x <= reach + 1 / per_unit; x += 1 / per_unit) {
      values.push_back(std::erfc(-x / std::numbers::sqrt2) / 2);
    }
    return values;
  }();
  const double position = (std::min(std::max(x, -reach), reach) + reach) * per_unit;
  const int k = int(position);
  return table[k] + (position - k) * (table[k + 1] - table[k]);
}

/// E max(X - level, 0) for X ~ Binomial(n, p).
double binomial_excess(double n, double p, double level) {
  const auto at_least = [=](double k, double trials) {
    if (k <= 0 || k > trials) return double(k <= 0);
    return incomplete_beta(k, trials - k + 1, p);
  };
  const double first = std::floor(level) + 1;
  return n * p * at_least(first - 1, n - 1) - level * at_least(first, n);
}

}  // namespace

Sketch::Sketch(const SurvivalCurve& curves, const Exposures& pool, std::span<const double> attach,
               std::span<const double> detach, const CdsSchedule& schedule,
               const DiscountCurve& discount) {
  constexpr double spacing = 2 * factor_reach / (factor_nodes - 1);
  for (std::size_t k = 0; k < factor_nodes; ++k) {
    const double z = factor_.nodes.emplace_back(double(k) * spacing - factor_reach);
    factor_.weights.push_back(spacing * inv_sqrt_two_pi * std::exp(-z * z / 2));
  }

  const double horizon = schedule.horizon();
  // With maturing positions, a name's chance is its expected loss over its largest.
  const auto size_of = [&](Case name) { return pool.steps(name).front().loss; };
  const auto expected_loss = [&](Case name, double t) {
    double sum = 0, before = 0;
    for (const auto& step : pool.steps(name)) {
      const double chance = curves.at(Quantity::cdf, name, std::min(step.until, t));
      sum += step.loss * (chance - before);
      before = chance;
    }
    return sum;
  };
  std::vector<Case> by_risk;
  double total = 0, squares = 0;
  for (Case name = 0; name < pool.names(); ++name) {
    if (size_of(name) == 0) continue;
    by_risk.push_back(name);
    total += size_of(name), squares += size_of(name) * size_of(name);
  }
  sort_by(by_risk, [&](Case name) { return expected_loss(name, horizon) / size_of(name); });
  for (std::size_t next = 0; const double end : cohort_ends) {
    Cohort cohort;
    std::array<double, times> losses{};
    for (; double(next) < end * double(by_risk.size()); ++next) {
      cohort.share += size_of(by_risk[next]) / total;
      for (std::size_t j = 0; j < times; ++j) {
        losses[j] += expected_loss(by_risk[next], time_shares[j] * horizon) / total;
      }
    }
    if (cohort.share == 0) continue;
    for (std::size_t j = 0; j < times; ++j) {
      cohort.hazards[j] = -std::log1p(-std::min(losses[j] / cohort.share, 1 - epsilon));
    }
    cohorts_.push_back(cohort);
  }

  const double trials = total > 0 ? std::min(std::round(total * total / squares), most_trials) : 1;
  const double unit = std::max(total / trials, smallest_normal);
  for (std::size_t row = 0; row < table_rows + 2; ++row) {
    const double chance = std::min(std::pow(double(row) / table_rows, 2), 1.0);
    for (std::size_t m = 0; m < attach.size(); ++m) {
      table_.push_back(unit * (binomial_excess(trials, chance, attach[m] / unit) -
                               binomial_excess(trials, chance, detach[m] / unit)));
    }
  }

  const auto lagrange_basis = [&](double t) {
    Values values;
    for (const double node : time_shares) {
      double value = t / horizon / node;
      for (const double other : time_shares) {
        if (other != node) value *= (t / horizon - other) / (node - other);
      }
      values.push_back(value);
    }
    return values;
  };
  legs_ = legs_of(lagrange_basis, std::array{0.0, horizon}, {}, schedule, discount, 1);
  for (std::size_t m = 0; m < attach.size(); ++m) widths_.push_back(detach[m] - attach[m]);
}

void Sketch::legs(double corr, const inverse::Frailty& frailty, std::span<double> protection,
                  std::span<double> annuity) const {
  const double own = std::sqrt(1 - corr), slope = std::sqrt(corr) / own;
  std::ranges::fill(protection, 0);
  for (std::size_t m = 0; m < tranches(); ++m) annuity[m] = widths_[m] * legs_.riskless;
  std::vector<double> lost(tranches());
  for (std::size_t j = 0; j < times; ++j) {
    std::array<double, cohort_ends.size()> baselines;
    for (std::size_t c = 0; c < cohorts_.size(); ++c) {
      baselines[c] = std::exp(frailty.log_baseline(cohorts_[c].hazards[j]));
    }
    std::ranges::fill(lost, 0);
    for (const auto& [probability, value, shape] : frailty.components()) {
      std::array<double, factor_nodes> chances{};
      for (std::size_t c = 0; c < cohorts_.size(); ++c) {
        const double level = level_of(value * baselines[c]) / own, share = cohorts_[c].share;
        for (std::size_t k = 0; k < factor_nodes; ++k) {
          chances[k] += share * rough_normal_cdf(level - slope * factor_.nodes[k]);
        }
      }
      for (std::size_t k = 0; k < factor_nodes; ++k) {
        const double position = std::sqrt(chances[k]) * table_rows;
        const double weight = probability * factor_.weights[k], part = position - int(position);
        const double *below = &table_[int(position) * tranches()], *above = below + tranches();
        for (std::size_t m = 0; m < tranches(); ++m) {
          lost[m] += weight * (below[m] + part * (above[m] - below[m]));
        }
      }
    }
    for (std::size_t m = 0; m < tranches(); ++m) {
      protection[m] += legs_.protection[j] * lost[m];
      annuity[m] -= legs_.premiums_missed[j] * lost[m];
    }
  }
}

}  // namespace firstpassage::credit::exact
