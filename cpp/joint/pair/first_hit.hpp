#pragma once

// The joint law of two hitting times, taken apart by which name hits first.
//
// Name 1 hits first, at time s, and leaves name 2 at the distance y > 0 with density
//
//   q(s, y) = g(s; d1, m1) Normal(y; offset + slope s, c^2 s) A(y r0 / (c s)),
//
// where g is the inverse Gaussian density, c^2 = 1 - rho^2 and A is the wedge kernel. Name 2 then
// goes on alone. Every joint quantity is an integral of q against a function of name 2's own law,
// so nothing is subtracted and small values keep their relative accuracy.

#include "joint/pair/motion.hpp"
#include "joint/pair/wedge_table.hpp"
#include "runtime/dispatch.hpp"

namespace firstpassage::joint {

/// The map to the plane in which the two names are independent.
struct Plane {
  explicit Plane(double rho);

  Opening opening() const;
  /// Of the point at these distances from the own and the other face.
  Bearing bearing(double own, double other) const;
  double radius(double own, double other) const;
  /// The part of `other` that `own` does not explain.
  double residual(double own, double other) const;

  double rho;
  double spread;  ///< c, kept just above zero: at rho = +-1 the formulas then give their limits
};

struct FirstHit {
  /// Both distances are positive.
  FirstHit(Motion first, Motion second, Plane plane);

  Motion first, second;
  double offset, slope, spread;
  double reach;  ///< r0 / c
  WedgeTable wedge;
};

/// What is asked of the second name.
enum class Fate { any, hit_by, clear_until };

/// All in logarithms, and only rough where they fall below `negligible`.
template <simd::Isa>
struct FirstHitKernels {
  /// The joint density at s < t.
  static double log_density(const FirstHit& hit, double s, double t, double negligible);

  /// The chance that the first hit comes between `from` and `to`, and that the second name has the
  /// given fate at `time` >= `to`.
  static double log_probability(const FirstHit& hit, double from, double to, Fate fate, double time,
                                double negligible);

  /// The chance that neither name ever hits, when both drift away.
  static double log_escape(Motion one, Motion two, Plane plane, double negligible);
};

}  // namespace firstpassage::joint
