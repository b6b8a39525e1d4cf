#pragma once

#include "runtime/constants.hpp"

namespace firstpassage::credit::exact {

/// How finely the exact method works. docs/methods/tranches.md gives the measured errors.
struct Accuracy {
  double negligible;      ///< a probability that may be left out
  double panel_length;    ///< of a Gauss panel, in deviations of the narrowest peak inside it
  double time_tolerance;  ///< for the interpolation of a swap's expected loss over time
  double grid_points;     ///< the fewest for amounts that share no unit
  double finest_unit;     ///< a common unit serves if it is at least this part of a grid's step
};

inline constexpr Accuracy for_losses{1e-60, 6, 0, 1 << 15, 1. / 16};
inline constexpr Accuracy for_swaps{1e-12, 9, 1e-6, 1 << 11, 1. / 16};
/// For the search of a fit. Times are not refined, so prices are smooth in the parameters.
inline constexpr Accuracy for_search{1e-7, 16, infinity, 1 << 6, 1. / 2};

}  // namespace firstpassage::credit::exact
