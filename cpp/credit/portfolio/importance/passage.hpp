#pragma once

// The first-passage model under a Proposal.
//
// A factor now has a normal for the start and one for its move over each piece of time. The
// proposal's z is their sum along one unit vector, the profile, and the rest of them are drawn as
// in the model. There are two samplers.
//
// The bridge sampler takes z as given, and so serves a proposal without twists.
//
// A twist needs each name's chance of default, which the factors alone do not give in closed form.
// But a name defaults if its start is below the deepest fall of its path, and given that fall, the
// chance is Phi of a known number. So the second sampler draws every name's fall, on the bridge
// sampler's finest intervals and with the same copula inside them, and twists the start.

#include <memory>
#include <vector>

#include "credit/portfolio/importance/proposal.hpp"
#include "credit/portfolio/scenario_source.hpp"
#include "joint/sampling/bridge_sampler.hpp"

namespace firstpassage::credit {

struct ShiftedPassage {
  joint::Bridge bridge;
  Proposal proposal;
  std::vector<double> profile = {};

  template <simd::Isa>
  ScenarioSource::Worker worker(Seed, joint::Detail) const;
};

struct TwistedPassage {
  std::shared_ptr<const joint::FactorModel> factors;
  joint::Clocks clocks;  ///< no piece is halved
  Proposal proposal;
  std::vector<double> profile = {};
  std::vector<double> odds = {};  ///< names x twists

  template <simd::Isa>
  ScenarioSource::Worker worker(Seed, joint::Detail) const;
};

}  // namespace firstpassage::credit
