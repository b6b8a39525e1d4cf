#pragma once

#include "credit/curves/survival_curve.hpp"
#include "joint/sampling/clocks.hpp"

namespace firstpassage::credit {

/// Every name is led through every piece, so a piece for each knot would cost the square of the
/// names when each has knots of its own. Past `most_knots`, the horizon is cut into `pieces` equal
/// ones instead, and at the knots that many names share.
struct Cutting {
  std::size_t most_knots = 64, pieces = 1;
};

/// The distinct times inside the horizon at which some name's hazard changes.
std::size_t count_knots(const SurvivalCurve& curves, double horizon);

/// Each curve's Clock up to the horizon. It keeps its pace through a certain default, which is left
/// to `with_certain_defaults`. The curves must outlive the clocks.
joint::Clocks curve_clocks(const SurvivalCurve& curves, double decay_rate, double horizon,
                           Cutting cutting = {});

}  // namespace firstpassage::credit
