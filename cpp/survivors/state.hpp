#pragma once

// The law of the position of the paths that are alive, and its step through time:
//
//   prediction(y) = integral of density(x) * killed transition density(x, y) dx.
//
// With a report at the end of each step this is the filter. Without, it carries Brownian motion
// past a barrier of straight pieces (brownian/broken_line.hpp).

#include <optional>

#include "laws/law.hpp"
#include "survivors/state_density.hpp"

namespace firstpassage::survivors {

/// A start with a density, in the process's own coordinate. Only one side of the barrier is alive.
struct RandomStart {
  std::shared_ptr<const Law> law;
  Case which;
  double barrier;
  double direction;  ///< 1 if the side above the barrier is alive, and -1 if that below
};

/// One minus a probability above this would lose a digit.
inline constexpr double largest_complemented = 0.9;

/// The probabilities of having hit and of being alive.
struct Odds {
  LogValue hit, alive;

  /// The smaller is computed, and the other is its complement. The hit goes first: early on,
  /// survival falls short of 1 only in a layer too thin for a quadrature to notice.
  static Odds of(const std::function<LogValue(HitCurve)>& passage);
};

/// Immutable, and cheap to copy.
class State {
 public:
  /// All paths at one distance from the barrier.
  explicit State(double distance = 0) : moments_{distance, 0} {}
  /// This state can only be stepped from.
  explicit State(RandomStart start);

  State after(const KilledProcess& process, double elapsed, const Report& report = {}) const;

  /// Only a state that came from a step has one.
  const StateDensity& density() const { return *density_; }
  const Moments& moments() const { return moments_; }

  LogValue average(const LogFunction& f) const {
    return density_ ? density_->average(f) : f(moments_.mean);
  }
  /// The density, the cdf or the survival of the hitting time.
  LogValue passage(HitCurve passage, Span& span) const;
  Odds odds(const KilledProcess& process, double elapsed) const;

 private:
  struct Start;

  /// One step, which multiplies the paths by exp(log_mass) and keeps the density to this depth.
  State step(const KilledProcess& process, double elapsed, const Report& report, double log_mass,
             double depth) const;
  std::optional<State> by_short_steps(const KilledProcess& process, double elapsed,
                                      const Report& report, int steps) const;

  std::shared_ptr<const StateDensity> density_;
  std::shared_ptr<const Start> start_;
  Moments moments_;
};

}  // namespace firstpassage::survivors
