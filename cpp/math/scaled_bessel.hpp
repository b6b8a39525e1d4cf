#pragma once

namespace firstpassage {

/// log(exp(-x) I(x)) for the modified Bessel function I of one order >= 0, at any x > 0.
///
/// Boost's I overflows from x = 710 and underflows at large orders; this logarithm does neither.
class LogScaledBessel {
 public:
  explicit LogScaledBessel(double order);

  double operator()(double x) const;

 private:
  double ascending_series(double x) const;
  double uniform_expansion(double x, double radius) const;

  double order_, log_factorial_;
};

}  // namespace firstpassage
