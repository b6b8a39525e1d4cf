#pragma once

// The hitting time from a density of starts, by inverting one mixed Laplace transform.
//
// Gauss nodes x_i with masses w_i give the transform L(s) = sum of w_i L(x_i, s). The inverse of L
// is the density of the time, and that of L / s its cdf. All singularities lie on the real axis,
// left of -f, where f is the final hazard. So the trapezoid rule converges fast on the parabola
//
//   s = (vertex + i y)^2 / latest - f,   y = 0, +-step, +-2 step, ...
//
// One set of values of L serves all the times of an interval that ends at `latest`. The terms do
// not cancel if the vertex is near the saddle point of exp(s t) L(s), so an interval is halved
// until its saddles lie close together. Intervals lie on a fixed lattice in log time, and are built
// when first needed: no value depends on what else was asked.

#include <map>

#include "survivors/state_quadrature.hpp"

namespace firstpassage::survivors {

/// Safe to share.
class MixedPassage {
 public:
  /// Both must outlive this.
  MixedPassage(const KilledProcess& process, const StateDensity& density)
      : process_(process), density_(density) {}

  /// The value may be inaccurate, and then says so. It is unknown if the process has no transform.
  LogValue at(HitCurve passage, double elapsed) const;

 private:
  class Interval;

  const KilledProcess& process_;
  const StateDensity& density_;
  mutable std::map<double, std::shared_ptr<const Interval>> intervals_;  ///< by their middles
};

}  // namespace firstpassage::survivors
