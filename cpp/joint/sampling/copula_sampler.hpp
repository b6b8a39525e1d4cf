#pragma once

// The approximate sampler of Kao, Peng, Schellhorn and Zhu.
//
// Each name's (d + m T)^2 / T is chi-squared. These are drawn from a Gaussian copula and solved for
// the times. With drift each equation has two roots, and the exact joint density picks among them.

#include <memory>
#include <vector>

#include "joint/pair/pair_law.hpp"
#include "joint/sampling/factor_model.hpp"
#include "joint/sampling/sampler.hpp"

namespace firstpassage::joint {

struct CopulaModel {
  std::shared_ptr<const FactorModel> factors;  ///< of the copula's correlations, with no own parts
  std::vector<Motion> motions;
  std::shared_ptr<const PairLaw> law;  ///< for two names with drift; without it, drift is ignored
  double horizon;

  std::size_t names() const { return motions.size(); }
  std::size_t block() const { return scenarios_in_cache(2 * names()); }
  template <simd::Isa>
  Sampler::Worker worker(Seed, Detail) const;

  /// Turns the square roots of a scenario's chi-squared variables into its times.
  void solve(std::span<double> row, RandomStream random) const;
};

}  // namespace firstpassage::joint
