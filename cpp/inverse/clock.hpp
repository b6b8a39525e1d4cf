#pragma once

#include <cmath>

#include "laws/law.hpp"

namespace firstpassage::inverse {

/// The time change I(t) = -log sf(t) / decay_rate of Davis and Pistorius. A process that dies at
/// the constant `decay_rate` has the target's law once it runs on this clock.
struct Clock {
  const Law& target;
  Case which;
  double decay_rate;

  double reading(double t) const { return (0 - target.at(Quantity::logsf, which, t)) / decay_rate; }

  /// The first time at which the clock shows `reading`; infinite if it never does.
  double time_at(double reading) const {
    const double exponent = -decay_rate * reading;
    return exponent > -1 ? target.at(Quantity::ppf, which, -std::expm1(exponent))
                         : target.at(Quantity::isf, which, std::exp(exponent));
  }
};

}  // namespace firstpassage::inverse
