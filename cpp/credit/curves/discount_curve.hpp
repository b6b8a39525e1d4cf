#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

namespace firstpassage::credit {

/// Continuously compounded zero rates, joined by constant forward rates. The first and last zero
/// rates hold before and after the given times.
class DiscountCurve {
 public:
  DiscountCurve(std::span<const double> times, std::span<const double> zero_rates)
      : knots_(times.begin(), times.end()), forwards_{zero_rates.front()}, offsets_{0} {
    for (std::size_t k = 1; k <= times.size(); ++k) {
      const double rate = zero_rates[k - 1];
      const double slope =
          k < times.size() ? (zero_rates[k] - rate) * times[k] / (times[k] - times[k - 1]) : 0;
      forwards_.push_back(rate + slope);
      offsets_.push_back(slope * times[k - 1]);
    }
  }

  std::span<const double> knots() const { return knots_; }

  /// The forward rate just after t.
  double forward(double t) const { return forwards_[piece(t)]; }

  double operator()(double t) const { return std::exp(exponent(t)); }

  /// The value at `from` of one unit paid at `to`.
  double between(double from, double to) const {
    return from == to ? 1 : std::exp(exponent(to) - exponent(from));
  }

 private:
  double exponent(double t) const {
    const std::size_t k = piece(t);
    return offsets_[k] - forwards_[k] * t;
  }

  std::size_t piece(double t) const { return std::ranges::upper_bound(knots_, t) - knots_.begin(); }

  std::vector<double> knots_, forwards_, offsets_;
};

}  // namespace firstpassage::credit
