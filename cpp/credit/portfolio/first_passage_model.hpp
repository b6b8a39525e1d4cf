#pragma once

#include <memory>
#include <optional>

#include "credit/curves/survival_curve.hpp"
#include "credit/portfolio/book_frailty.hpp"
#include "credit/portfolio/curve_clocks.hpp"
#include "joint/sampling/bridge_sampler.hpp"

namespace firstpassage::credit {

/// Each name is Brownian motion with drift -1 from its quasi-stationary law, on its curve's Clock.
/// `depth` is the number of times the horizon is halved, and `most_knots` is that of Cutting. The
/// curves must outlive the model. The frailty may be null.
joint::BridgeModel first_passage_model(const SurvivalCurve& curves,
                                       std::shared_ptr<const joint::FactorModel> factors,
                                       std::shared_ptr<const BookFrailty> frailty, double horizon,
                                       int depth, std::size_t most_knots = Cutting{}.most_knots);

std::unique_ptr<joint::Sampler> first_passage_sampler(
    const SurvivalCurve& curves, std::shared_ptr<const joint::FactorModel> factors,
    std::shared_ptr<const BookFrailty> frailty, double horizon, std::optional<int> depth);

}  // namespace firstpassage::credit
