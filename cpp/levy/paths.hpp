#pragma once

// Exact simulation: from jump to jump, with a Brownian bridge to find a crossing in between.

#include <cstdint>
#include <span>

#include "levy/jumps.hpp"
#include "levy/processes.hpp"

namespace firstpassage::levy {

class Walker {
 public:
  struct State {
    double time, position;
  };

  explicit Walker(const Exponent& psi) : drift_(psi.drift()), sigma_(psi.sigma()), jumps_(psi) {}

  /// Moves on until time `until`, the first passage over `ceiling` or the last of `max_jumps`
  /// jumps, whichever comes first. `until` may be infinite if there are jumps.
  void advance(State& state, double until, double ceiling, std::uint64_t max_jumps,
               RandomStream& random) const;

 private:
  void diffuse(State& state, double duration, double ceiling, RandomStream& random) const;

  double drift_, sigma_;
  Jumps jumps_;
};

/// Fills a row of `out` for each path, with its values at `times`. If `barriers` is not empty, a
/// path stays where it first lands at or past its barrier.
void sample_paths(const Processes& processes, std::span<const double> times,
                  std::span<const Case> cases, std::span<const double> starts,
                  std::span<const double> barriers, Seed seed, std::span<double> out, int threads);

}  // namespace firstpassage::levy
