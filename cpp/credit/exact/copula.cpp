#include "credit/exact/copula.hpp"

#include <algorithm>
#include <cmath>

#include "joint/sampling/factor_model.hpp"
#include "math/log_value.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::credit::exact {
namespace {

constexpr double certain_hazard = 746;  // exp of minus this is 0

// A derivative is a mean given that a name's normal lies on its threshold. These limits keep the
// factor's density there within the range of doubles, and give ties at correlation 1 equal shares.
constexpr double farthest_level = 30, least_own = 1e-8;

void add_scaled(Means& total, const Means& part, double law_weight, double by_name_weight) {
  total.law.resize(part.law.size());
  total.by_name.resize(part.by_name.size());
  for (std::size_t x = 0; x < part.law.size(); ++x) total.law[x] += law_weight * part.law[x];
  for (std::size_t i = 0; i < part.by_name.size(); ++i) {
    total.by_name[i] += by_name_weight * part.by_name[i];
  }
}

/// Means over the factor, in parts that do not depend on the threads.
Means over_factor(const LatticeSum& sum, std::span<const Threshold> thresholds, const Rule& rule,
                  const ByName& question, double negligible, int threads) {
  constexpr std::size_t least_part = 128, most_parts = 32;
  const std::size_t nodes = rule.nodes.size();
  const std::size_t grain = least_part * (nodes / (least_part * most_parts) + 1);
  std::vector<Means> parts((nodes + grain - 1) / grain);
  parallel_for(nodes, grain, threads, [&](std::size_t begin, std::size_t end) {
    const Conditions given{thresholds, std::span(rule.nodes).subspan(begin, end - begin),
                           std::span(rule.weights).subspan(begin, end - begin), negligible};
    parts[begin / grain] =
        simd::dispatch([&](auto isa) { return RecursionKernels<isa>::run(sum, given, question); });
  });
  for (std::size_t k = 1; k < parts.size(); ++k) add_scaled(parts[0], parts[k], 1, 1);
  return std::move(parts[0]);
}

/// The log of a state's weight among the defaults that happen at a baseline, up to a constant.
double log_default_weight(const Rule& states, std::size_t state, double log_baseline) {
  const double log_frailty = states.nodes[state];
  return std::log(states.weights[state]) + log_frailty - std::exp(log_frailty + log_baseline);
}

}  // namespace

Copula::Copula(const SurvivalCurve& curves, std::span<const double> loadings,
               const inverse::Frailty& frailty)
    : curves_(curves),
      loadings_(loadings.begin(), loadings.end()),
      own_(joint::FactorModel::from_loadings(loadings.size(), loadings_).own),
      frailty_(frailty.with_unit_mean()) {}

Means Copula::means(const LatticeSum& sum, std::span<const Payoff> payoffs,
                    const Accuracy& accuracy, int threads) const {
  return integrate(sum, payoffs, {}, accuracy, threads);
}

Means Copula::derivatives(const LatticeSum& sum, std::span<const Payoff> payoffs,
                          std::span<const double> hazard_speeds, const Accuracy& accuracy) const {
  return integrate(sum, payoffs, hazard_speeds, accuracy, 1);
}

Means Copula::integrate(const LatticeSum& sum, std::span<const Payoff> payoffs,
                        std::span<const double> hazard_speeds, const Accuracy& accuracy,
                        int threads) const {
  const bool differentiates = !hazard_speeds.empty();
  const Outcomes& outcomes = sum.outcomes();
  std::vector<Threshold> thresholds;
  std::vector<double> hazards, log_baselines;
  std::vector<std::size_t> rows;  // those that are defaults
  double last_hazard = not_a_number, log_baseline = 0;
  for (std::size_t row = 0, name = 0; row < outcomes.size(); ++row) {
    const double own = differentiates ? std::max(own_[name], least_own) : own_[name];
    thresholds.push_back({Threshold::sure, loadings_[name], own});
    if (outcomes[row].until == infinity) {
      ++name;
      continue;
    }
    const double hazard = 0 - curves_.at(Quantity::logsf, name, outcomes[row].until);
    if (hazard != last_hazard) {
      log_baseline = hazard < certain_hazard ? frailty_.log_baseline(hazard) : infinity;
    }
    rows.push_back(row);
    hazards.push_back(last_hazard = hazard);
    log_baselines.push_back(log_baseline);
  }
  const Rule states = frailty_rule(frailty_, log_baselines, accuracy);

  std::vector<double> log_totals(differentiates ? rows.size() : 0, -infinity);
  for (std::size_t k = 0; k < log_totals.size(); ++k) {
    for (std::size_t state = 0; state < states.nodes.size(); ++state) {
      log_totals[k] = add_logs(log_totals[k], log_default_weight(states, state, log_baselines[k]));
    }
  }

  Means total;
  std::vector<double> speeds(hazard_speeds.size());
  std::vector<Threshold> edges;
  for (std::size_t state = 0; state < states.nodes.size(); ++state) {
    std::vector<Threshold> defaults;
    edges.clear();
    double level = 0;
    for (std::size_t k = 0; k < rows.size(); ++k) {
      if (k == 0 || log_baselines[k] != log_baselines[k - 1]) {
        level = log_baselines[k] == infinity
                    ? Threshold::sure
                    : level_of(std::exp(states.nodes[state] + log_baselines[k]));
      }
      Threshold& threshold = thresholds[rows[k]];
      threshold.level = differentiates ? std::clamp(level, -farthest_level, farthest_level) : level;
      defaults.push_back(threshold);
      if (!differentiates || log_totals[k] == -infinity) continue;
      const double share =
          std::exp(log_default_weight(states, state, log_baselines[k]) - log_totals[k]);
      speeds[rows[k]] = hazard_speeds[rows[k]] * std::exp(-hazards[k]) * share;
      if (share > accuracy.negligible) edges.push_back(threshold);
    }
    const Means given = over_factor(sum, thresholds, factor_rule(defaults, edges, accuracy),
                                    {payoffs, speeds}, accuracy.negligible, threads);
    const double weight = states.weights[state];
    add_scaled(total, given, weight, differentiates ? 1 : weight);
  }
  return total;
}

}  // namespace firstpassage::credit::exact
