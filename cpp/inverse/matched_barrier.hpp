#pragma once

// The classical inverse problem: a barrier below the start whose hitting time has a given law.
//
// The barrier is flat up to its first knot, and straight between knots (Zucca and Sacerdote, 2009).
// The share of the survivors that a piece takes rises with the level at its end, so each level is
// one bracketed root. Matching that share, not the survival, keeps small hazards exact.

#include <span>
#include <vector>

#include "survivors/volterra_kernels.hpp"

namespace firstpassage::inverse {

/// The levels at the ascending positive `times`, from the start and in units of sigma.
/// `log_survivals` are the targets there, and fall strictly from 0.
std::vector<double> match_barrier(const survivors::Diffusion& diffusion,
                                  std::span<const double> times,
                                  std::span<const double> log_survivals);

}  // namespace firstpassage::inverse
