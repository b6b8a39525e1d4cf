#pragma once

// The contract: premiums quarterly in arrears on Act/360, accrual paid at default, and a short
// last period where the maturity is not a whole number of quarters.

#include <span>
#include <vector>

#include "credit/curves/discount_curve.hpp"

namespace firstpassage::credit {

inline constexpr double premium_period = 0.25;
inline constexpr double day_count = 365.0 / 360;

/// A stretch with one forward rate and no premium date inside.
struct Segment {
  double begin, end, forward;
  double accrued;  ///< years since the last premium date, at `begin`
  bool pays;       ///< whether `end` is a premium date

  double length() const { return end - begin; }
  double accrued_after() const { return pays ? 0 : accrued + length(); }
};

/// Segments from zero to `maturity` that also end at each of `cuts`.
std::vector<Segment> cds_schedule(const DiscountCurve& discount, double maturity,
                                  std::vector<double> cuts);

/// The legs of a contract so far, built up one segment of constant hazard at a time.
class RunningLegs {
 public:
  void advance(const Segment& segment, double hazard) {
    const double length = segment.length();
    if (const double x = (hazard + segment.forward) * length; x != exponent_) set_exponent(x);
    const double defaults = weight * hazard * length;
    protection += defaults * mean_;
    weight *= decay_;
    premiums += defaults * (segment.accrued * mean_ + length * first_moment_) +
                (segment.pays ? premium_period * weight : 0);
    accrued = segment.accrued_after();
  }

  double protection = 0;  ///< per unit of loss
  double premiums = 0;    ///< per unit of spread, in years, without the running period
  double weight = 1;      ///< survival times discount
  double accrued = 0;

  /// The premium leg of a contract that matures here, in years.
  double annuity() const { return premiums + accrued * weight; }

 private:
  void set_exponent(double x);

  // exp(-x), and the integrals of exp(-x u) and u exp(-x u) over [0, 1]. Most segments are alike,
  // so these are kept.
  double exponent_ = 0, decay_ = 1, mean_ = 1, first_moment_ = 0.5;
};

}  // namespace firstpassage::credit
