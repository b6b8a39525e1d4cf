#pragma once

// When a credit default swap protects and when it pays. With P the discount factor, S survival and
// F = 1 - S, the legs on one unit of notional are
//
//   protection = integral of P dF from 0 to the maturity
//   premiums   = day_count * sum over the periods of
//                accrual P(paid) S(end) + integral over the period of (t - start) P dF
//
// A period runs from the end of the one before it, or from 0. Prices are clean and for cash
// settlement: both legs are divided by P(settlement), and `accrued` comes off the premiums.
//
// The year-fraction contract has periods of 0.25 years and a short last one, each paid at its end.
// It settles at once, with nothing accrued.
//
// The ISDA standard contract counts Actual/365 years from its valuation date. For a period between
// the coupon dates a and b, of which the last b is the maturity:
//
//   paid = following(b),  end = paid - 1 day,  start = a - 1.5 days,  accrual = b - a
//
// The last period accrues one day more. The first is the one that holds the day after the trade.
// The only holidays are weekends.

#include <algorithm>
#include <chrono>
#include <optional>
#include <vector>

#include "credit/curves/discount_curve.hpp"

namespace firstpassage::credit {

using Date = std::chrono::sys_days;

/// The last roll on or before the trade, plus three months, plus the tenor. Contracts roll on
/// 20 March and 20 September, and before 21 December 2015 on 20 June and 20 December too.
Date standard_maturity(Date trade, std::chrono::months tenor);

class CdsSchedule {
 public:
  /// Premiums accrue on Actual/360.
  static constexpr double day_count = 365.0 / 360;

  /// All in years.
  struct Period {
    double start;    ///< a default in the period pays the premium since this time
    double end;      ///< a name that survives this time pays the whole premium
    double paid;     ///< when it does
    double accrual;  ///< the length of that premium
  };

  /// With a date, the standard contract, whose positive maturity is rounded to whole days.
  explicit CdsSchedule(double maturity, std::optional<Date> valuation_date = {});

  std::size_t periods() const { return periods_; }
  Period period(std::size_t i) const;
  Period last_period() const { return period(periods_ - 1); }

  /// When the protection ends.
  double maturity() const { return maturity_; }
  /// The last time at which a default changes a leg: a day after a maturity on a Saturday.
  double horizon() const;
  /// Where a bootstrap ends this contract's hazard rate: a day after a standard one's last payment.
  double knot() const;
  double settlement() const;
  /// The premium that the seller hands back at settlement, per unit of coupon.
  double accrued() const;

 private:
  double years_to(Date date, double more_days = 0) const;
  Date maturity_date() const;

  double maturity_;
  std::optional<Date> valuation_date_;
  std::chrono::year_month first_month_{};
  std::size_t periods_;
};

/// The legs on one unit of notional when the time of its loss is known, per unit of loss and of
/// coupon. They are clean and at cash settlement, and their means are the legs of a single name.
class Premiums {
 public:
  Premiums(const CdsSchedule& schedule, const DiscountCurve& discount);

  /// If the notional is never lost.
  double total() const { return total_; }

  struct WriteDown {
    double protection = 0, premiums_missed = 0;
  };

  /// What its loss at t >= 0 changes, when the discount factor is `discount`.
  WriteDown write_down(double t, double discount) const {
    const double protection = t <= maturity_ ? discount * growth_ : 0;
    if (t >= periods_.back().end) return {protection, 0};
    // Periods last about a quarter, so this guess is at most a step or two out.
    std::size_t i = std::min(std::size_t(4 * t), periods_.size() - 1);
    while (i > 0 && t < periods_[i - 1].end) --i;
    while (t >= periods_[i].end) ++i;
    return {protection, total_ - clean(periods_[i].earlier + (t - periods_[i].start) * discount)};
  }

 private:
  struct Period {
    double start, end;
    double earlier;  ///< the value of the whole premiums before it, in years
  };

  double clean(double years) const { return CdsSchedule::day_count * years * growth_ - accrued_; }

  std::vector<Period> periods_;
  double maturity_, growth_, accrued_, total_;
};

}  // namespace firstpassage::credit
