#pragma once

// A sum of long and short amounts, in which cancellation leaves no rounding noise behind.
//
// In doubles 0.1 + 0.2 - 0.3 is 6e-17, which would count as a loss, and 1e6 + 0.1 - 1e6 is not 0.1.
// The additions are therefore compensated (Knuth's two-sum), which leaves only the rounding of the
// terms themselves. A total that is within that of a short decimal number, such as 0, is taken to
// be that number.

#include <cmath>

#include "runtime/constants.hpp"

namespace firstpassage::credit {

class NetSum {
 public:
  /// `gross` is the size of the numbers that `amount` was computed from.
  void add(double amount, double gross) {
    const double sum = sum_ + amount, taken = sum - sum_;
    dropped_ += (sum_ - (sum - taken)) + (amount - taken);
    sum_ = sum;
    gross_ += gross;
  }

  double gross() const { return gross_; }
  double total() const { return sum_ + dropped_; }

  /// The total without its noise.
  double net() const {
    const double sum = total(), noise = term_rounding * gross_;
    if (std::abs(sum) <= noise) return 0;
    double scale = 1;
    while (scale < largest_exact_power && scale * gross_ < short_decimal) scale *= 10;
    const double decimal = std::rint(sum * scale) / scale;
    return std::abs(decimal - sum) <= noise ? decimal : sum;
  }

 private:
  static constexpr double term_rounding = 8 * epsilon;  // a few operations on typed numbers
  static constexpr double short_decimal = 1e11;         // twelve digits of the gross amount
  static constexpr double largest_exact_power = 1e22;

  double sum_ = 0, dropped_ = 0, gross_ = 0;
};

}  // namespace firstpassage::credit
