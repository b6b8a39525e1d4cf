#pragma once

// A default probability of 1 is a hazard rate so high that survival drops to 0 in the instant after
// a knot. No clock can run that fast beside ordinary ones, so such a default is not simulated: it
// is written into every scenario in which the name has lived until then.

#include <optional>

#include "credit/curves/survival_curve.hpp"
#include "credit/portfolio/scenario_source.hpp"

namespace firstpassage::credit {

/// A curve's probability at the knot leaves the drop out, so the default must come later than that:
/// a position that matures on the knot is repaid.
double instant_after(double knot);

/// The knot before the horizon, or 0, right after which the name is certain to default.
std::optional<double> certain_default_knot(const SurvivalCurve& curves, Case name, double horizon);

joint::Sampler with_certain_defaults(joint::Sampler, const SurvivalCurve& curves, double horizon);
ScenarioSource with_certain_defaults(ScenarioSource, const SurvivalCurve& curves, double horizon);

}  // namespace firstpassage::credit
