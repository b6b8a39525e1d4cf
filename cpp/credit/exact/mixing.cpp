#include "credit/exact/mixing.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "math/gauss_panel.hpp"
#include "math/roots.hpp"
#include "math/special.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::credit::exact {
namespace {

constexpr std::size_t most_nodes = 1 << 26;

/// Where a panel from `from` ends: at `limit`, or where it is `length` deviations long.
/// `information(to)` bounds the information up to `to`.
template <class Information>
double panel_end(double from, double limit, double length, Information information) {
  const auto allowed = [&](double trial) { return length / std::sqrt(information(from + trial)); };
  double too_long = limit - from, safe = allowed(too_long);
  if (safe >= too_long) return limit;
  // A bisection in which each trial and what it allows bracket the answer, so nothing jumps.
  for (int step = 0; step < 2; ++step) {
    const double trial = std::sqrt(safe * too_long), other = allowed(trial);
    safe = std::max(safe, std::min(trial, other));
    too_long = std::min(too_long, std::max(trial, other));
  }
  return from + safe;
}

/// Panels from `low` to `high` for a density that is known up to a factor, with the given mass.
template <class End, class LogDensity>
Rule lay_panels(double low, double high, double mass, End end_after, LogDensity log_density) {
  Rule rule;
  for (double from = low; from < high;) {
    check_interrupt();
    const double to = std::min(end_after(from), high);
    if (!(to > from) || rule.nodes.size() > most_nodes) {
      throw ConvergenceError(message("the quadrature over a common factor stalled at ", from));
    }
    for (std::size_t k = 0; k < gauss_panel::order; ++k) {
      const double x = rule.nodes.emplace_back(from + (to - from) * gauss_panel::nodes()[k]);
      rule.weights.push_back((to - from) * gauss_panel::weights()[k] * std::exp(log_density(x)));
    }
    from = to;
  }
  const double scale = mass / std::accumulate(rule.weights.begin(), rule.weights.end(), 0.0);
  for (double& weight : rule.weights) weight *= scale;
  return rule;
}

/// Equal thresholds, as steps in the factor.
struct FactorStep {
  double middle, sharpness;  ///< the chance is Phi(+-sharpness * (middle - factor))
  double begin, end, own;    ///< outside this window, the step is flat
  double count;
};

/// A bound on phi(x)^2 / (Phi(x) Phi(-x)), the information in one default about its normal's mean.
double probit_information(double x) {
  const double y = (1 - 2 / pi) / 8 * x * x, a = 1 / (1 + y), b = a * a, c = b * b;
  return 2 / pi * c * c;
}

/// For log(U / mean), where U is gamma. Name i has a cumulative hazard of 1 at `centres[i]`.
Rule gamma_rule(double shape, std::span<const double> centres, const Accuracy& accuracy) {
  constexpr double no_default = -30;  // the log of a total hazard that counts as 0
  constexpr double all_default = 5;   // and of a name's that counts as infinite
  constexpr double approach = 0.6;    // the part of the way to a bend that one panel may go
  // exp(-exp(y)) is bounded only within pi / 2 of the real line, which limits panels at its bend.
  const double bend_length = accuracy.panel_length / 2.5;

  const auto log_density = [=](double y) { return shape * (y - std::expm1(y)); };
  const double depth = -std::log(accuracy.negligible);
  const auto excess = [&](double y) { return log_density(y) + depth; };
  const double high = find_root(excess, 0, 2 + std::log1p(depth / shape), "the frailty's range");
  const double rare = find_root(excess, -2 - depth / shape, 0, "the frailty's range");

  const double crowd = std::log(double(centres.size() + 1)) + 1, own_bend = -std::log(shape);
  double first_bend = std::min(own_bend, 0.0);
  for (const double centre : centres) first_bend = std::min(first_bend, centre - crowd);
  const double low = std::max(rare, first_bend + no_default);
  const double idle = low > rare ? std::exp(shape * (low - own_bend) - log_gamma(shape + 1)) : 0;

  const auto end_after = [&](double from) {
    double bend = own_bend - 1;
    for (const double centre : centres) {
      if (from < centre + all_default) bend = std::min(bend, centre - crowd);
    }
    const double limit = from + std::max(bend_length, approach * (bend - from));
    return panel_end(from, limit, accuracy.panel_length, [&](double to) {
      constexpr double most_telling = 0.466;  // the log of the hazard h with the most information
      double sum = shape * std::exp(to);
      for (const double centre : centres) {
        const double h = std::exp(std::clamp(most_telling, from - centre, to - centre));
        if (h > 0 && h < infinity) sum += h / std::expm1(h) * h;
      }
      return sum;
    });
  };
  Rule rule = lay_panels(low, high, 1 - idle, end_after, log_density);
  if (idle > 0) rule.nodes.push_back(-infinity), rule.weights.push_back(idle);
  return rule;
}

}  // namespace

