#pragma once

#include <optional>
#include <span>
#include <vector>

#include "credit/curves/cds_schedule.hpp"

namespace firstpassage::credit {

/// A par spread is the coupon at which the upfront is zero. A conventional spread is the par spread
/// of the flat hazard rate that gives the contract, at its coupon, the same upfront.
enum class Quotation { par, conventional, upfront };

/// Quotes with a row for each curve and a column for each maturity. A NaN value is no quote.
struct Quotes {
  Quotation quotation;
  std::optional<Date> valuation_date;
  std::span<const double> maturities;  ///< ascending: one row, or one for each curve
  std::span<const double> values;
  std::span<const double> coupons;   ///< one for each value, or none for par spreads
  std::span<const double> recovery;  ///< one for each curve
};

/// A quote that no hazard rate can match, given the quotes before it.
struct InfeasibleQuote {
  std::size_t curve, tenor;
  double bound;  ///< the nearest feasible quote, in the same quotation, or NaN if there is none
  /// Whether it matures by the last quote's knot, so that only `bound` is feasible.
  bool is_pinned;
};

/// Fills `hazards`, which end at the contracts' knots, so that each curve reprices its quotes. A
/// curve stops at its first infeasible quote, and keeps the rate that it had. Returns those quotes.
std::vector<InfeasibleQuote> bootstrap(const Quotes& quotes, const DiscountCurve& discount,
                                       std::span<double> hazards, int threads);

/// The conventional spread of each upfront, or NaN where no flat hazard rate gives it.
void conventional_spreads(const Quotes& upfronts, const DiscountCurve& discount,
                          std::span<double> spreads, int threads);

}  // namespace firstpassage::credit
