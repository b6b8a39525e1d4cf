#pragma once

// Tranches and baskets in the copula, on the contracts of credit/portfolio/basket.hpp.

#include <span>
#include <vector>

#include "credit/curves/cds_schedule.hpp"
#include "credit/exact/copula.hpp"
#include "credit/portfolio/exposures.hpp"

namespace firstpassage::credit::exact {

/// What swaps that are priced together share.
struct Pricing {
  const Copula& copula;
  const CdsSchedule& schedule;
  const DiscountCurve& discount;
  int threads;
};

/// A value for each swap. Derivatives follow, if asked for: a row of swaps for each name.
struct SwapValues {
  std::vector<double> protection, annuity;
  bool is_on_grid = false;  ///< whether the amounts shared no unit
};

enum class Task {
  price,
  price_on_coarser_grid,
  search,        ///< a rough price
  differentiate  ///< as each name's hazard rate rises at all times
};

/// The positions of the `pool` are long, and their notionals sum to 1.
SwapValues tranche_values(const Pricing& pricing, const Exposures& pool,
                          std::span<const double> attach, std::span<const double> detach,
                          Task task);

/// If recoveries differ, no name may have a certain default before the maturity.
SwapValues basket_values(const Pricing& pricing, std::span<const double> recovery,
                         std::span<const double> ranks);

}  // namespace firstpassage::credit::exact
