#pragma once

// Brownian motion and one barrier of straight pieces. On each piece the distance from the barrier
// is Brownian motion with a drift of its own, whose laws have closed forms. So the survivors are
// carried from knot to knot, as the filter carries them from report to report, and every answer is
// an average over them of positive terms: there is no cancellation, however fast the barrier or far
// the tail.

#include "laws/exit.hpp"

namespace firstpassage::brownian {

/// `times` begin with 0, and `drifts` are those of the distance from each time on.
std::unique_ptr<Exit> broken_line_exit(ExitSide side, double distance, std::vector<double> times,
                                       std::vector<double> drifts);

}  // namespace firstpassage::brownian
