#include "credit/curves/cds_schedule.hpp"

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

void RunningLegs::set_exponent(double x) {
  exponent_ = x;
  decay_ = std::exp(-x);
  if (std::abs(x) < 0.05) {
    static constexpr double series[] = {-1. / 45360, 1. / 5760, -1. / 840, 1. / 144,
                                        -1. / 30,    1. / 8,    -1. / 3,   1. / 2};
    first_moment_ = 0;
    for (const double term : series) first_moment_ = first_moment_ * x + term;
    mean_ = decay_ + x * first_moment_;
  } else {
    mean_ = -std::expm1(-x) / x;
    first_moment_ = (mean_ - decay_) / x;
  }
}

}  // namespace firstpassage::credit
