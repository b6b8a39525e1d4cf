#pragma once

// Exact hitting times of two names, by rejection.
//
// A name, its hitting time and the other's distance at that time are proposed as if the other had
// no barrier, and kept with the chance A(x) that it was not hit earlier. That takes at most two
// proposals on average. The other name then goes on alone.

#include <memory>
#include <vector>

#include "joint/pair/pair_law.hpp"
#include "joint/sampling/sampler.hpp"

namespace firstpassage::joint {

struct ExactModel {
  ExactModel(std::shared_ptr<const PairLaw> law, double horizon);

  std::size_t names() const { return 2; }
  std::size_t block() const { return 1024; }
  template <simd::Isa>
  Sampler::Worker worker(Seed, Detail) const;

  std::shared_ptr<const PairLaw> law;
  double horizon;
  double any_hit;      ///< the chance that either name ever hits
  double first_share;  ///< of the proposals, those for name 0

  /// As A rises, two neighbouring values on a grid settle nearly every proposal. The `squeeze` has
  /// a row for each name: 0, then A where x * scale is 1, ..., 2^octaves, then 1.
  static constexpr int octaves = 24, bits_per_octave = 5;
  std::array<double, 2> scale{};
  std::vector<double> squeeze;
};

}  // namespace firstpassage::joint
