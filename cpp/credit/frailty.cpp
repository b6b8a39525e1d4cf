#include "credit/frailty.hpp"

#include <cmath>

#include "numerics/log_value.hpp"
#include "numerics/roots.hpp"

namespace firstpassage::credit {

double Frailty::averaged_hazard(double baseline) const {
  if (std::isnan(baseline)) return baseline;
  double defaulted = 0, log_survival = -infinity;
  for (const auto& [weight, mean, shape] : components_) {
    const double load = mean > 0 ? mean * baseline : 0;
    const double hazard = shape == infinity ? load : shape * std::log1p(load / shape);
    defaulted -= weight * std::expm1(-hazard);
    log_survival = add_logs(log_survival, std::log(weight) - hazard);
  }
  return defaulted < 0.5 ? -std::log1p(-defaulted) : -log_survival;
}

double Frailty::baseline_hazard(double averaged) const {
  if (!(averaged > 0) || averaged == infinity) return averaged;
  if (const auto& [weight, mean, shape] = components_.front(); components_.size() == 1) {
    return (shape == infinity ? averaged : shape * std::expm1(averaged / shape)) / mean;
  }
  // By Jensen's inequality, averaging lowers the hazard.
  double mean = 0;
  for (const Component& component : components_) mean += component.weight * component.mean;
  const auto excess = [&](double baseline) { return averaged_hazard(baseline) / averaged - 1; };
  double low = averaged / mean / 2;
  for (double stride = 4; low > 0 && low * stride < infinity; stride *= 2) {
    if (excess(low * stride) >= 0) return find_root(excess, low, low * stride, "a baseline hazard");
    low *= stride;
  }
  return low > 0 ? infinity : low;
}

}  // namespace firstpassage::credit