double level_of(double hazard) {
  const double tail = hazard < std::numbers::ln2 ? -std::expm1(-hazard) : std::exp(-hazard);
  const double distance = tail < smallest_normal ? Threshold::sure : normal_isf(tail);
  return hazard < std::numbers::ln2 ? -distance : distance;
}

Rule factor_rule(std::span<const Threshold> thresholds, std::span<const Threshold> edges,
                 const Accuracy& accuracy) {
  const double reach = -level_of(accuracy.negligible);
  std::vector<FactorStep> steps;
  const Threshold* previous = nullptr;
  for (const Threshold& threshold : thresholds) {
    const auto [level, loading, own] = threshold;
    if (loading == 0 || std::abs(level) == Threshold::sure) continue;
    if (previous && *previous == threshold) {
      ++steps.back().count;
      continue;
    }
    // The window also holds the factor's law given a normal on the threshold.
    const double middle = level / loading, spread = reach * own / std::abs(loading);
    const double likely = own > 0 ? level * loading : middle;
    steps.push_back({middle, own > 0 ? std::abs(loading) / own : 0,
                     std::min(middle - spread, likely - reach * own),
                     std::max(middle + spread, likely + reach * own), own, 1});
    previous = &threshold;
  }
  if (steps.empty()) return {{0}, {1}};

  double low = -reach, high = reach;
  for (const auto [level, loading, own] : edges) {
    low = std::min(low, level * loading - reach * own);
    high = std::max(high, level * loading + reach * own);
  }
  const auto end_after = [&](double from) {
    double limit = from + accuracy.panel_length;
    for (const FactorStep& step : steps) {
      if (from >= step.end) continue;
      limit = std::min(limit, std::max(step.begin, from + accuracy.panel_length * step.own));
    }
    return panel_end(from, limit, accuracy.panel_length, [&](double to) {
      double sum = 1;
      for (const auto& [middle, sharpness, begin, end, own, count] : steps) {
        const double distance = sharpness * (std::clamp(middle, from, to) - middle);
        if (from < end && to > begin) {
          sum += count * sharpness * sharpness * probit_information(distance);
        }
      }
      return sum;
    });
  };
  return lay_panels(low, high, 1, end_after, [](double z) { return -z * z / 2; });
}

Rule frailty_rule(const inverse::Frailty& frailty, std::span<const double> log_baselines,
                  const Accuracy& accuracy) {
  Rule all;
  for (const auto& [weight, mean, shape] : frailty.components()) {
    std::vector<double> centres;
    for (std::size_t k = 0; k < log_baselines.size() && shape < infinity; ++k) {
      if (std::isfinite(log_baselines[k])) centres.push_back(-log_baselines[k] - std::log(mean));
    }
    const Rule part = shape < infinity ? gamma_rule(shape, centres, accuracy) : Rule{{0}, {1}};
    for (const double node : part.nodes) all.nodes.push_back(node + std::log(mean));
    for (const double share : part.weights) all.weights.push_back(share * weight);
  }
  return all;
}

}  // namespace firstpassage::credit::exact
