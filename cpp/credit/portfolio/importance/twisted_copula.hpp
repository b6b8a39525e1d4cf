#pragma once

// The Gaussian copula under a Proposal, in work that follows the defaults.
//
// Names with nearly the same threshold, loadings and twist form a band. Given the factors, one
// chance bounds those of all its names. Candidates are drawn with that chance, by geometric skips
// over the rest, and each defaults with its own chance over the bound. The twist acts on the
// candidates, so a weight needs nothing of the names that were skipped. A name that is like too few
// others, or that defaults too often, is drawn singly. So are all under a frailty.

#include <memory>
#include <vector>

#include "credit/portfolio/importance/name_risks.hpp"
#include "credit/portfolio/importance/proposal.hpp"
#include "credit/portfolio/scenario_source.hpp"
#include "joint/sampling/clocks.hpp"
#include "joint/sampling/factor_model.hpp"
#include "runtime/dispatch.hpp"

namespace firstpassage::credit {

struct TwistedCopula {
  /// `hazards` are clocks that show the integrated hazard.
  TwistedCopula(std::shared_ptr<const joint::FactorModel> factors, joint::Clocks hazards,
                const NameRisks& risks, Proposal proposal);

  /// In units of its own normal, a name defaults below a threshold less its loadings times z. For
  /// all of a band, that is between `lowest` and `highest`, less `loadings` times z, give or take
  /// `radius` times |z|.
  struct Band {
    std::size_t begin, size;  ///< in `members`
    double lowest, highest, radius;
    std::vector<double> loadings, odds;
  };

  std::shared_ptr<const joint::FactorModel> factors;
  joint::Clocks hazards;
  Proposal proposal;
  std::vector<double> totals, thresholds;  ///< by name: the hazard at the horizon, and its normal
  std::vector<Band> bands;
  std::vector<std::uint32_t> members, singles;
  std::vector<double> member_thresholds;  ///< in units of each one's own normal
  std::vector<double> single_odds;        ///< singles x twists

  std::size_t block() const { return Proposal::strata; }
};

template <simd::Isa>
struct TwistedCopulaKernels {
  static ScenarioSource::Worker worker(const TwistedCopula& model, Seed seed, joint::Detail detail);
};

}  // namespace firstpassage::credit
