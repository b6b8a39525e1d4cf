#pragma once

// Quadrature over what the names have in common: the normal factor, and the frailty.
//
// As a function of either, the chance of a given loss is a peak with a deviation of about
// 1 / sqrt(I), where I is the Fisher information that the names' defaults hold about it. That
// shrinks with the number of names and as the correlation nears 1, so no fixed rule serves. Gauss
// panels are laid end to end instead, each as long as the information inside it allows. Their ends
// move continuously with the parameters, which keeps finite differences of prices clean.

#include <span>
#include <vector>

#include "credit/exact/accuracy.hpp"
#include "inverse/frailty.hpp"

namespace firstpassage::credit::exact {

/// The event that loading * factor + own * noise is below `level`, where both are standard normal.
struct Threshold {
  double level, loading, own;

  /// A level this far from 0 is always or never reached.
  static constexpr double sure = 1e3;
  bool operator==(const Threshold&) const = default;
};

/// The level below which a normal lies with probability 1 - exp(-hazard).
double level_of(double hazard);

/// Weights sum to 1.
struct Rule {
  std::vector<double> nodes, weights;
};

/// For the standard normal factor. It also covers the factor's law given that a normal lies on its
/// threshold, for each of `edges`.
Rule factor_rule(std::span<const Threshold> thresholds, std::span<const Threshold> edges,
                 const Accuracy& accuracy);

/// For the logarithm of the frailty, which multiplies the given baseline hazards.
Rule frailty_rule(const inverse::Frailty& frailty, std::span<const double> log_baselines,
                  const Accuracy& accuracy);

}  // namespace firstpassage::credit::exact
