#pragma once

// Swaps on a book: premiums as for a CDS, on the notional that is still outstanding. The legs
// are clean and at cash settlement, as the swap's schedule defines those.

#include <span>
#include <vector>

#include "credit/curves/cds_schedule.hpp"
#include "credit/portfolio/exposures.hpp"

namespace firstpassage::credit {

/// The means of a swap's legs over the scenarios, and the covariance of those means.
struct SwapLegs {
  double protection, annuity;
  double protection_variance, annuity_variance, covariance;
};

/// Covers the part of a sum that lies between two levels.
struct Tranche {
  double attach, detach;
  CdsSchedule schedule;
};

/// An n-th-to-default swap is the tranche from n - 1 to n of the number of defaults. It pays the
/// loss of the n-th name, per unit of notional. Names that default at the same instant do so in any
/// order with equal chance, so each of their ranks pays their mean loss.
///
/// The simulation must reach the horizon of every schedule.
std::vector<SwapLegs> price_baskets(const Simulation& simulation, std::span<const double> recovery,
                                    std::span<const Tranche> swaps, const DiscountCurve& discount);

/// Tranches of the losses of a `pool`, whose positions are long and have notionals that sum to 1.
/// Recoveries write the pool down from the top, as in the index tranches, and so do positions that
/// mature. The legs are fractions of the pool too.
std::vector<SwapLegs> price_tranches(const Simulation& simulation, const Exposures& pool,
                                     std::span<const Tranche> swaps, const DiscountCurve& discount);

}  // namespace firstpassage::credit
