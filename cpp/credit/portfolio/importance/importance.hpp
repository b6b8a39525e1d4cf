#pragma once

#include "credit/portfolio/exposures.hpp"
#include "credit/portfolio/models.hpp"

namespace firstpassage::credit {

/// What is to be estimated well: the loss round some quantiles, or else past some amounts.
struct Targets {
  std::vector<double> levels, losses;
};

/// Weighted scenarios, aimed at the tail of what `exposures` lose.
ScenarioSource aimed_scenarios(const Book& book, const Exposures& exposures,
                               const Targets& targets);

}  // namespace firstpassage::credit
