#include "credit/exact/swaps.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "credit/exact/history.hpp"
#include "credit/exact/sums.hpp"

namespace firstpassage::credit::exact {
namespace {

using Values = History::Values;

constexpr double share_rounding = 1e-12;  // of a share of the pool
constexpr double small_enough = 1e-9;   // the part of the smallest expected loss that is negligible
constexpr double least_remains = 1e-3;  // the least part of a swap that its annuity is judged by

/// The times between which expected losses are smooth.
std::vector<double> smooth_stretches(const Pricing& pricing,
                                     std::span<const Exposures::Step> steps) {
  const SurvivalCurve& curves = pricing.copula.curves();
  std::vector<double> edges{0, pricing.schedule.horizon()};
  for (Case name = 0; name < curves.size(); ++name) {
    for (const double knot : curves.breakpoints(name)) {
      const double after = std::nextafter(knot, infinity);
      if (curves.hazard(name, knot) != curves.hazard(name, after)) edges.push_back(knot);
    }
  }
  for (const auto& step : steps) edges.push_back(step.until);
  std::erase_if(edges, [&](double t) { return t > pricing.schedule.horizon(); });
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
         std::vector<Layer> layers, const Accuracy& accuracy)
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
  }

  bool is_on_grid() const { return !grid_.is_exact; }

  void coarsen() {
    if (is_on_grid()) grid_ = grid_.coarser();
  }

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

  /// Each layer's mean. Given `speed(name, time)` of the cumulative hazards, the derivatives
  /// follow, as a row of layers for each name.
  Values at(double t, const std::function<double(Case, double)>& speed = {}) const {
    const std::size_t count = layers_.size(), names = speed ? copula_.curves().size() : 0;
    Values values(count * (1 + names));
    if (reached_.empty()) return values;
    const LatticeSum sum(outcomes_at_(t), grid_, cap_);
    std::vector<Payoff> payoffs;
    for (const std::size_t m : reached_) payoffs.push_back(layers_[m].payoff(sum));

    std::vector<double> speeds;
    for (Case name = 0; name < names;) {
      const double until = sum.outcomes()[speeds.size()].until;
      speeds.push_back(until < infinity ? speed(name, until) : 0);
      name += until == infinity;
    }
    const Means means = speed ? copula_.derivatives(sum, payoffs, speeds, accuracy_)
                              : copula_.means(sum, {}, accuracy_, 1);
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
  Layers lost(
      copula, [&](double t) { return losses_by(pool, t); }, losses_by(pool, schedule.horizon()),
      from_below, accuracy);
  Layers repaid(
      copula, [&](double t) { return repayments_by(pool, t); }, every_repayment(pool), from_above,
      accuracy);
  if (task == Task::price_on_coarser_grid) lost.coarsen(), repaid.coarsen();

  std::vector<double> tolerances;
  if (task != Task::search) {
    const Values final_loss = lost.focus(schedule.horizon());
    for (std::size_t m = 0; m < count; ++m) {
      tolerances.push_back(tolerance_for(final_loss[m], from_below[m].width(), accuracy));
    }
    for (const Layer& layer : from_above) {
      tolerances.push_back(tolerance_for(layer.width() / 2, layer.width(), accuracy));
    }
  }
  std::function<double(Case, double)> speed;
  if (task == Task::differentiate) speed = [](Case, double t) { return t; };

  // Rows of losses and of repayments take turns.
  const auto values_at = [&](double t) {
    const Values losses = lost.at(t, speed), repayments = repaid.at(t, speed);
    Values values;
    for (std::size_t row = 0; row < losses.size(); row += count) {
      values.insert(values.end(), &losses[row], &losses[row] + count);
      values.insert(values.end(), &repayments[row], &repayments[row] + count);
    }
    return values;
  };
  const std::vector<double> edges = task == Task::search ? std::vector{0.0, schedule.horizon()}
                                                         : smooth_stretches(pricing, pool.steps());
  const History history(values_at, edges, tolerances, threads);
  const auto [protection, missed, flow] = history.legs(schedule, discount);

  const double riskless = Premiums(schedule, discount).total();
  SwapValues result{{}, {}, lost.is_on_grid() || repaid.is_on_grid()};
  for (std::size_t row = 0; row < protection.size(); row += 2 * count) {
    for (std::size_t m = 0; m < count; ++m) {
      const double whole = row == 0 ? from_below[m].width() * riskless : 0;
      result.protection.push_back(protection[row + m]);
      result.annuity.push_back(whole - missed[row + m] - missed[row + count + m]);
    }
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
  std::function<double(Case, double)> speed;
  if (lowest < highest) {
    speed = [&](Case name, double t) {
      return (highest - recovery[name]) * copula.curves().hazard(name, t);
    };
  }
  const auto values_at = [&](double t) {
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
  const History history(values_at, smooth_stretches(pricing, {}), tolerances, threads);
  const auto [protection, missed, flow] = history.legs(schedule, discount);

  const double riskless = Premiums(schedule, discount).total();
  SwapValues result;
  for (std::size_t m = 0; m < count; ++m) {
    result.protection.push_back((1 - highest) * protection[m] + flow[count + m]);
    result.annuity.push_back(riskless - missed[m]);
  }
  return result;
}

}  // namespace firstpassage::credit::exact
