#include "inverse/frailty.hpp"

#include <algorithm>
#include <cmath>

#include "math/log_value.hpp"
#include "math/roots.hpp"

namespace firstpassage::inverse {

double Frailty::averaged_hazard(double log_baseline) const {
  if (std::isnan(log_baseline)) return log_baseline;
  double defaulted = 0, log_survival = -infinity;
  for (const auto& [weight, mean, shape] : components_) {
    const double hazard = mean == 0 ? 0
                          : shape == infinity
                              ? mean * std::exp(log_baseline)
                              : shape * add_logs(0, std::log(mean / shape) + log_baseline);
    defaulted -= weight * std::expm1(-hazard);
    log_survival = add_logs(log_survival, std::log(weight) - hazard);
  }
  return defaulted < 0.5 ? -std::log1p(-defaulted) : -log_survival;
}

double Frailty::log_baseline(double averaged) const {
  if (!(averaged > 0) || averaged == infinity) return std::log(averaged);
  if (const auto& [weight, mean, shape] = components_.front(); components_.size() == 1) {
    if (shape == infinity) return std::log(averaged / mean);
    return averaged / shape + std::log(-std::expm1(-averaged / shape) * shape / mean);
  }
  // By Jensen's inequality, averaging lowers the hazard.
  double mean = 0;
  for (const Component& component : components_) mean += component.weight * component.mean;
  const double below = std::log(averaged / mean) - 2;
  const auto excess = [&](double rise) {
    return std::min(averaged_hazard(below + rise) / averaged - 1, 1e3);
  };
  return below + find_root_above(excess, 1, "a baseline hazard");
}

}  // namespace firstpassage::inverse
