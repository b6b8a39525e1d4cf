#pragma once

// Exit times of any number of correlated Brownian motions, by bisecting bridges.
//
// Name i is Y = start + drift I + a Brownian motion on its clock I, and exits when Y reaches 0.
// Given Y at both ends of an interval, the chance of a crossing inside is known. Where that chance
// is above `tolerance`, and until the depth is used up, the interval is halved: its midpoint is
// drawn with the other names'. Otherwise it is a leaf, and the crossing and its time are drawn.
//
// Whether to halve depends on the name's own path alone, so each name's law is exact at any depth.
// The one approximation is how names depend on each other inside a leaf, where the crossings are
// tied by a Gaussian copula.

#include <memory>
#include <vector>

#include "joint/sampling/clocks.hpp"
#include "joint/sampling/factor_model.hpp"
#include "joint/sampling/sampler.hpp"
#include "runtime/dispatch.hpp"

namespace firstpassage::joint {

struct BridgeModel {
  std::shared_ptr<const FactorModel> factors;
  Clocks clocks;
  std::vector<double> drift;  ///< per unit of the name's clock; positive is away from 0
  /// Fixed starts. If there are none, starts are Gamma(2, 1), the quasi-stationary law of drift -1,
  /// with a Gaussian copula of the same correlation.
  std::vector<double> start;
  std::vector<int> depths;  ///< how many times each piece of the clocks may be halved
  double tolerance;
  /// Draws how many times as fast all clocks run in the scenarios first, first + 1, ... By default,
  /// they run as they are.
  std::function<void(Seed, std::uint64_t first, std::span<double>)> draw_paces = {};
};

/// What a name's Brownian motion does in each piece, as arrays of pieces x names.
struct BridgeTables {
  explicit BridgeTables(const Clocks& clocks);

  std::vector<double> deviation;  ///< of the move over the piece
  /// Given the move from here to the horizon, this piece's move is that times `share`, plus noise
  /// with deviation `scatter`.
  std::vector<double> share, scatter;
  std::vector<double> total;  ///< by name: the variance up to the horizon
};

class BridgeSampler final : public Sampler {
 public:
  explicit BridgeSampler(BridgeModel model) : model_(std::move(model)), tables_(model_.clocks) {}

  const BridgeModel& model() const { return model_; }
  std::size_t names() const override { return model_.factors->names; }
  std::size_t block() const override;
  Worker worker(Seed seed, Detail detail) const override;

  /// A factor has a normal for the start and one for its move over each piece. This worker is given
  /// their sum along the unit vector `profile`, as factors x `block()`, and draws the rest. The
  /// profile must outlive it. It is also given the `paces` of `block()` scenarios, or none.
  using WorkerGiven = std::function<void(std::uint64_t first, std::span<const double> sums,
                                         std::span<const double> paces, std::span<double> rows)>;
  WorkerGiven worker_given(std::span<const double> profile, Seed seed, Detail detail) const;

 private:
  BridgeModel model_;
  BridgeTables tables_;
};

template <simd::Isa>
struct BridgeKernels {
  /// With an empty profile, nothing is given.
  static BridgeSampler::WorkerGiven worker(const BridgeModel& model, const BridgeTables& tables,
                                           std::span<const double> profile, Seed seed,
                                           Detail detail);
};

}  // namespace firstpassage::joint
