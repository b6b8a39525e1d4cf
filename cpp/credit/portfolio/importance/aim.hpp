#pragma once

#include "credit/portfolio/importance/importance.hpp"
#include "credit/portfolio/importance/name_risks.hpp"
#include "credit/portfolio/importance/proposal.hpp"

namespace firstpassage::credit {

/// A proposal that serves all the targets. It depends on no seed.
Proposal aim(const NameRisks& risks, const joint::FactorModel& model, const Targets& targets);

/// The same for a book with a frailty.
Proposal aim_under_frailty(const Book& book, const Exposures& exposures, const Targets& targets);

}  // namespace firstpassage::credit
