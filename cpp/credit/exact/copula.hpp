#pragma once

// The Gaussian copula with one factor and a frailty, with no simulation.
//
// Given the frailty U, name i has defaulted by t with probability 1 - exp(-U L_i(t)), where the
// baseline L_i makes the mean of that over U the name's curve. It has done so if its normal,
// loading * factor + own * noise, is below the quantile of that probability.

#include <span>
#include <vector>

#include "credit/curves/survival_curve.hpp"
#include "credit/exact/recursion.hpp"
#include "inverse/frailty.hpp"

namespace firstpassage::credit::exact {

class Copula {
 public:
  /// The curves must outlive the copula.
  Copula(const SurvivalCurve& curves, std::span<const double> loadings,
         const inverse::Frailty& frailty);

  const SurvivalCurve& curves() const { return curves_; }

  /// The law of a sum, and for each name the mean of its amount times each payoff.
  Means means(const LatticeSum& sum, std::span<const Payoff> payoffs, const Accuracy& accuracy,
              int threads) const;

  /// The law of a sum, and for each name the derivative of each payoff's mean when that name's
  /// cumulative hazards, at the `until` of its outcomes, move at the given speeds.
  Means derivatives(const LatticeSum& sum, std::span<const Payoff> payoffs,
                    std::span<const double> hazard_speeds, const Accuracy& accuracy) const;

 private:
  Means integrate(const LatticeSum& sum, std::span<const Payoff> payoffs,
                  std::span<const double> hazard_speeds, const Accuracy& accuracy,
                  int threads) const;

  const SurvivalCurve& curves_;
  std::vector<double> loadings_, own_;
  inverse::Frailty frailty_;
};

}  // namespace firstpassage::credit::exact
