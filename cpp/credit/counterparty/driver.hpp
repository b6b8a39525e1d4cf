#pragma once

// What counterparty risk needs to know of the driver X of the seller's credit, whatever the trade.
//
// The seller defaults when X has fallen by a distance drawn from the quasi-stationary law of a
// decay rate. The time of default is then exponential at that rate. Such a law exists for rates up
// to -min psi ([DP], Theorem 2.6; trades.hpp gives the source).

#include "levy/quasi_stationary.hpp"

namespace firstpassage::credit {

/// A driver with a negative mean that can rise, and the point at which its exponent is least.
struct Driver {
  explicit Driver(levy::Exponent exponent);

  levy::Exponent psi;
  double minimiser, minimum;
};

/// Whether the driver falls at a constant speed between its jumps.
inline bool falls_by_drift(const levy::Exponent& psi) {
  return psi.sigma() == 0 && psi.drift() < 0;
}

/// The relative error that rounding u puts into a moment of X(time), which is steep beside a pole.
double rounding_of_tilt(const levy::Exponent& psi, Complex u, double time);

/// The highest drift at which a process with this noise allows the decay rate, or NaN if none does.
double drift_for_decay_rate(const levy::Exponent& psi, double decay_rate);

}  // namespace firstpassage::credit
