#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "credit/portfolio/exposures.hpp"

namespace firstpassage::credit {

/// Columns with a row for each scenario.
struct Outcomes {
  std::vector<double> loss, defaults, weight;
  std::vector<std::int64_t> stratum;
};

/// Columns with a row for each default, ordered by scenario and name.
struct DefaultEvents {
  std::vector<std::int64_t> scenario, name;
  std::vector<double> time;
};

Outcomes scenario_outcomes(const Simulation& simulation, const Exposures& exposures,
                           DefaultEvents* events = nullptr);

/// How scenarios are classed and weighed. A loss is in class k if it is above k of the ascending
/// `bounds`. Sums are kept as whole numbers of a unit, so that they add up in any order.
struct LossClasses {
  std::span<const double> bounds;
  std::span<const double> units, square_units;  ///< by class
  double calibration;                           ///< see `calibrated`
  std::size_t groups;                           ///< of adjoining strata
};

/// The parts of a book are its names, and then any sectors.
struct Parts {
  std::span<const std::int64_t> sector;  ///< of each name, or empty
  std::span<const double> scale;         ///< by part: at least what it can gain or lose
};

/// With x what a part loses over its scale, and w the scenario's weight, sums w x by group, and
/// then w^2 x and w^2 x^2. Fills classes x parts x (groups + 2).
void losses_by_part(const Simulation& simulation, const Exposures& exposures, const Parts& parts,
                    const LossClasses& classes, std::span<std::int64_t> sums);

}  // namespace firstpassage::credit
