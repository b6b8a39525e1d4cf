#pragma once

#include <memory>
#include <optional>

#include "credit/curves/survival_curve.hpp"
#include "joint/sampling/factor_model.hpp"
#include "joint/sampling/sampler.hpp"

namespace firstpassage::credit {

/// Each name is Brownian motion with drift -1 from its quasi-stationary law, on its curve's Clock.
/// `depth` is the number of times the horizon is halved.
std::unique_ptr<joint::Sampler> first_passage_sampler(
    const SurvivalCurve& curves, std::shared_ptr<const joint::FactorModel> factors, double horizon,
    std::optional<int> depth);

}  // namespace firstpassage::credit
