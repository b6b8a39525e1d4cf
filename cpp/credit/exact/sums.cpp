#include "credit/exact/sums.hpp"

#include <algorithm>
#include <utility>

namespace firstpassage::credit::exact {
namespace {

using Step = Exposures::Step;

/// `amounts(first, step)` gives what a name adds if it defaults on a step, and if it survives to a
/// time in it.
template <class Amounts>
Outcomes outcomes_by(const Exposures& exposures, double t, Amounts amounts) {
  Outcomes outcomes;
  outcomes.reserve(exposures.steps().size() + exposures.names());
  for (std::size_t name = 0; name < exposures.names(); ++name) {
    const auto steps = exposures.steps(name);
    for (const Step& step : steps) {
      const auto [on_default, on_survival] = amounts(steps.front(), step);
      outcomes.push_back({std::min(step.until, t), on_default});
      if (step.until < t) continue;
      outcomes.push_back({infinity, on_survival});
      break;
    }
  }
  return outcomes;
}

std::pair<double, double> repayments(const Step& first, const Step& step) {
  const double matured = (first.loss + first.recovered) - (step.loss + step.recovered);
  return {matured + step.recovered, matured};
}

Grid grid_for(const Outcomes& losses, bool coarser) {
  const Grid grid = Grid::of(losses, infinity, for_losses);
  return coarser ? grid.coarser() : grid;
}

}  // namespace

Outcomes defaults_by(std::size_t names, double t) {
  Outcomes outcomes;
  for (std::size_t name = 0; name < names; ++name) {
    outcomes.insert(outcomes.end(), {{t, 1}, {infinity, 0}});
  }
  return outcomes;
}

Outcomes losses_by(const Exposures& exposures, double t) {
  return outcomes_by(exposures, t,
                     [](const Step&, const Step& step) { return std::pair(step.loss, 0.0); });
}

Outcomes repayments_by(const Exposures& pool, double t) { return outcomes_by(pool, t, repayments); }

Outcomes every_repayment(const Exposures& pool) {
  Outcomes outcomes;
  for (std::size_t name = 0; name < pool.names(); ++name) {
    for (const Step& step : pool.steps(name)) {
      const auto [on_default, on_survival] = repayments(pool.steps(name).front(), step);
      outcomes.insert(outcomes.end(), {{0, on_default}, {step.until, on_survival}});
    }
  }
  return outcomes;
}

double largest_sum(const Outcomes& outcomes) {
  double sum = 0, largest = -infinity;
  for (const auto [until, amount] : outcomes) {
    largest = std::max(largest, amount);
    if (until == infinity) sum += std::exchange(largest, -infinity);
  }
  return sum;
}

LossLaw loss_law(const Copula& copula, const Exposures& exposures, double horizon, bool coarser,
                 int threads) {
  const Outcomes losses = losses_by(exposures, horizon);
  LossLaw result{{}, {}, grid_for(losses, coarser)};
  const LatticeSum sum(losses, result.grid, infinity);
  const std::vector<double> law = copula.means(sum, {}, for_losses, threads).law;
  for (std::size_t x = 0; x < law.size(); ++x) {
    if (law[x] == 0) continue;
    result.losses.push_back(sum.value(x));
    result.probabilities.push_back(law[x]);
  }
  return result;
}

std::vector<double> count_law(const Copula& copula, double horizon, int threads) {
  const LatticeSum sum(defaults_by(copula.curves().size(), horizon), {1, true}, infinity);
  std::vector<double> law = copula.means(sum, {}, for_losses, threads).law;
  law.pop_back();
  return law;
}

std::vector<double> tail_losses(const Copula& copula, const Exposures& exposures, double horizon,
                                bool coarser, double quantile, double share, int threads) {
  const Outcomes losses = losses_by(exposures, horizon);
  const Grid grid = grid_for(losses, coarser);
  const LatticeSum sum(losses, grid, quantile + grid.step / 2);
  Payoff in_tail(sum.size() + 1);
  in_tail[sum.size() - 1] = share;
  in_tail.back() = 1;
  Accuracy accuracy = for_losses;
  accuracy.negligible = 1e-30;  // no level leaves a tail below 1e-16
  return copula.means(sum, {&in_tail, 1}, accuracy, threads).by_name;
}

}  // namespace firstpassage::credit::exact
