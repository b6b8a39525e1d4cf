#pragma once

// Tranche legs to a few percent, some hundred times faster than the recursion. A fit searches with
// them, and no result is taken from them.
//
// Names are pooled into a few cohorts of like risk. Given the factor and the frailty, the loss is
// taken to be binomial, with the cohorts' mean chance of default; a tranche's expected loss is then
// read from a table of that chance. Its history is a polynomial through four times.

#include <array>
#include <span>
#include <vector>

#include "credit/exact/history.hpp"
#include "credit/exact/mixing.hpp"
#include "credit/portfolio/exposures.hpp"

namespace firstpassage::credit::exact {

class Sketch {
 public:
  Sketch(const SurvivalCurve& curves, const Exposures& pool, std::span<const double> attach,
         std::span<const double> detach, const CdsSchedule& schedule,
         const DiscountCurve& discount);

  std::size_t tranches() const { return widths_.size(); }

  /// For a correlation below 1 and a frailty with atoms alone.
  void legs(double corr, const inverse::Frailty& frailty, std::span<double> protection,
            std::span<double> annuity) const;

 private:
  static constexpr std::size_t times = 4;

  struct Cohort {
    double share = 0;                     ///< of the largest loss
    std::array<double, times> hazards{};  ///< cumulative
  };

  Rule factor_;  ///< the trapezoid rule
  std::vector<Cohort> cohorts_;
  std::vector<double> table_;  ///< tranche losses, in rows by the root of the chance of default
  std::vector<double> widths_;
  Legs legs_;  ///< of a loss of 1 at each of the times
};

}  // namespace firstpassage::credit::exact
