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

#include <optional>

#include "joint/pair/motion.hpp"
#include "joint/pair/wedge_table.hpp"
#include "math/log_value.hpp"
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

/// What is asked of the second name: its density of a hit, or a chance.
enum class Fate { any, hit_at, hit_by, clear_until };

/// Results are logarithms, and only rough where they fall below `negligible`.
struct FirstHit {
  /// Both distances are positive.
  FirstHit(Motion first, Motion second, Plane plane);

  /// The density of a first hit at s, jointly with the second name's fate so much later.
  LogValue density(double s, Fate fate, double wait, double negligible) const;

  /// The chance that the first hit comes between `from` and `to`, and that the second name has the
  /// given fate at `time` >= `to`.
  double log_probability(double from, double to, Fate fate, double time, double negligible) const;

  Motion first, second;
  double offset, slope, spread;
  double reach;  ///< r0 / c
  WedgeTable wedge;
};

/// The chance that neither name ever hits, when both drift away.
double log_escape(Motion one, Motion two, Plane plane, double negligible);

/// The roughness allowed in an inner integral. Its error, some 1e-4 of this, is noise to the outer.
inline constexpr double survivor_roughness = 1e-9;

/// How many deviations out a normal density becomes negligible.
inline double deviations_to(double negligible) { return std::sqrt(-2 * negligible); }

/// A logarithm that is exact but for the rounding of its terms.
inline LogValue rounded(double log) {
  return {log, 64 * epsilon * std::min(std::abs(log), largest_finite)};
}

/// The floor for a quadrature. Below the constant, that rounding leaves no digits to integrate.
inline double floor_of(double negligible) { return std::max(negligible, -1e13); }

template <simd::Isa>
struct FirstHitKernels {
  /// The chance or density of the fate, given that the first name hits at s if left alone.
  static LogValue over_survivor(const FirstHit& hit, double s, Fate fate, double wait,
                                double negligible);

  /// The probability from time 0 by the quick way, unless that cannot vouch for it.
  static std::optional<double> on_grid(const FirstHit& hit, double to, Fate fate, double time);
};

}  // namespace firstpassage::joint
