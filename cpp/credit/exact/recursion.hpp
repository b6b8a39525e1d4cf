#pragma once

// Given the factor and the frailty, names are independent, and the law of a sum is built up one
// name at a time (Andersen, Sidenius and Basu, "All your hedges in one basket", 2003):
//
//   law[i + 1](x) = sum over name i's atoms a of  p(a) law[i](x - shift(a))
//
// A payoff runs through the same steps backwards, as its mean given the sum so far:
//
//   mean[i](x) = sum over a of  p(a) mean[i + 1](x + shift(a))
//
// The sum over x of law[i](x) mean[i + 1](x + shift(a)) is then the payoff's mean given atom a, for
// all names in one pass. Every term is positive, so tails keep their digits. Dividing a name back
// out of the final law, which is the usual way, does not.

#include <span>
#include <vector>

#include "credit/exact/lattice.hpp"
#include "credit/exact/mixing.hpp"
#include "runtime/dispatch.hpp"

namespace firstpassage::credit::exact {

/// A value for each point of a lattice. The last one holds from there on.
using Payoff = std::vector<double>;

/// What to find for each name and payoff, in one state of the frailty.
struct Question {
  std::span<const Threshold> thresholds;  ///< of default by the `until` of each outcome
  std::span<const Payoff> payoffs;
  /// How fast the probability of default by each outcome's `until` moves: the result is then how
  /// fast the payoff's mean does. With none, it is the mean of the name's amount times the payoff,
  /// which must have a value for every point.
  std::span<const double> speeds;
  double negligible;
};

/// Means over the factor.
struct Means {
  std::vector<double> law;      ///< by point, with all from the cap on in the last
  std::vector<double> by_name;  ///< names x payoffs
};

template <simd::Isa>
struct RecursionKernels {
  static Means run(const LatticeSum& sum, const Question& question, std::span<const double> factors,
                   std::span<const double> weights);
};

}  // namespace firstpassage::credit::exact
