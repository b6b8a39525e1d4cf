#pragma once

// Aiming under a frailty, whose states are strata.
//
// Given its stratum a book has no frailty, and is aimed at as any other. A rough law of the loss in
// each stratum tells how much of every target's tail lies there, and so how many scenarios the
// stratum gets and how deep it is aimed. Its errors cost efficiency alone, and never bias.

#include <memory>

#include "credit/portfolio/book_frailty.hpp"
#include "credit/portfolio/importance/aim.hpp"

namespace firstpassage::credit {

Proposal aim_under_frailty(const SurvivalCurve& curves, const Exposures& exposures, double horizon,
                           const joint::FactorModel& model,
                           std::shared_ptr<const BookFrailty> frailty, const Targets& targets);

}  // namespace firstpassage::credit
