#pragma once

// Swaps on a book: premiums as for a CDS, on the notional that is still outstanding. The legs
// are clean and at cash settlement, as the swap's schedule defines those.

#include <span>
#include <vector>

#include "credit/curves/cds_schedule.hpp"
#include "credit/curves/discount_curve.hpp"
#include "credit/portfolio/exposures.hpp"
#include "credit/portfolio/scenario_scan.hpp"

namespace firstpassage::credit {

/// The means of a swap's legs over the scenarios, and the covariance of those means.
struct SwapLegs {
  double protection, annuity;
  double protection_variance, annuity_variance, covariance;
};

/// Pays the loss of the n-th name to default, per unit of notional. Names that default at the same
/// instant do so in any order with equal chance, so each of their ranks pays their mean loss.
struct NthToDefault {
  std::size_t n;
  CdsSchedule schedule;
};

/// Covers the book's losses between two fractions of its notional. Recoveries write the book down
/// from the top, as in the index tranches, and so do positions that mature. The legs are fractions
/// of the book too.
struct Tranche {
  double attach, detach;
  CdsSchedule schedule;
};

/// The simulation must reach the horizon of every schedule, and those share their valuation date.
std::vector<SwapLegs> price_baskets(const Simulation& simulation, std::span<const double> recovery,
                                    std::span<const NthToDefault> swaps,
                                    const DiscountCurve& discount);

/// The positions of the `pool` are long, and their notionals sum to 1.
std::vector<SwapLegs> price_tranches(const Simulation& simulation, const Exposures& pool,
                                     std::span<const Tranche> swaps, const DiscountCurve& discount);

}  // namespace firstpassage::credit
