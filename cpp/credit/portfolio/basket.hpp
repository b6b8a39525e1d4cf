#pragma once

// Swaps on a book: premiums as for a CDS, on the notional that is still outstanding.

#include <span>
#include <vector>

#include "credit/curves/discount_curve.hpp"
#include "credit/portfolio/scenario_scan.hpp"

namespace firstpassage::credit {

/// The means of a swap's legs over the scenarios, and the covariance of those means.
struct SwapLegs {
  double protection, annuity;
  double protection_variance, annuity_variance, covariance;
};

/// Pays the loss of the n-th name to default, per unit of notional.
struct NthToDefault {
  std::size_t n;
  double maturity;
};

/// Covers the book's losses between two fractions of its notional. Recoveries write the book down
/// from the top, as in the index tranches. The legs are fractions of the book too.
struct Tranche {
  double attach, detach, maturity;
};

struct Book {
  std::span<const double> weight;  ///< the names' shares of the notional
  std::span<const double> recovery;
};

/// The simulation must reach the latest maturity.
template <class Swap>
std::vector<SwapLegs> price_swaps(const Simulation& simulation, const Book& book,
                                  std::span<const Swap> swaps, const DiscountCurve& discount);

}  // namespace firstpassage::credit
