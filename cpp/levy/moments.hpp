#pragma once

// The moments of the time at which a process, started at zero, first reaches a level above. They
// are derivatives at q = 0 of the transform in wiener_hopf.hpp, where a root moves at the speed
// 1 / psi'. Dual numbers carry them through the residues.

#include "levy/exponent.hpp"

namespace firstpassage::levy {

/// The largest estimate of relative error with which a value of a hitting law is still returned.
inline constexpr double acceptable_error = 1e-7;

double passage_mean(const Exponent& psi, double level);
double passage_variance(const Exponent& psi, double level);

}  // namespace firstpassage::levy
