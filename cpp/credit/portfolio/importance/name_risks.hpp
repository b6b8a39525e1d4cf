#pragma once

#include <vector>

#include "credit/portfolio/exposures.hpp"

namespace firstpassage::credit {

/// The chance of default by the end of each step of the exposures, or by the horizon.
std::vector<double> chances_by_step(const SurvivalCurve& curves, const Exposures& exposures,
                                    double horizon);

/// All that aiming needs to know of the names, up to the horizon.
struct NameRisks {
  NameRisks(std::span<const double> chances_by_step, const Exposures& exposures);

  std::vector<double> chance;  ///< of default
  /// The mean and variance of what a default loses, which vary with its time. They are 0 for a name
  /// that cannot default or is certain to.
  std::vector<double> loss, loss_variance;
  double certain_loss = 0;
};

/// Phi and its inverse. The latter takes both tails, and gives -40 and 40 for chances of 0 and 1.
double normal_chance(double threshold);
double normal_threshold(double below, double above);

}  // namespace firstpassage::credit
