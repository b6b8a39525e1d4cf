#include "credit/portfolio/importance/name_risks.hpp"

#include <boost/math/special_functions/erf.hpp>
#include <cmath>
#include <numbers>

namespace firstpassage::credit {

NameRisks::NameRisks(const SurvivalCurve& curves, const Exposures& exposures, double horizon)
    : chance(curves.size()), loss(curves.size()), loss_variance(curves.size()) {
  for (Case name = 0; name < curves.size(); ++name) {
    const double total = chance[name] = curves.at(Quantity::cdf, name, horizon);
    if (total == 0) continue;
    double before = 0, mean = 0, square = 0;
    for (const auto& step : exposures.steps(name)) {
      const double until =
          step.until < horizon ? curves.at(Quantity::cdf, name, step.until) / total : 1;
      mean += (until - before) * step.loss;
      square += (until - before) * step.loss * step.loss;
      before = until;
    }
    if (total == 1) {
      certain_loss += mean;
      continue;
    }
    loss[name] = mean;
    loss_variance[name] = std::max(square - mean * mean, 0.0);
  }
}

double normal_chance(double threshold) { return std::erfc(-threshold / std::numbers::sqrt2) / 2; }

double normal_threshold(double below, double above) {
  using namespace boost::math::policies;
  const double tail = std::min(below, above);
  const double size =
      tail > 0
          ? std::numbers::sqrt2 * boost::math::erfc_inv(2 * tail, policy<promote_double<false>>())
          : 40;
  return below < above ? -size : size;
}

}  // namespace firstpassage::credit
