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

/// A(x) on a grid. As A rises, two neighbouring values settle nearly every proposal.
struct Squeeze {
  static constexpr int octaves = 24, bits_per_octave = 5;
  /// For each name: 0, then A where x * scale is 1, ..., 2^octaves, then 1.
  static constexpr std::size_t row = (octaves << bits_per_octave) + 3;

  explicit Squeeze(const PairLaw& law);

  std::array<double, 2> scale{};
  std::vector<double> bounds;
};

struct ExactModel {
  ExactModel(std::shared_ptr<const PairLaw> law, double horizon);

  std::shared_ptr<const PairLaw> law;
  double horizon;
  double any_hit;      ///< the chance that either name ever hits
  double first_share;  ///< of the proposals, those for name 0
  Squeeze squeeze;
};

class ExactSampler final : public Sampler {
 public:
  ExactSampler(std::shared_ptr<const PairLaw> law, double horizon)
      : model_(std::move(law), horizon) {}

  std::size_t names() const override { return 2; }
  std::size_t block() const override { return 1024; }
  Worker worker(Seed seed, Detail) const override;

 private:
  ExactModel model_;
};

template <simd::Isa>
struct ExactKernels {
  static Sampler::Worker worker(const ExactModel& model, Seed seed);
};

}  // namespace firstpassage::joint
