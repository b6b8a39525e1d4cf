#include "credit/cds_schedule.hpp"

#include <algorithm>
#include <cmath>

namespace firstpassage::credit {

std::vector<Segment> cds_schedule(const DiscountCurve& discount, double maturity,
                                  std::vector<double> cuts) {
  cuts.insert(cuts.end(), discount.knots().begin(), discount.knots().end());
  for (int k = 1; k * premium_period < maturity; ++k) cuts.push_back(k * premium_period);
  cuts.push_back(maturity);
  std::ranges::sort(cuts);

  std::vector<Segment> segments;
  double begin = 0;
  for (const double end : cuts) {
    if (end <= begin || end > maturity) continue;
    segments.push_back({begin, end, discount.forward(begin), std::fmod(begin, premium_period),
                        std::fmod(end, premium_period) == 0});
    begin = end;
  }
  return segments;
}

void RunningLegs::advance(const Segment& segment, double hazard) {
  const double length = segment.length();
  if (const double x = (hazard + segment.forward) * length; x != exponent_) {
    // The integrals of exp(-x u) and u exp(-x u) over [0, 1].
    exponent_ = x;
    decay_ = std::exp(-x);
    if (std::abs(x) < 0.05) {
      first_moment_ = 0;
      for (const double divisor : {-45360, 5760, -840, 144, -30, 8, -3, 2}) {
        first_moment_ = first_moment_ * x + 1 / divisor;
      }
      mean_ = decay_ + x * first_moment_;
    } else {
      mean_ = -std::expm1(-x) / x;
      first_moment_ = (mean_ - decay_) / x;
    }
  }
  const double defaults = weight * hazard * length;
  protection += defaults * mean_;
  premiums += defaults * (segment.accrued * mean_ + length * first_moment_);
  weight *= decay_;
  if (segment.pays) premiums += premium_period * weight;
  accrued = segment.accrued_after();
}

}  // namespace firstpassage::credit
