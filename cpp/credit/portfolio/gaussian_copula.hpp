#pragma once

#include <memory>

#include "credit/curves/survival_curve.hpp"
#include "credit/portfolio/book_frailty.hpp"
#include "joint/sampling/clocks.hpp"
#include "joint/sampling/factor_model.hpp"
#include "joint/sampling/sampler.hpp"
#include "runtime/dispatch.hpp"

namespace firstpassage::credit {

/// Each name defaults when its cdf reaches Phi of its normal. The frailty may be null.
std::unique_ptr<joint::Sampler> gaussian_copula_sampler(
    const SurvivalCurve& curves, std::shared_ptr<const joint::FactorModel> factors,
    std::shared_ptr<const BookFrailty> frailty, double horizon);

/// Clocks that show the integrated hazard, which any frailty then multiplies.
joint::Clocks hazard_clocks(const SurvivalCurve& curves, const BookFrailty* frailty,
                            double horizon);

struct GaussianCopula {
  std::shared_ptr<const joint::FactorModel> factors;
  joint::Clocks hazards;  ///< from `hazard_clocks`
  std::shared_ptr<const BookFrailty> frailty;
};

template <simd::Isa>
struct GaussianCopulaKernels {
  static joint::Sampler::Worker worker(const GaussianCopula& model, Seed seed,
                                       joint::Detail detail);
};

}  // namespace firstpassage::credit
