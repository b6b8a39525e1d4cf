#pragma once

#include "joint/pair/motion.hpp"
#include "joint/sampling/bridge_sampler.hpp"

namespace firstpassage::joint {

/// The bridge sampler's model for names with fixed starts that all run on calendar time.
///
/// The horizon, which may be infinite, is cut into pieces that grow geometrically, and each is
/// halved `depth` times. Early and late hits are then resolved equally well for their size.
Bridge calendar_bridge(std::shared_ptr<const FactorModel> factors, std::span<const Motion> names,
                       double horizon, int depth, double tolerance);

/// Rows of times from such a model, given where each factor ends: `ends` is factors x scenarios, in
/// deviations over the horizon. Weighting chosen ends reaches joint hits that are too rare to draw.
void sample_times_given_ends(const Bridge& bridge, Seed seed, std::uint64_t first,
                             std::span<const double> ends, std::span<double> rows);

}  // namespace firstpassage::joint
