#pragma once

#include <memory>
#include <vector>

#include "joint/pair/motion.hpp"
#include "joint/sampling/factor_model.hpp"
#include "joint/sampling/sampler.hpp"

namespace firstpassage::joint {

/// The first point of an even grid at which each name is at or past its barrier. Crossings between
/// the points are missed, so the times are late: this is the baseline that the others improve on.
struct EulerModel {
  std::shared_ptr<const FactorModel> factors;
  std::vector<Motion> motions;
  double horizon;
  std::uint64_t steps;

  std::size_t names() const { return motions.size(); }
  std::size_t block() const { return scenarios_in_cache(names() * steps); }
  template <simd::Isa>
  Sampler::Worker worker(Seed, Detail) const;
};

}  // namespace firstpassage::joint
