#include "credit/curves/cds_strip.hpp"

namespace firstpassage::credit {
namespace {

/// A period's whole premium, valued at its end.
double premium(const CdsSchedule::Period& period, const DiscountCurve& discount) {
  return period.accrual * discount.between(period.end, period.paid);
}

/// Segments from 0 to `horizon`, on the periods of a contract that lasts longer.
std::vector<Segment> cut_periods(const CdsSchedule& longer, double horizon,
                                 std::vector<double> cuts, const DiscountCurve& discount) {
  cuts.insert(cuts.end(), discount.knots().begin(), discount.knots().end());
  cuts.push_back(horizon);
  std::ranges::sort(cuts);

  std::vector<Segment> segments;
  segments.reserve(longer.periods() + cuts.size());
  auto cut = cuts.begin();
  double begin = 0;
  for (std::size_t i = 0; begin < horizon; ++i) {
    const CdsSchedule::Period period = longer.period(i);
    while (begin < std::min(period.end, horizon)) {
      while (*cut <= begin) ++cut;
      const double end = std::min(*cut, period.end);
      segments.push_back({begin, end, discount.forward(begin), begin - period.start,
                          end == period.end ? premium(period, discount) : 0});
      begin = end;
    }
  }
  return segments;
}

}  // namespace

CdsStrip::CdsStrip(std::span<const double> maturities, std::optional<Date> valuation_date,
                   const DiscountCurve& discount, std::optional<std::vector<double>> cuts) {
  std::vector<CdsSchedule> schedules;
  std::vector<double> ends = cuts.value_or(std::vector<double>());
  for (const double maturity : maturities) {
    const CdsSchedule& schedule = schedules.emplace_back(maturity, valuation_date);
    ends.insert(ends.end(), {schedule.maturity(), schedule.last_period().end});
    if (!cuts) ends.push_back(schedule.knot());
  }
  const double horizon = schedules.back().horizon();
  const CdsSchedule longer(horizon + 1, valuation_date);
  segments_ = cut_periods(longer, horizon, std::move(ends), discount);
  settlement_discount_ = discount(longer.settlement());
  for (const CdsSchedule& schedule : schedules) {
    const CdsSchedule::Period last = schedule.last_period();
    contracts_.push_back({schedule.maturity(), schedule.knot(), schedule.accrued(),
                          segments_until(schedule.maturity()), segments_until(last.end),
                          balance(last, discount)});
  }
}

std::size_t CdsStrip::segments_until(double t) const {
  return std::ranges::upper_bound(segments_, t, {}, &Segment::end) - segments_.begin();
}

double CdsStrip::balance(const CdsSchedule::Period& last, const DiscountCurve& discount) const {
  const double due = premium(last, discount);
  if (last.end == 0) return due;  // on the eve of the maturity
  const Segment& segment = segments_[segments_until(last.end) - 1];
  if (segment.premium > 0) return due - segment.premium;
  // This is `due`, in the order of sums that the hashes need: what a default would pay, and the
  // rest.
  return segment.accrued + segment.length() + (due - (last.end - last.start));
}

}  // namespace firstpassage::credit
