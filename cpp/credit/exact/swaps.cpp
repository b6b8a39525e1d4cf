#include "credit/exact/swaps.hpp"

#include <algorithm>

#include "credit/exact/history.hpp"
#include "credit/exact/sums.hpp"

namespace firstpassage::credit::exact {
namespace {

constexpr double share_rounding = 1e-12;  // of a share of the pool
constexpr double small_enough = 1e-9;   // the part of the smallest expected loss that is negligible
constexpr double least_remains = 1e-3;  // the least part of a swap that its annuity is judged by

/// The times between which expected losses are smooth.
std::vector<double> smooth_stretches(const Pricing& pricing,
                                     std::span<const Exposures::Step> steps) {
  const SurvivalCurve& curves = pricing.copula.curves();
  std::vector<double> edges{0, pricing.schedule.horizon()};
  for (Case name = 0; name < curves.size(); ++name) {
    const auto knots = curves.inner_knots(name), rates = curves.rates(name);
    for (std::size_t k = 0; k < knots.size(); ++k) {
      if (rates[k] != rates[k + 1]) edges.push_back(knots[k]);
    }
  }
  for (const auto& step : steps) edges.push_back(step.until);
  std::erase_if(edges, [horizon = edges[1]](double t) { return t > horizon; });
  std::ranges::sort(edges);
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  return edges;
}

/// The part of a sum that lies between two levels.
struct Layer {
  double bottom, top;

  double width() const { return top - bottom; }

  Payoff payoff(const LatticeSum& sum) const {
    Payoff values;
    for (std::size_t x = 0; x <= sum.size() && (x == 0 || sum.value(x - 1) < top); ++x) {
      // A sum that equals the bottom but for rounding must not reach into a layer.
      const double above = sum.value(x) - bottom;
      values.push_back(above > share_rounding * bottom ? std::min(above, width()) : 0);
    }
    return values;
  }
};

/// The expected parts of one sum in several layers, as time passes.
class Layers {
 public:
  using OutcomesAt = std::function<Outcomes(double)>;

  /// `every_amount` has all the amounts that `outcomes_at` can give.
  Layers(const Copula& copula, OutcomesAt outcomes_at, const Outcomes& every_amount,
         std::vector<Layer> layers, const Accuracy& accuracy, bool coarser = false)
      : copula_(copula),
        outcomes_at_(std::move(outcomes_at)),
        layers_(std::move(layers)),
        accuracy_(accuracy) {
    const double largest = largest_sum(every_amount);
    for (std::size_t m = 0; m < layers_.size(); ++m) {
      if (largest <= layers_[m].bottom + share_rounding) continue;
      reached_.push_back(m);
      cap_ = std::max(cap_, layers_[m].top);
    }
    if (!reached_.empty()) grid_ = Grid::of(every_amount, cap_, accuracy);
    if (coarser && is_on_grid()) grid_ = grid_.coarser();
  }

  bool is_on_grid() const { return !grid_.is_exact; }

  /// Looks as far into the tail as the least likely layer needs. Returns the means at the horizon.
  Values focus(double horizon) {
    const Values means = at(horizon);
    const double usual = accuracy_.negligible;
    for (const std::size_t m : reached_) {
      const double needed = small_enough * means[m] / layers_[m].width();
      accuracy_.negligible = std::clamp(needed, for_losses.negligible, accuracy_.negligible);
    }
    return accuracy_.negligible < usual * small_enough ? at(horizon) : means;
  }

  /// Each layer's mean. Given a `speed`, the derivatives follow, as a row of layers for each name.
  Values at(double t, const HazardSpeed& speed = {}) const {
    const std::size_t count = layers_.size(), names = speed ? copula_.curves().size() : 0;
    Values values(count * (1 + names));
    if (reached_.empty()) return values;
    const LatticeSum sum(outcomes_at_(t), grid_, cap_);
    std::vector<Payoff> payoffs;
    for (const std::size_t m : reached_) payoffs.push_back(layers_[m].payoff(sum));
    const Means means =
        copula_.means(sum, {payoffs.data(), speed ? payoffs.size() : 0}, accuracy_, 1, speed);
    for (std::size_t k = 0; k < reached_.size(); ++k) {
      const Payoff& payoff = payoffs[k];
      for (std::size_t x = 0; x < means.law.size(); ++x) {
        values[reached_[k]] += means.law[x] * payoff[std::min(x, payoff.size() - 1)];
      }
      for (Case name = 0; name < names; ++name) {
        values[count * (1 + name) + reached_[k]] = means.by_name[name * payoffs.size() + k];
      }
    }
    return values;
  }

