#pragma once

#include <algorithm>
#include <cmath>

#include "runtime/constants.hpp"

namespace firstpassage {

/// log(exp(a) + exp(b)).
inline double add_logs(double a, double b) {
  const auto [low, high] = std::minmax(a, b);
  return low == -infinity || high == infinity ? high : high + std::log1p(std::exp(low - high));
}

/// A positive number by its logarithm, with an estimate of its relative error.
///
/// An error of 1 or more means that all digits are lost, and the number is only an upper bound.
struct LogValue {
  double log = -infinity;
  double error = 0;

  /// The result of a method that does not apply.
  static constexpr LogValue unknown() { return {infinity, infinity}; }

  /// exp(log_scale) * sum, where the sum has the absolute error `noise`.
  static LogValue of_sum(double log_scale, double sum, double noise) {
    if (!std::isfinite(log_scale + sum + noise) || !(noise > 0)) return unknown();
    if (sum > noise) return {log_scale + std::log(sum), noise / sum};
    return {log_scale + std::log(2 * noise), 1};
  }

  /// Rounding a large logarithm costs digits by itself, so the tolerance grows with it.
  bool within(double tolerance) const {
    return error < 1 && error <= tolerance * std::max(1.0, std::abs(log) / 200);
  }

  /// Whether the number is zero as a double, however large its error.
  bool underflows() const { return log < -750; }

  /// Takes the other value if it is more accurate, or a tighter bound.
  void improve(const LogValue& other) {
    if (other.error < error || (other.error == error && other.log < log)) *this = other;
  }

  /// One minus this probability.
  LogValue complement() const {
    if (log == -infinity) return {0, 0};
    const double p = std::exp(log);
    if (!(p < 1)) return unknown();
    return {std::log1p(-p), error * p / (1 - p)};
  }
};

}  // namespace firstpassage
