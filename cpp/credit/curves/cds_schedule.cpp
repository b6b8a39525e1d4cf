#include "credit/curves/cds_schedule.hpp"

#include <algorithm>
#include <cmath>

namespace firstpassage::credit {
namespace {

using std::chrono::days;

constexpr double days_a_year = 365, quarter_in_years = 0.25;
constexpr std::chrono::months coupon_period{3};

}  // namespace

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
  periods_ = std::size_t((last_coupon_month(eve) - first_month_) / coupon_period) + 1;
}

CdsSchedule::Period CdsSchedule::period(std::size_t i) const {
  if (!valuation_date_) {
    const double start = double(i) * quarter_in_years;
    const double end = std::min(start + quarter_in_years, maturity_);
    return {start, end, end, end - start};
  }
  const bool is_last = i + 1 == periods_;
  const auto month = first_month_ + int(i) * coupon_period;
  const Date a = coupon_date(month),
             b = is_last ? maturity_date() : coupon_date(month + coupon_period);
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
    : growth_(1 / discount(schedule.settlement())), accrued_(schedule.accrued()) {
  double earlier = 0;
  for (std::size_t i = 0; i < schedule.periods(); ++i) {
    const auto [start, end, paid, accrual] = schedule.period(i);
    periods_.push_back({start, end, earlier});
    earlier += accrual * discount(paid);
  }
  total_ = clean(earlier);
}

}  // namespace firstpassage::credit
