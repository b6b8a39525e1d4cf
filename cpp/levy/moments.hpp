#pragma once

// The moments of the time at which a process, started at zero, first reaches a level above.

#include "levy/exponent.hpp"

namespace firstpassage::levy {

/// The largest estimate of relative error with which a value of a hitting law is still returned.
inline constexpr double acceptable_error = 1e-7;

double passage_mean(const Exponent& psi, double level);
double passage_variance(const Exponent& psi, double level);

}  // namespace firstpassage::levy
