#include "credit/exact/copula.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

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
Means over_factor(const LatticeSum& sum, const Question& question, const Rule& rule, int threads) {
  constexpr std::size_t least_part = 128, most_parts = 32;
  const std::size_t nodes = rule.nodes.size();
  const std::size_t grain = least_part * (nodes / (least_part * most_parts) + 1);
  std::vector<Means> parts((nodes + grain - 1) / grain);
  parallel_for(nodes, grain, threads, [&](std::size_t begin, std::size_t end) {
    const auto factors = std::span(rule.nodes).subspan(begin, end - begin);
    const auto weights = std::span(rule.weights).subspan(begin, end - begin);
    parts[begin / grain] = simd::dispatch(
        [&](auto isa) { return RecursionKernels<isa>::run(sum, question, factors, weights); });
  });
  for (std::size_t k = 1; k < parts.size(); ++k) add_scaled(parts[0], parts[k], 1, 1);
  return std::move(parts[0]);
}

}  // namespace

Copula::Copula(const SurvivalCurve& curves, std::span<const double> loadings,
               const inverse::Frailty& frailty)
    : curves_(curves),
      factor_(
          joint::FactorModel::from_loadings(loadings.size(), {loadings.begin(), loadings.end()})),
      frailty_(frailty.with_unit_mean()) {}

Means Copula::means(const LatticeSum& sum, std::span<const Payoff> payoffs,
                    const Accuracy& accuracy, int threads, const HazardSpeed& speed) const {
  std::vector<Threshold> thresholds;
  // Of the outcomes that are defaults. A pace is how fast the probability of one moves.
  std::vector<std::size_t> rows;
  std::vector<double> log_baselines, paces;
  double last_hazard = not_a_number, log_baseline = 0;
  for (Case name = 0; const auto [until, amount] : sum.outcomes()) {
    const double own = std::max(factor_.own[name], speed ? least_own : 0);
    thresholds.push_back({Threshold::sure, factor_.loadings[name], own});
    if (until == infinity) {
      ++name;
      continue;
    }
    const double hazard = 0 - curves_.at(Quantity::logsf, name, until);
    if (std::exchange(last_hazard, hazard) != hazard) {
      log_baseline = hazard < certain_hazard ? frailty_.log_baseline(hazard) : infinity;
    }
    rows.push_back(thresholds.size() - 1);
    log_baselines.push_back(log_baseline);
    if (speed) paces.push_back(speed(name, until) * std::exp(-hazard));
  }
  const Rule states = frailty_rule(frailty_, log_baselines, accuracy);

  // The log of a state's weight among the defaults that happen at a baseline, up to a constant.
  const auto log_weight = [&](std::size_t state, std::size_t k) {
    const double log_frailty = states.nodes[state];
    return std::log(states.weights[state]) + log_frailty - std::exp(log_frailty + log_baselines[k]);
  };
  std::vector<double> log_totals(paces.size(), -infinity);
  for (std::size_t k = 0; k < paces.size(); ++k) {
    for (std::size_t state = 0; state < states.nodes.size(); ++state) {
      log_totals[k] = add_logs(log_totals[k], log_weight(state, k));
    }
  }

  Means total;
  std::vector<double> speeds(speed ? thresholds.size() : 0);
  for (std::size_t state = 0; state < states.nodes.size(); ++state) {
    std::vector<Threshold> edges;
    double level = 0;
    for (std::size_t k = 0; k < rows.size(); ++k) {
      if (k == 0 || log_baselines[k] != log_baselines[k - 1]) {
        const bool is_certain = log_baselines[k] == infinity;
        level = is_certain ? Threshold::sure
                           : level_of(std::exp(states.nodes[state] + log_baselines[k]));
      }
      thresholds[rows[k]].level =
          speed ? std::clamp(level, -farthest_level, farthest_level) : level;
      if (!speed || log_totals[k] == -infinity) continue;
      const double share = std::exp(log_weight(state, k) - log_totals[k]);
      speeds[rows[k]] = paces[k] * share;
      if (share > accuracy.negligible) edges.push_back(thresholds[rows[k]]);
    }
    const Means given = over_factor(sum, {thresholds, payoffs, speeds, accuracy.negligible},
                                    factor_rule(thresholds, edges, accuracy), threads);
    add_scaled(total, given, states.weights[state], speed ? 1 : states.weights[state]);
  }
  return total;
}

}  // namespace firstpassage::credit::exact
