#pragma once

// What counterparty risk needs to know of the driver X of the seller's credit, whatever the trade.
//
// The seller defaults when X has fallen by a distance drawn from the quasi-stationary law of a
// decay rate. The time of default is then exponential at that rate. Such a law exists for rates up
// to -min psi ([DP], Theorem 2.6; trades.hpp gives the source).

#include <optional>

#include "levy/quasi_stationary.hpp"

namespace firstpassage::credit {

/// A decay rate or a time that is smaller than its natural scale by this factor is in its limit.
inline constexpr double vanishing_share = 1e-40;

/// A driver with a negative mean that can rise, and the start from which it defaults.
struct Driver {
  explicit Driver(levy::Exponent exponent);

  /// Takes the start that gives this cumulative hazard by `maturity`.
  void match(double hazard, double maturity);

  /// The real q to the right of which G(u, q) of transform.hpp is analytic, for every u with this
  /// real part.
  double abscissa_of_convergence(double u) const;

  /// The relative error that rounding u puts into a moment of X(time), which is steep beside a
  /// pole.
  double rounding(Complex u, double time) const {
    return epsilon * magnitude(u * psi.at({0, u}).slope) * time;
  }

  levy::Exponent psi;
  levy::Frame bottom;  ///< its shift is the point at which psi is least, and its level psi there
  std::optional<levy::QuasiStationary> start;
};

/// Whether the driver falls at a constant speed between its jumps.
inline bool falls_by_drift(const levy::Exponent& psi) {
  return psi.sigma() == 0 && psi.drift() < 0;
}

/// The highest drift at which a process with this noise allows the decay rate, or NaN if none does.
double drift_for_decay_rate(const levy::Exponent& psi, double decay_rate);

}  // namespace firstpassage::credit
