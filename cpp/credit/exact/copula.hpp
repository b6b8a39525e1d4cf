#pragma once

// The Gaussian copula with one factor and a frailty, with no simulation.
//
// Given the frailty U, name i has defaulted by t with probability 1 - exp(-U L_i(t)), where the
// baseline L_i makes the mean of that over U the name's curve. It has done so if its normal,
// loading * factor + own * noise, is below the quantile of that probability.

#include <functional>
#include <span>

#include "credit/curves/survival_curve.hpp"
#include "credit/exact/recursion.hpp"
#include "joint/sampling/factor_model.hpp"

namespace firstpassage::credit::exact {

/// How fast a name's cumulative hazard at some time moves.
using HazardSpeed = std::function<double(Case name, double time)>;

class Copula {
 public:
  /// The curves must outlive the copula.
  Copula(const SurvivalCurve& curves, std::span<const double> loadings,
         const inverse::Frailty& frailty);

  const SurvivalCurve& curves() const { return curves_; }

  /// The law of a sum, and for each name the mean of its amount times each payoff. With a `speed`,
  /// it is instead the derivative of each payoff's mean as that name's cumulative hazards move.
  Means means(const LatticeSum& sum, std::span<const Payoff> payoffs, const Accuracy& accuracy,
              int threads, const HazardSpeed& speed = {}) const;

 private:
  const SurvivalCurve& curves_;
  joint::FactorModel factor_;
  inverse::Frailty frailty_;
};

}  // namespace firstpassage::credit::exact
