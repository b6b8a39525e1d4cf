#pragma once

// The Gaussian copula under a Proposal, in work that follows the defaults.
//
// Names with nearly the same threshold, loadings and twist form a band. Given the factors, one
// chance bounds those of all its names. Candidates are drawn with that chance, by geometric skips
// over the rest, and each defaults with its own chance over the bound. The twist acts on the
// candidates, so a weight needs nothing of the names that were skipped. A name that is like too few
// others, or that defaults too often, is drawn singly. So are all under a frailty.

#include <vector>

#include "credit/portfolio/importance/name_risks.hpp"
#include "credit/portfolio/importance/proposal.hpp"
#include "credit/portfolio/models.hpp"

namespace firstpassage::credit {

struct TwistedCopula : GaussianCopula {
  TwistedCopula(const Book& book, const NameRisks& risks, const Proposal& proposal);

  template <simd::Isa>
  ScenarioSource::Worker worker(Seed, joint::Detail) const;

  /// In units of its own normal, a name defaults below a threshold less its loadings times z. For
  /// all of a band, that is between `lowest` and `highest`, less `loadings` times z, give or take
  /// `radius` times |z|.
  struct Band {
    std::size_t begin, size;  ///< in `members`
    double lowest, highest, radius;
    std::vector<double> loadings, odds;
  };

  Proposal proposal;
  std::vector<double> thresholds;  ///< by name: the normal of its total hazard
  std::vector<Band> bands;
  std::vector<std::uint32_t> members, singles;
  std::vector<double> member_thresholds;  ///< in units of each one's own normal
  std::vector<double> single_odds;        ///< singles x twists
};

}  // namespace firstpassage::credit
