#pragma once

// What the process without ends says about a move from x to y in the time T. It costs next to
// nothing, and decides which method can serve.
//
// The move is normal, with mean x exp(-T) and variance 1 - exp(-2T). Its likeliest path solves
// z'' = z, and keeps the energy (z'^2 - z^2) / 4. That energy is also the saddle point of exp(s T)
// times the move's Laplace transform. A path that lags behind the drift has a negative energy, and
// one that lags enough turns round at |z| = 2 sqrt(-energy).
//
// Here and in the files that build on this one, a move to the barrier stands for the hit.

#include <optional>

#include "ou/band.hpp"

namespace firstpassage::ou {

/// From this many sd from theta on, the drift and not the noise sets the first eigenvalues.
inline constexpr double strong_drift = 2;
/// The factors beside the exponent of a density stay below exp(this).
inline constexpr double log_prefactor_bound = 10;

class FreeMotion {
 public:
  FreeMotion(const Band& band, double time) : band_(band), time_(time) {}

  /// The position `to`, in standard deviations above its mean.
  double score(double from, double to) const {
    return (to - from + band_.z(from) * fall_) / deviation_;
  }
  double exponent(double from, double to) const { return std::pow(score(from, to), 2) / 2; }
  double log_density(double from, double to) const;

  /// A bound on the logarithm of the relative change that one end makes to that density.
  double log_influence(Side side, double from, double to) const;

  /// Whether the end towards theta is out of reach, and no barrier.
  bool is_open_inwards(double from, double to) const;

  /// The energy of the likeliest path, or -inf if it turns round or stands for no single path.
  double saddle(double from, double to) const;

  /// Whether that path turns round on its way to theta, or nearly, and has the time to go far.
  bool turns_round(double from, double to) const;

  /// A position towards theta that no path of this move reaches, if there is one in the strong
  /// drift. The first does not depend on the time, and the second is nearer when that is short.
  std::optional<double> beyond_tunnelling(double from, double to) const;
  std::optional<double> beyond_reach(double from, double to) const;

  /// Bounds on the logarithms of the density, and of the hazard of a hit against the drift, in the
  /// band itself. Infinite where none is known.
  double log_density_bound(double from, double to) const;
  double log_hazard_bound(double from) const;

 private:
  double time_past_turn(double from, double to) const;

  const Band& band_;
  double time_;
  double fall_ = -std::expm1(-time_), deviation_ = std::sqrt(-std::expm1(-2 * time_));
  double sinh_ = std::sinh(time_), half_sinh_ = std::sinh(time_ / 2);
};

}  // namespace firstpassage::ou
