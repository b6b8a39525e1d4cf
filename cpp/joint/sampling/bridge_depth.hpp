#pragma once

#include "joint/sampling/factor_model.hpp"

namespace firstpassage::joint {

inline constexpr int max_bridge_depth = 30;
inline constexpr double default_bridge_tolerance = 1e-4;

/// How many times the bridge sampler halves the horizon unless told otherwise: more often
/// the stronger the correlations, and where any is negative.
int default_bridge_depth(const FactorModel& factors);

}  // namespace firstpassage::joint
