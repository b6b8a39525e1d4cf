#include "inverse/frailty.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>

#include "math/log_value.hpp"
#include "math/roots.hpp"
#include "runtime/sorting.hpp"

namespace firstpassage::inverse {
namespace {

/// The baseline of a factor with atoms alone. The averaged hazard is concave in it, so Newton's
/// method climbs to it from 0, several times faster than a bracketed search.
std::optional<double> baseline_of_atoms(std::span<const Frailty::Component> atoms,
                                        double averaged) {
  constexpr int most_steps = 60;
  constexpr double last_step = 1e-9;  // relative; the next would be about its square
  const double least = std::ranges::min(atoms, {}, &Frailty::Component::mean).mean;
  double baseline = 0;
  for (int count = 0; count < most_steps; ++count) {
    // Survival is relative to that in the mildest state, and so cannot underflow.
    double defaulted = 0, survived = 0, density = 0;
    for (const auto& [weight, mean, shape] : atoms) {
      const double hazard = (mean - least) * baseline;
      const double lost = hazard < 1 ? -std::expm1(-hazard) : 0;
      const double left = hazard < 1 ? 1 - lost : std::exp(-hazard);
      defaulted += weight * (hazard < 1 ? lost : 1 - left);
      survived += weight * left;
      density += weight * left * mean;
    }
    const double log_survived = defaulted < 0.5 ? std::log1p(-defaulted) : std::log(survived);
    const double step = (averaged - least * baseline + log_survived) * survived / density;
    baseline += step;
    if (!std::isnormal(baseline)) break;
    if (std::abs(step) <= last_step * baseline) return baseline;
  }
  return {};
}

}  // namespace

Frailty Frailty::with_unit_mean() const {
  std::vector<Component> scaled = components_;
  double mean = 0;
  for (const Component& component : scaled) mean += component.weight * component.mean;
  for (Component& component : scaled) component.mean /= mean;
  sort_by(scaled, &Component::mean);
  return Frailty(std::move(scaled));
}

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
  if (std::ranges::all_of(components_, [](const Component& c) { return c.shape == infinity; })) {
    if (const auto baseline = baseline_of_atoms(components_, averaged)) return std::log(*baseline);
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
