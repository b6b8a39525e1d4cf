#include "credit/curves/cds_schedule.hpp"

#include <cmath>

namespace firstpassage::credit {
namespace {

using namespace std::chrono;

constexpr double days_a_year = 365, quarter_in_years = 0.25;
constexpr months quarter{3}, half_year{6};
constexpr Date first_semiannual_trade = 2015y / December / 21;

/// The date itself if it is a weekday, and otherwise the next Monday.
Date following(Date date) {
  const weekday day = date;
  return day == Saturday || day == Sunday ? date + (Monday - day) : date;
}

/// The third weekday after the trade.
Date cash_settlement(Date trade) {
  for (int step = 0; step < 3; ++step) trade = following(trade + days(1));
  return trade;
}

Date coupon_date(year_month month) { return following(month / 20); }

/// The month of the last 20th on or before `date`, of those that recur every `cycle` from March.
year_month last_roll(Date date, months cycle) {
  const year_month_day civil = date;
  const year_month latest = civil.year() / civil.month() - months(civil.day() < 20d);
  return latest - (latest.month() - March) % cycle;
}

/// The March, June, September or December of the last coupon date on or before `date`.
year_month last_coupon_month(Date date) {
  const year_month month = last_roll(date, quarter);
  return coupon_date(month) <= date ? month : month - quarter;
}

}  // namespace

Date standard_maturity(Date trade, months tenor) {
  const months cycle = trade < first_semiannual_trade ? quarter : half_year;
  return (last_roll(trade, cycle) + quarter + tenor) / 20;
}

CdsSchedule::CdsSchedule(double maturity, std::optional<Date> valuation_date)
    : maturity_(maturity), valuation_date_(valuation_date) {
  if (!valuation_date) {
    periods_ = std::size_t(std::ceil(maturity / quarter_in_years));
    return;
  }
  maturity_ = std::max(std::round(maturity * days_a_year), 1.0) / days_a_year;
  // A maturity on a coupon date ends a period, and begins none.
  const Date eve = maturity_date() - days(1);
  first_month_ = last_coupon_month(std::min(*valuation_date + days(1), eve));
  periods_ = std::size_t((last_coupon_month(eve) - first_month_) / quarter) + 1;
}

CdsSchedule::Period CdsSchedule::period(std::size_t i) const {
  if (!valuation_date_) {
    const double start = double(i) * quarter_in_years;
    const double end = std::min(start + quarter_in_years, maturity_);
    return {start, end, end, end - start};
  }
  const bool is_last = i + 1 == periods_;
  const auto month = first_month_ + int(i) * quarter;
  const Date a = coupon_date(month);
  const Date b = is_last ? maturity_date() : coupon_date(month + quarter);
  const Date paid = following(b);
  return {years_to(a, -1.5), years_to(paid, -1), years_to(paid),
          double((b - a).count() + is_last) / days_a_year};
}

double CdsSchedule::horizon() const { return std::max(maturity_, last_period().end); }

double CdsSchedule::knot() const {
  return valuation_date_ ? years_to(following(maturity_date()), 1) : maturity_;
}

double CdsSchedule::settlement() const {
  return valuation_date_ ? years_to(cash_settlement(*valuation_date_)) : 0;
}

double CdsSchedule::accrued() const {
  return valuation_date_ ? day_count * -years_to(coupon_date(first_month_), -1) : 0;
}

double CdsSchedule::years_to(Date date, double more_days) const {
  return (double((date - *valuation_date_).count()) + more_days) / days_a_year;
}

Date CdsSchedule::maturity_date() const {
  return *valuation_date_ + days(std::lround(maturity_ * days_a_year));
}

Premiums::Premiums(const CdsSchedule& schedule, const DiscountCurve& discount)
    : maturity_(schedule.maturity()),
      growth_(1 / discount(schedule.settlement())),
      accrued_(schedule.accrued()) {
  double earlier = 0;
  for (std::size_t i = 0; i < schedule.periods(); ++i) {
    const auto [start, end, paid, accrual] = schedule.period(i);
    periods_.push_back({start, end, earlier});
    earlier += accrual * discount(paid);
  }
  total_ = clean(earlier);
}

}  // namespace firstpassage::credit
