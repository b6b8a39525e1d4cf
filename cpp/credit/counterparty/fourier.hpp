#pragma once

// The value of an option from the moments of the stock, with small relative error at any strike.
//
// With W = log(stock / strike), a call is
//
//   E max(exp(W) - 1, 0) = (1 / 2 pi i) integral of E exp(v W) / (v (v - 1)) dv
//
// up a vertical line to the right of 1, and a put is the same to the left of 0. We take the line on
// which the moment is lowest, so that the terms hardly cancel, and add the residues of the poles on
// its wrong side. If the option is worth far less than the residues or that moment, we take a line
// on its own side after all.
//
// The midpoint rule with the step h adds copies of the option at strikes 2 pi / h apart in W.
// Gaussian noise ends the integral. With little of it, the rest is summed in bands of frequency,
// each of which holds only what lies beside a kink in the law of W.
// [DP], Proposition 7.2, has the integral, on a fixed line.

#include "levy/exponent.hpp"
#include "math/adaptive_panels.hpp"
#include "math/log_value.hpp"

namespace firstpassage::credit {

/// exp(-negligible) is below rounding.
inline constexpr double negligible = 40;

/// The number exp(exponent) * factor, and an estimate of the error in the factor.
struct Moment {
  Complex exponent = 0, factor = 1;
  double error = 0;

  /// Times exp(power), where the power is a sum of terms of this size, and rounded accordingly.
  Moment times_exp(Complex power, double size) const {
    const double rounding = epsilon * (1 + magnitude(exponent) + size);
    return {exponent + power, factor, error + rounding * magnitude(factor)};
  }

  /// For a real moment.
  double log() const { return exponent.real() + std::log(factor.real()); }
};

inline bool meets(const LogValue& value, Tolerance goal) {
  return value.error <= goal.relative || value.absolute_error() <= goal.absolute + smallest_normal;
}

/// A value of W at which its law would have an atom or would not be smooth, but for Gaussian noise
/// of this standard deviation.
struct Kink {
  double position, blur;
};

/// Where a kink goes on the paths of `loading` times a driver that has not jumped by `time`.
inline Kink driven(Kink kink, const levy::Exponent& psi, double loading, double time) {
  return {kink.position + loading * psi.drift() * time,
          std::hypot(kink.blur, loading * psi.sigma() * std::sqrt(time))};
}

/// The law of W = log(stock / strike), by its moments E exp(v W).
class LogMoneyness {
 public:
  /// Takes the outline below from `free`, the exponent of an independent part of W.
  explicit LogMoneyness(const levy::Exponent& free);
  virtual ~LogMoneyness() = default;

  virtual Moment moment(Complex v) = 0;
  /// A cheap estimate of the logarithm of a real moment, which may be too high but not far too low.
  virtual double log_bound(double v) = 0;

  /// The moments exist for Re v between these, which enclose [0, 1].
  double lowest, highest;
  /// Roughly those of W.
  double mean, deviation;
  /// The standard deviation of an independent Gaussian part of W, which may be zero.
  double noise;
  /// The moment at 0, which is below 1 if only some paths count.
  double mass = 1;
  /// A kink that is left out costs time, not accuracy.
  std::vector<Kink> kinks;

 protected:
  /// Adds `loading` times a driver at `time` to the outline. If that is the time of its default,
  /// the driver is below its start, however far up it may have jumped.
  void add_driver(const levy::Exponent& psi, double loading, double time, bool is_at_default);
};

/// E max(side * (exp(W) - 1), 0): a call for side 1 and a put for side -1, in units of the strike.
/// The goal says how hard to try. The result may miss it.
LogValue option_value(LogMoneyness&& law, double side, Tolerance goal);

}  // namespace firstpassage::credit
