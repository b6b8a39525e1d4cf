#pragma once

// The legs of a swap, from what it is expected to have lost by each time.
//
// That expectation F(t) costs a whole recursion, but is smooth between the curves' knots and the
// positions' maturities. It is interpolated there by Chebyshev panels, which are refined until
// their last coefficients are small. A leg is the integral of g dF, where g jumps at every coupon
// date; it is taken of the interpolant, so coupon dates cost no recursions. Panels are polynomials
// in the cube root of t, because F begins with fractional powers of t.

#include <functional>
#include <span>
#include <vector>

#include "credit/curves/cds_schedule.hpp"

namespace firstpassage::credit::exact {

using Values = std::vector<double>;
/// Any number of functions F of time, which are 0 at time 0 and may jump just after an edge.
using History = std::function<Values(double)>;

/// For each function F, at cash settlement.
struct Legs {
  Values protection;       ///< of 1 for each unit that F rises
  Values premiums_missed;  ///< at a coupon of 1, on the notional F
  Values flow;             ///< of a payment at the rate F until the maturity
  double riskless;         ///< the premiums on a notional of 1 that is never lost
};

/// `edges` ascend from 0 to the horizon. The first functions have `tolerances`, for the mean over
/// time of their absolute error; the others are taken at the same times.
Legs legs_of(const History& history, std::span<const double> edges,
             std::span<const double> tolerances, const CdsSchedule& schedule,
             const DiscountCurve& discount, int threads);

}  // namespace firstpassage::credit::exact
