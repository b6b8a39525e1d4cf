#pragma once

// E[exp(-q T); the exit is at the lower barrier] for a jump diffusion with sigma > 0.
//
// Between the barriers it is a sum of C_i exp(rho_i x) over the n + 2 roots of psi = q, for n
// poles. It must be 1 on the lower barrier and 0 on the upper, and so must its mean after a jump of
// each exponential term from that barrier outwards. Those are n + 2 linear equations.
//
// Each exponential is scaled to 1 on the barrier where it is largest, and the slowest decay from
// the lower barrier is taken out of them all, so nothing overflows or underflows.

#include "levy/roots.hpp"

namespace firstpassage::levy {

struct ExitTransform {
  Complex log_scale, scaled;  ///< the transform is exp(log_scale) * scaled
  Complex excess;             ///< the transform less 1, with its digits for a start by the barrier
  double size, excess_size;   ///< of the terms of each, to which their rounding is proportional

  double log() const { return log_scale.real() + std::log(std::abs(scaled)); }
};

/// The start lies `below` above the lower barrier, and `above` below the upper.
ExitTransform lower_exit_transform(const Exponent& psi, const Roots& roots, double below,
                                   double above);

/// The rate at which survival between barriers `width` apart decays in the end. Minus this is the
/// first pole of the transforms.
double exit_decay_rate(const Exponent& psi, double width);

}  // namespace firstpassage::levy
