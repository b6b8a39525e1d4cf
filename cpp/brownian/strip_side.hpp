#pragma once

#include "laws/exit.hpp"

namespace firstpassage::brownian {

/// The exit at 0 of unit Brownian motion from the strip (0, 1). It starts at w = 1 - far, and its
/// drift is normal with mean v and deviation e. Everything but the moments is a logarithm.
struct StripSide {
  double w, far, v, e;

  StripSide mirrored() const { return {far, w, -v, e}; }

  double log_density(double u) const;
  double log_cdf(double u) const;
  double log_tail(double u) const;
  double log_probability() const;
  double log_laplace(double s) const;
  /// Both given an exit at 0.
  double mean() const;
  double variance() const;
};

/// An exact draw of the exit by either side, where `lower` is 0. The drift must be fixed.
ExitDraw draw_strip_exit(const StripSide& lower, RandomStream& random);

/// The probability that a Brownian bridge from `from` to `to` in time u stays in the strip.
double bridge_stays(double from, double to, double u);

}  // namespace firstpassage::brownian
