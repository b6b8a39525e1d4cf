#pragma once

#include "credit/curves/survival_curve.hpp"
#include "joint/sampling/clocks.hpp"

namespace firstpassage::credit {

/// Each curve's Clock up to the horizon, all cut wherever some name's hazard changes. It
/// keeps its pace through a certain default, which is left to `with_certain_defaults`.
joint::Clocks curve_clocks(const SurvivalCurve& curves, double decay_rate, double horizon);

}  // namespace firstpassage::credit
