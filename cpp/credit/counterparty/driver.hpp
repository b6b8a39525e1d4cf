#pragma once

// What counterparty risk needs to know of a driver, whatever the trade.

#include <utility>

#include "levy/exponent.hpp"

namespace firstpassage::credit {

/// A driver with a negative mean that can rise, and the point at which its exponent is least.
struct Driver {
  explicit Driver(levy::Exponent exponent);

  levy::Exponent psi;
  double minimiser, minimum;
};

/// The range of real z in which E exp(z X(1)) is finite, ends excluded.
std::pair<double, double> moment_range(const levy::Exponent& psi);

/// The highest drift at which a process with this noise allows the decay rate, or NaN if none does.
double drift_for_decay_rate(const levy::Exponent& psi, double decay_rate);

}  // namespace firstpassage::credit
