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
  std::vector<Motion> names;
  std::shared_ptr<const PairLaw> law;  ///< for two names with drift; without it, drift is ignored
  double horizon;
};

class CopulaSampler final : public Sampler {
 public:
  explicit CopulaSampler(CopulaModel model) : model_(std::move(model)) {}

  std::size_t names() const override { return model_.names.size(); }
  std::size_t block() const override { return scenarios_in_cache(2 * names()); }
  Worker worker(Seed seed, Detail) const override;

 private:
  std::array<double, 2> pick_roots(std::span<const double> scores, double uniform) const;

  CopulaModel model_;
};

template <simd::Isa>
struct CopulaKernels {
  /// A worker that fills rows with the square roots of the chi-squared variables.
  static Sampler::Worker scores(const FactorModel& factors, Seed seed);
};

}  // namespace firstpassage::joint
