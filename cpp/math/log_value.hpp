#pragma once

// The type in which every method reports a result together with its error, and the one place where
// a result is refused for being inaccurate.

#include <algorithm>
#include <cmath>

#include "runtime/constants.hpp"
#include "runtime/errors.hpp"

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

  /// Below the first logarithm a double begins to lose digits, and below the second it is zero.
  static constexpr double log_subnormal = -708, log_underflow = -750;
  /// Beyond this size of a logarithm, its own rounding is more than a tolerance can allow for.
  static constexpr double large_log = 200;

  /// The result of a method that does not apply.
  static constexpr LogValue unknown() { return {infinity, infinity}; }

  /// exp(log_scale) * sum, where the sum has the absolute error `noise`.
  static LogValue of_sum(double log_scale, double sum, double noise) {
    if (!std::isfinite(log_scale + sum + noise) || !(noise > 0)) return unknown();
    if (sum > noise) return {log_scale + std::log(sum), noise / sum};
    return {log_scale + std::log(2 * noise), 1};
  }

  double absolute_error() const { return std::exp(log) * std::min(error, 1.0); }

  /// Whether the error meets a tolerance, which grows in proportion to a large logarithm.
  bool within(double tolerance) const {
    return error < 1 && error <= tolerance * std::max(1.0, std::abs(log) / large_log);
  }

  /// Whether the number is zero as a double, however large its error.
  bool underflows() const { return log < log_underflow; }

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

  friend LogValue operator+(const LogValue& a, const LogValue& b) {
    if (a.log < b.log) return b + a;
    if (b.log == -infinity || a.log == infinity) return a;
    const double ratio = std::exp(b.log - a.log);
    return {a.log + std::log1p(ratio), (a.error + ratio * std::min(b.error, 1.0)) / (1 + ratio)};
  }

  friend LogValue operator*(const LogValue& a, const LogValue& b) {
    return {a.log + b.log, a.error + b.error};
  }

  /// A bound on the divisor gives none on the quotient.
  friend LogValue operator/(const LogValue& a, const LogValue& b) {
    if (b.error >= 1) return unknown();
    return {a.log - b.log, a.error + b.error + epsilon * std::abs(b.log)};
  }

  // The accuracy gate. Each of these throws a ConvergenceError unless the error is within the
  // tolerance. `what` names the number in the message, in parts as `message` takes them.

  template <class... Words>
  double checked_log(double tolerance, const Words&... what) const {
    if (within(tolerance)) return log;
    throw ConvergenceError(message(what..., " is not known accurately: its logarithm is ", log,
                                   ", give or take ", error, ", and the limit is ", tolerance));
  }

  /// For a caller to whom any number that underflows is as good as another.
  template <class... Words>
  double checked_log_or_bound(double tolerance, const Words&... what) const {
    return underflows() ? log : checked_log(tolerance, what...);
  }

  /// The number itself. One too small for a double to hold all its digits needs none.
  template <class... Words>
  double checked_value(double tolerance, const Words&... what) const {
    if (log < log_subnormal) return error < 1 ? std::exp(log) : 0;
    return std::exp(checked_log(tolerance, what...));
  }
};

}  // namespace firstpassage
