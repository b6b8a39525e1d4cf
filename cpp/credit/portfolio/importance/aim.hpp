#pragma once

#include <vector>

#include "credit/portfolio/importance/name_risks.hpp"
#include "credit/portfolio/importance/proposal.hpp"
#include "joint/sampling/factor_model.hpp"

namespace firstpassage::credit {

/// What is to be estimated well: the loss round some quantiles, or else past some amounts.
struct Targets {
  std::vector<double> levels, losses;
};

/// A proposal that serves all the targets. It depends on no seed.
Proposal aim(const NameRisks& risks, const joint::FactorModel& model, const Targets& targets);

}  // namespace firstpassage::credit
