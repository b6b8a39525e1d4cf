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
#include <optional>
#include <vector>

#include "joint/sampling/clocks.hpp"
#include "joint/sampling/factor_model.hpp"
#include "joint/sampling/sampler.hpp"

namespace firstpassage::joint {

inline constexpr int max_bridge_depth = 30;
inline constexpr double default_bridge_tolerance = 1e-4;

/// How many times the bridge sampler halves the horizon unless told otherwise: more often
/// the stronger the correlations, and where any is negative. The lowest correlation is searched for
/// or bounded, unless the caller knows it.
int default_bridge_depth(const FactorModel& factors, std::optional<double> lowest_correlation = {});

struct BridgeModel {
  std::shared_ptr<const FactorModel> factors;
  Clocks clocks;
  std::vector<double> drift;  ///< per unit of the name's clock; positive is away from 0
  /// Fixed starts. If there are none, starts are Gamma(2, 1), the quasi-stationary law of drift -1,
  /// with a Gaussian copula of the same correlation.
  std::vector<double> start;
  std::vector<int> depths;  ///< how many times each piece of the clocks may be halved
  double tolerance = default_bridge_tolerance;
  /// Draws how many times as fast all clocks run in the scenarios first, first + 1, ... By default,
  /// they run as they are.
  std::function<void(Seed, std::uint64_t first, std::span<double>)> draw_paces = {};
};

/// A model, with the tables that its workers share.
struct Bridge : BridgeModel {
  explicit Bridge(BridgeModel model);

  std::size_t names() const { return factors->names; }
  std::size_t block() const {
    return scenarios_in_cache(names() + factors->factors * (clocks.pieces() + 1));
  }
  template <simd::Isa>
  Sampler::Worker worker(Seed, Detail) const;

  /// A factor has a normal for the start and one for its move over each piece. This worker is given
  /// their sum along the unit vector `profile`, as factors x scenarios, and draws the rest. The
  /// profile must outlive it, or be empty if nothing is given. It is also given the scenarios'
  /// `paces`, in whole vectors, or none.
  using WorkerGiven = std::function<void(std::uint64_t first, std::span<const double> sums,
                                         std::span<const double> paces, std::span<double> rows)>;
  template <simd::Isa>
  WorkerGiven worker_given(std::span<const double> profile, Seed, Detail) const;

  /// As pieces x names. A name's move over a piece has this `deviation`. Given its move from there
  /// to the horizon, it is that times `share`, plus noise with the deviation `scatter`.
  std::vector<double> deviation, share, scatter;
  std::vector<double> total;  ///< by name: the variance up to the horizon
};

}  // namespace firstpassage::joint
