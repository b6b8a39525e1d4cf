#pragma once

// Weighted scenarios of either model, aimed at the tail of what `exposures` lose.

#include <memory>

#include "credit/portfolio/importance/aim.hpp"
#include "credit/portfolio/scenario_source.hpp"

namespace firstpassage::credit {

/// The curves must outlive the source.
struct AimedBook {
  const SurvivalCurve& curves;
  std::shared_ptr<const joint::FactorModel> factors;
  std::shared_ptr<const BookFrailty> frailty;  ///< or null
  const Exposures& exposures;
  double horizon;
  Targets targets;
};

std::unique_ptr<ScenarioSource> aimed_gaussian_copula(const AimedBook& book);
std::unique_ptr<ScenarioSource> aimed_first_passage(const AimedBook& book, int depth);

}  // namespace firstpassage::credit
