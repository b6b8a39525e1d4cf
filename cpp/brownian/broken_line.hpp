#pragma once

// Brownian motion and one barrier of straight pieces. On each piece the distance from the barrier
// is Brownian motion with a drift of its own, whose laws have closed forms. So the survivors are
// carried from knot to knot, as the filter carries them from report to report, and every answer is
// an average over them of positive terms: there is no cancellation, however fast the barrier or far
// the tail.

#include "laws/exit.hpp"
#include "survivors/state_density.hpp"

namespace firstpassage::brownian {

/// The paths that are alive at a knot, by their distance from the barrier in units of sigma.
class Survivors {
 public:
  /// All at one distance.
  explicit Survivors(double distance) : moments_{distance, 0} {}

  /// After a piece over which the distance has this drift.
  Survivors after(double drift, double duration) const;

  LogValue average(const survivors::LogFunction& f) const;
  /// The density, the cdf or the survival of their hitting time under this drift.
  LogValue passage(survivors::Passage passage, double drift, double elapsed) const;

  struct Odds {
    LogValue hit, alive;
  };
  /// The smaller is computed, and the other is its complement.
  Odds odds(double drift, double elapsed) const;

  const survivors::Moments& moments() const { return moments_; }

 private:
  survivors::Moments moments_;
  std::shared_ptr<const survivors::StateDensity> density_;  ///< null for one distance
};

/// `times` begin with 0, and `drifts` are those of the distance from each time on.
std::unique_ptr<Exit> broken_line_exit(ExitSide side, double distance, std::vector<double> times,
                                       std::vector<double> drifts);

}  // namespace firstpassage::brownian
