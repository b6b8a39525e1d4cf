#pragma once

#include <span>
#include <vector>

#include "credit/curves/discount_curve.hpp"

namespace firstpassage::credit {

/// A quote that no hazard rate can match, given the quotes before it.
struct InfeasibleQuote {
  std::size_t curve, tenor;
  double bound;  ///< the lowest feasible quote or the highest, whichever it is beyond
};

/// Fills `hazards` so that each curve reprices its row of `spreads`. A NaN spread is no quote.
/// `tenors` ascend, and are one row or one for each curve. Returns the refusals, in order.
std::vector<InfeasibleQuote> bootstrap(std::span<const double> tenors,
                                       std::span<const double> spreads,
                                       std::span<const double> recovery,
                                       const DiscountCurve& discount, std::span<double> hazards,
                                       int threads);

}  // namespace firstpassage::credit
