#pragma once

// Draws of a passage time, at a cost that does not grow with the number of jumps.
//
// A short path is simulated from jump to jump. If it drifts away, that is done under Cramer's
// change of measure exp(tilt X), where it is sure to arrive, and it is kept with probability
// exp(-tilt X(T)); otherwise the time is infinite.
//
// A path that expects many jumps is simulated only up to a fixed time. If it has not arrived, its
// position is forgotten, and the time is drawn from the law of T given that it is later. That is a
// quantile of one law for all draws, so they share a table.

#include <optional>

#include "laws/odds_table.hpp"
#include "levy/paths.hpp"
#include "levy/upward_passage.hpp"

namespace firstpassage::levy {

/// A workspace for one thread, at whatever level the passage has at each draw.
class PassageSampler {
 public:
  /// The passage must outlive this object.
  explicit PassageSampler(UpwardPassage& passage);

  double draw(RandomStream random);

 private:
  /// What is known of the paths to one level.
  struct Plan {
    double level;
    bool is_long;
    double head_start = 0;             ///< the time up to which a long path is simulated
    std::optional<double> survival{};  ///< at that time
    double miss = 0, after_atom = 0;   ///< the survival at infinity, and at the atom
    std::optional<OddsTable> quantiles{};
  };

  Plan plan_for(double level) const;
  double draw_short(double allowance, RandomStream& random);
  double draw_long(RandomStream& random);

  UpwardPassage& passage_;
  Point tilt_;
  Exponent tilted_;
  Walker walker_;  ///< of the tilted process
  std::optional<Walker> plain_walker_;
  std::optional<Plan> plan_;
};

}  // namespace firstpassage::levy
