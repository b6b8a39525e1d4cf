#pragma once

#include <optional>

#include "joint/sampling/factor_model.hpp"

namespace firstpassage::joint {

inline constexpr int max_bridge_depth = 30;
inline constexpr double default_bridge_tolerance = 1e-4;

/// How many times the bridge sampler halves the horizon unless told otherwise: more often
/// the stronger the correlations, and where any is negative. The lowest correlation is searched for
/// or bounded, unless the caller knows it.
int default_bridge_depth(const FactorModel& factors, std::optional<double> lowest_correlation = {});

}  // namespace firstpassage::joint