 private:
  const Copula& copula_;
  OutcomesAt outcomes_at_;
  std::vector<Layer> layers_;
  Accuracy accuracy_;
  std::vector<std::size_t> reached_;
  double cap_ = 0;
  Grid grid_{1, true};
};

/// For the history of a layer whose mean ends at `lost`: both legs are to keep their digits.
double tolerance_for(double lost, double width, const Accuracy& accuracy) {
  const double size = std::min(lost, std::max(width - lost, least_remains * width));
  return accuracy.time_tolerance * std::max(size, width * for_losses.negligible / small_enough);
}

}  // namespace

SwapValues tranche_values(const Pricing& pricing, const Exposures& pool,
                          std::span<const double> attach, std::span<const double> detach,
                          Task task) {
  const auto& [copula, schedule, discount, threads] = pricing;
  const Accuracy& accuracy = task == Task::search ? for_search : for_swaps;
  const std::size_t count = attach.size();
  // Losses eat a tranche from below, and repayments from above. The two never meet.
  std::vector<Layer> from_below, from_above;
  for (std::size_t m = 0; m < count; ++m) {
    from_below.push_back({attach[m], detach[m]});
    from_above.push_back({1 - detach[m], 1 - attach[m]});
  }
  const bool coarser = task == Task::price_on_coarser_grid;
  const auto losses_at = [&](double t) { return losses_by(pool, t); };
  const auto repayments_at = [&](double t) { return repayments_by(pool, t); };
  Layers lost(copula, losses_at, losses_at(schedule.horizon()), from_below, accuracy, coarser);
  const Layers repaid(copula, repayments_at, every_repayment(pool), from_above, accuracy, coarser);

  HazardSpeed speed;
  if (task == Task::differentiate) speed = [](Case, double t) { return t; };
  const std::size_t half = count * (speed ? 1 + pool.names() : 1);
  const auto history = [&](double t) {
    Values values = lost.at(t, speed);
    std::ranges::copy(repaid.at(t, speed), std::back_inserter(values));
    return values;
  };
  std::vector<double> edges{0, schedule.horizon()}, tolerances;
  if (task != Task::search) {
    edges = smooth_stretches(pricing, pool.steps());
    const Values final_loss = lost.focus(schedule.horizon());
    tolerances.assign(half + count, infinity);  // derivatives are not judged
    for (std::size_t m = 0; m < count; ++m) {
      const double width = from_below[m].width();
      tolerances[m] = tolerance_for(final_loss[m], width, accuracy);
      tolerances[half + m] = tolerance_for(width / 2, width, accuracy);
    }
  }
  const auto [protection, missed, flow, riskless] =
      legs_of(history, edges, tolerances, schedule, discount, threads);

  SwapValues result{{}, {}, lost.is_on_grid() || repaid.is_on_grid()};
  for (std::size_t i = 0; i < half; ++i) {
    const double whole = i < count ? from_below[i].width() * riskless : 0;
    result.protection.push_back(protection[i]);
    result.annuity.push_back(whole - missed[i] - missed[half + i]);
  }
  return result;
}

SwapValues basket_values(const Pricing& pricing, std::span<const double> recovery,
                         std::span<const double> ranks) {
  const auto& [copula, schedule, discount, threads] = pricing;
  const std::size_t count = ranks.size(), names = recovery.size();
  std::vector<Layer> layers;
  for (const double n : ranks) layers.push_back({n - 1, n});
  const auto defaults_at = [=](double t) { return defaults_by(names, t); };
  Layers triggered(copula, defaults_at, defaults_at(schedule.horizon()), layers, for_swaps);

  // Every default pays the least of the losses. What a name pays beyond that comes at the rate at
  // which its own hazard raises the chance of n defaults, as it is then the n-th.
  const auto [lowest, highest] = std::ranges::minmax(recovery);
  HazardSpeed speed;
  if (lowest < highest) {
    speed = [&](Case name, double t) {
      return (highest - recovery[name]) * copula.curves().hazard(name, t);
    };
  }
  const auto history = [&](double t) {
    Values values = triggered.at(t, speed);
    for (std::size_t i = 2 * count; i < values.size(); ++i) values[count + i % count] += values[i];
    values.resize(2 * count);
    return values;
  };
  const Values chances = triggered.focus(schedule.horizon());
  std::vector<double> tolerances(2 * count);
  for (std::size_t m = 0; m < count; ++m) {
    tolerances[m] = tolerance_for(chances[m], 1, for_swaps);
    tolerances[count + m] = tolerance_for(chances[m] / 2, 1, for_swaps) / schedule.horizon();
  }
  const auto [protection, missed, flow, riskless] =
      legs_of(history, smooth_stretches(pricing, {}), tolerances, schedule, discount, threads);

  SwapValues result;
  for (std::size_t m = 0; m < count; ++m) {
    result.protection.push_back((1 - highest) * protection[m] + flow[count + m]);
    result.annuity.push_back(riskless - missed[m]);
  }
  return result;
}

}  // namespace firstpassage::credit::exact
