#pragma once

// What counterparty risk needs to know of a driver, whatever the trade.

#include <utility>
#include <vector>

#include "levy/quasi_stationary.hpp"

namespace firstpassage::credit {

/// A driver with a negative mean that can rise, and the point at which its exponent is least.
struct Driver {
  explicit Driver(levy::Exponent exponent);

  levy::Exponent psi;
  double minimiser, minimum;
};

/// Whether the driver falls at a constant speed between its jumps.
inline bool slides_down(const levy::Exponent& psi) { return psi.sigma() == 0 && psi.drift() < 0; }

/// The quasi-stationary start, with its transform m(s) = E exp(-s Y) as a product.
struct Start {
  /// (rate + slope * s) / (rate + s)
  struct Factor {
    Complex rate, slope;
  };

  Start(const levy::Exponent& psi, double decay_rate);

  double decay_rate;
  levy::QuasiStationary law;
  /// m(s) is the mean of these products. There is just one, unless rising roots collide.
  std::vector<std::vector<Factor>> products;
};

/// The relative error that rounding u puts into a moment of X(time), which is steep beside a pole.
double rounding_of_tilt(const levy::Exponent& psi, Complex u, double time);

/// The range of real z in which E exp(z X(1)) is finite, ends excluded.
std::pair<double, double> moment_range(const levy::Exponent& psi);

/// The highest drift at which a process with this noise allows the decay rate, or NaN if none does.
double drift_for_decay_rate(const levy::Exponent& psi, double decay_rate);

}  // namespace firstpassage::credit
