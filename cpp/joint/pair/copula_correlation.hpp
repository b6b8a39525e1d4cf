#pragma once

// The correlations of Kao, Peng, Schellhorn and Zhu's copula.
//
// At a hitting time T, the score (d + m T) / sqrt T is a standard normal up to its sign, so
// U = 2 Phi(|score|) - 1 is uniform. The copula gives each pair of U's its exact correlation r,
// through normals with the correlation 2 sin(pi r / 6).

#include <span>

#include "joint/pair/first_hit.hpp"

namespace firstpassage::joint {

/// The N x N matrix, from that of the mirrored motions. No name may drift away or start on its
/// barrier.
void copula_correlations(std::span<const Motion> names, std::span<const double> correlations,
                         std::span<double> out, int threads);

template <simd::Isa>
struct CopulaCorrelationKernels {
  /// E[U1 U2], over the scenarios in which this name hits first.
  static double rank_product(const FirstHit& hit);
};

}  // namespace firstpassage::joint
