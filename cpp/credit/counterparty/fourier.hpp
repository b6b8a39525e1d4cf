#pragma once

// The value of an option from the moments of the stock, with small relative error at any strike.

#include "math/adaptive_panels.hpp"
#include "math/complex.hpp"
#include "math/log_value.hpp"

namespace firstpassage::credit {

/// exp(-negligible) is below rounding.
inline constexpr double negligible = 40;

/// The number exp(exponent) * factor, and an estimate of the error in the factor.
struct Moment {
  Complex exponent = 0, factor = 1;
  double error = 0;
};

/// A value and an estimate of its absolute error.
struct Approximation {
  double value = 0, error = 0;
  /// The logarithm of an upper bound, for a value that underflows.
  double log_bound = -infinity;

  bool meets(Tolerance goal) const {
    return error <= goal.relative * std::abs(value) + goal.absolute + smallest_normal;
  }

  /// For a value that cannot be negative.
  LogValue as_log() const {
    if (value > error) return {std::log(value), error / value};
    return {std::max(std::log(2 * error), log_bound), 1};
  }

  Approximation operator+(const Approximation& other) const {
    return {value + other.value, error + other.error, add_logs(log_bound, other.log_bound)};
  }
};

/// The law of W = log(stock / strike), by its moments E exp(v W).
class LogMoneyness {
 public:
  struct Outline {
    /// The moments exist for Re v between these, which enclose [0, 1].
    double lowest, highest;
    /// Roughly those of W.
    double mean, deviation;
    /// The variance of an independent Gaussian part of W, which may be zero.
    double gaussian_variance;
    /// The moment at 0, which is below 1 if only some paths count.
    double mass;
  };

  virtual ~LogMoneyness() = default;

  virtual Outline outline() const = 0;
  virtual Moment moment(Complex v) = 0;
  /// A cheap estimate of the logarithm of a real moment, which may be too high but not far too low.
  virtual double log_bound(double v) = 0;
};

/// E max(side * (exp(W) - 1), 0): a call for side 1 and a put for side -1, in units of the strike.
/// The goal says how hard to try. The result may miss it.
Approximation option_value(LogMoneyness& law, double side, Tolerance goal);

}  // namespace firstpassage::credit
