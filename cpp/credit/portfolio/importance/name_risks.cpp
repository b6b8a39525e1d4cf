#include "credit/portfolio/importance/name_risks.hpp"

#include <cmath>
#include <numbers>

#include "math/special.hpp"

namespace firstpassage::credit {

std::vector<double> chances_by_step(const SurvivalCurve& curves, const Exposures& exposures,
                                    double horizon) {
  std::vector<double> chances;
  for (Case name = 0; name < curves.size(); ++name) {
    for (const auto& step : exposures.steps(name)) {
      chances.push_back(curves.at(Quantity::cdf, name, std::min(step.until, horizon)));
    }
  }
  return chances;
}

NameRisks::NameRisks(std::span<const double> chances_by_step, const Exposures& exposures)
    : chance(exposures.names()), loss(exposures.names()), loss_variance(exposures.names()) {
  const auto chance_by = [&](const auto& step) {
    return chances_by_step[&step - exposures.steps().data()];
  };
  for (Case name = 0; name < exposures.names(); ++name) {
    const double total = chance[name] = chance_by(exposures.steps(name).back());
    if (total == 0) continue;
    double before = 0, mean = 0, square = 0;
    for (const auto& step : exposures.steps(name)) {
      const double until = chance_by(step) / total;
      mean += (until - before) * step.loss;
      square += (until - before) * step.loss * step.loss;
      before = until;
    }
    if (total == 1) {
      certain_loss += mean;
    } else {
      loss[name] = mean;
      loss_variance[name] = std::max(square - mean * mean, 0.0);
    }
  }
}

double normal_chance(double threshold) { return std::erfc(-threshold / std::numbers::sqrt2) / 2; }

double normal_threshold(double below, double above) {
  const double tail = std::min(below, above);
  const double size = tail > 0 ? normal_isf(tail) : 40;
  return below < above ? -size : size;
}

}  // namespace firstpassage::credit
