#pragma once

// Contracts of several maturities share all their periods but the last, so one pass through time
// values them all. Each reads its protection at its maturity, and its premiums where its last
// period ends.
//
// Stored runs hold a hash of their hazard rates. For par spreads of year-fraction contracts, the
// sums here and in the bootstrap must therefore keep their order.

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include "credit/curves/cds_schedule.hpp"

namespace firstpassage::credit {

/// A stretch with one forward rate, inside one period.
struct Segment {
  double begin, end, forward;
  double accrued;  ///< the years of premium that a default at `begin` pays
  double premium;  ///< the years that survival to `end` earns, valued then: 0 inside a period

  double length() const { return end - begin; }
};

/// The legs over the first segments of a strip, as they stand where the last of those ends.
struct LegsSoFar {
  std::size_t segments = 0;
  double protection = 0;  ///< per unit of loss
  double premiums = 0;    ///< in years, without what survivors owe for the running period
  double weight = 1;      ///< survival times discount
};

/// In closed form, for a hazard that is constant on each segment.
class RunningLegs : public LegsSoFar {
 public:
  void advance(const Segment& segment, double hazard) {
    const double length = segment.length();
    if (const double x = (hazard + segment.forward) * length; x != exponent_) set_exponent(x);
    const double defaults = weight * hazard * length;
    protection += defaults * mean_;
    weight *= decay_;
    premiums += defaults * (segment.accrued * mean_ + length * first_moment_) +
                (segment.premium > 0 ? segment.premium * weight : 0);
  }

  /// Legs that count from here on, per unit of `weight`.
  RunningLegs restarted() const {
    RunningLegs fresh;
    fresh.segments = segments;
    return fresh;
  }

 private:
  // Dated periods differ in length, so this is the bootstrap's inner loop: it has to be inlined.
  void set_exponent(double x) {
    constexpr double cancels_below = 0.05;
    exponent_ = x;
    decay_ = std::exp(-x);
    if (std::abs(x) < cancels_below) {
      static constexpr double series[] = {-1. / 45360, 1. / 5760, -1. / 840, 1. / 144,
                                          -1. / 30,    1. / 8,    -1. / 3,   1. / 2};
      first_moment_ = 0;
#pragma GCC unroll 8
      for (const double term : series) first_moment_ = first_moment_ * x + term;
      mean_ = decay_ + x * first_moment_;
    } else {
      mean_ = -std::expm1(-x) / x;
      first_moment_ = (mean_ - decay_) / x;
    }
  }

  // exp(-x), and the integrals of exp(-x u) and u exp(-x u) over [0, 1]. Segments are often alike,
  // so these are kept.
  double exponent_ = 0, decay_ = 1, mean_ = 1, first_moment_ = 0.5;
};

/// The legs of one contract as of today, with the premiums in years and none handed back.
struct DirtyLegs {
  double protection, premiums;
};

/// The legs of one contract as they are quoted: per unit of loss and of coupon, at cash settlement.
struct CleanLegs {
  double protection, annuity;

  /// Infinite if the premium handed back is worth more than all that is paid.
  double par_spread(double loss) const { return loss * protection / std::max(annuity, 0.0); }
  double upfront(double loss, double coupon) const { return loss * protection - coupon * annuity; }
};

class CdsStrip {
 public:
  struct Contract {
    double maturity, knot, accrued;         ///< as in its schedule
    std::size_t protected_for, paying_for;  ///< numbers of segments
    double balance;  ///< the years of premium that survivors of `paying_for` still owe
  };

  /// `maturities` ascend. Segments also end at each of `cuts`, or by default at the contracts'
  /// knots.
  CdsStrip(std::span<const double> maturities, std::optional<Date> valuation_date,
           const DiscountCurve& discount, std::optional<std::vector<double>> cuts = {});

  std::size_t size() const { return contracts_.size(); }
  const Contract& operator[](std::size_t k) const { return contracts_[k]; }
  double settlement_discount() const { return settlement_discount_; }

  /// The legs of contract k. `advance(running, segment)` takes `running` over a segment, and
  /// `running` is left where later contracts can carry on from it.
  template <class Running, class Advance>
  DirtyLegs value(std::size_t k, Running& running, const Advance& advance) const {
    const auto run = [&](Running& legs, std::size_t count) {
      for (; legs.segments < count; ++legs.segments) advance(legs, segments_[legs.segments]);
    };
    const Contract& contract = contracts_[k];
    run(running, std::min(contract.protected_for, contract.paying_for));
    Running protecting = running, paying = running;
    run(protecting, contract.protected_for);
    run(paying, contract.paying_for);
    return {protecting.protection, paying.premiums + contract.balance * paying.weight};
  }

  CleanLegs settle(std::size_t k, DirtyLegs legs) const {
    return {legs.protection / settlement_discount_,
            CdsSchedule::day_count * legs.premiums / settlement_discount_ - contracts_[k].accrued};
  }

 private:
  std::size_t segments_until(double t) const;
  double balance(const CdsSchedule::Period& last, const DiscountCurve& discount) const;

  std::vector<Segment> segments_;
  std::vector<Contract> contracts_;
  double settlement_discount_;
};

}  // namespace firstpassage::credit
