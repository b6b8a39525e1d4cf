#pragma once

// Samplers of default times that give each name its own curve exactly.

#include <memory>
#include <optional>
#include <vector>

#include "credit/survival_curve.hpp"
#include "joint/clocks.hpp"
#include "joint/factor_model.hpp"
#include "joint/sampler.hpp"
#include "numerics/dispatch.hpp"

namespace firstpassage::credit {

/// Each name is Brownian motion with drift -1 from its quasi-stationary law, on its curve's Clock.
/// `depth` is the number of times the horizon is halved.
std::unique_ptr<joint::Sampler> first_passage_sampler(
    const SurvivalCurve& curves, std::shared_ptr<const joint::FactorModel> factors, double horizon,
    std::optional<int> depth);

/// Each name defaults when its cdf reaches Phi of its normal.
std::unique_ptr<joint::Sampler> gaussian_copula_sampler(
    const SurvivalCurve& curves, std::shared_ptr<const joint::FactorModel> factors, double horizon);

struct CopulaModel {
  std::shared_ptr<const joint::FactorModel> factors;
  joint::Clocks hazards;  ///< clocks that show the integrated hazard
};

template <simd::Isa>
struct CopulaKernels {
  static joint::Sampler::Worker worker(const CopulaModel& model, Seed seed, joint::Detail detail);
};

}  // namespace firstpassage::credit
