#include "credit/curves/cds_dates.hpp"

namespace firstpassage::credit {
namespace {

using namespace std::chrono;

constexpr months quarter{3}, half_year{6};
constexpr Date first_semiannual_trade = 2015y / December / 21;

Date twentieth(year_month month) { return month / 20; }

/// The month of the last 20th on or before `date`, of those that recur every `cycle` from March.
year_month last_roll(Date date, months cycle) {
  const year_month_day civil = date;
  const year_month latest = civil.year() / civil.month() - months(civil.day() < 20d);
  return latest - (latest.month() - March) % cycle;
}

}  // namespace

Date following(Date date) {
  const weekday day = date;
  return day == Saturday || day == Sunday ? date + (Monday - day) : date;
}

Date cash_settlement(Date trade) {
  for (int step = 0; step < 3; ++step) trade = following(trade + days(1));
  return trade;
}

Date coupon_date(year_month month) { return following(twentieth(month)); }

year_month last_coupon_month(Date date) {
  const year_month month = last_roll(date, quarter);
  return coupon_date(month) <= date ? month : month - quarter;
}

Date standard_maturity(Date trade, months tenor) {
  const months cycle = trade < first_semiannual_trade ? quarter : half_year;
  return twentieth(last_roll(trade, cycle) + quarter + tenor);
}

}  // namespace firstpassage::credit
