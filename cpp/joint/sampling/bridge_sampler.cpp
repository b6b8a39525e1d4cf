#include "joint/sampling/bridge_sampler.hpp"

#include <cmath>

namespace firstpassage::joint {
namespace {

bool columns_keep_their_signs(const FactorModel& model) {
  for (std::size_t factor = 0; factor < model.factors; ++factor) {
    bool positive = false, negative = false;
    for (std::size_t name = 0; name < model.names; ++name) {
      const double loading = model.loadings[name * model.factors + factor];
      positive |= loading > 0;
      negative |= loading < 0;
    }
    if (positive && negative) return false;
  }
  return true;
}

/// The lowest correlation if it is negative, or a bound where there are too many pairs to try.
double most_opposed(const FactorModel& model) {
  constexpr std::size_t searchable_names = 256;
  if (columns_keep_their_signs(model)) return 0;
  if (model.names > searchable_names) return -model.strongest;
  double lowest = 0;
  for (std::size_t i = 0; i < model.names; ++i) {
    for (std::size_t j = 0; j < i; ++j) lowest = std::min(lowest, model.correlation(i, j));
  }
  return lowest;
}

// The bias of a joint hit is largest near 0.7. Above that, what needs resolving is the ever
// smaller chance that one name hits without the other.
int depth_for_strength(double strongest) {
  if (strongest == 0) return 0;
  if (strongest <= 0.1) return 3;
  if (strongest <= 0.65) return 4;
  if (strongest <= 0.9) return 5;
  return strongest <= 0.97 ? 6 : 8;
}

}  // namespace

// These depths keep the relative bias of a joint hit by two names of 0.1% each near 0.25%. See
// docs/methods/correlated-brownian.md for the measurements.
//
// Opposed names hit at different times, and the first has to be early enough to leave time for the
// second.
int default_bridge_depth(const FactorModel& factors, std::optional<double> lowest_correlation) {
  const double opposed = lowest_correlation ? *lowest_correlation : most_opposed(factors);
  const int needed = opposed < -0.5 ? 8 : opposed < -0.1 ? 6 : 0;
  return std::max(depth_for_strength(factors.strongest), needed);
}

Bridge::Bridge(BridgeModel model)
    : BridgeModel(std::move(model)),
      deviation(clocks.advances.size()),
      share(clocks.advances.size()),
      scatter(clocks.advances.size()),
      total(clocks.names()) {
  for (std::size_t i = clocks.advances.size(); i-- > 0;) {
    const double advance = clocks.advances[i];
    if (advance == 0) continue;
    double& remaining = total[i % total.size()];
    const double later = remaining;
    remaining += advance;
    deviation[i] = std::sqrt(advance);
    share[i] = advance / remaining;
    scatter[i] = std::sqrt(share[i] * later);
  }
}

}  // namespace firstpassage::joint
