#pragma once

// Integrals of positive functions that are given by their logarithms.
//
// Adaptive Gauss-Kronrod in the logarithm of the distance from an edge. That absorbs a power
// singularity at the edge, and as nothing underflows, the panels can follow the slope of the
// integrand to a peak however narrow or far out.
//
// Use it to average over a law: for infinite ranges, singular edges and many integrals at once. For
// a smooth peak in a finite range, whose values carry errors, use log_quadrature.hpp.

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "laws/law.hpp"
#include "math/log_value.hpp"

namespace firstpassage {

/// Where one integral runs.
struct Region {
  /// Ascending, from the lower limit to the upper, with at least one that is finite. The integrand
  /// may be singular at any of them.
  std::vector<double> edges;
  /// Points that mark its scale, its kinks and any peaks beside the main one.
  std::vector<double> landmarks;
  /// For a law with mass closer to an edge at zero than doubles reach, the power of x that has the
  /// same mass there. The slope of a mixture of powers would miss it.
  double power_at_zero = 0;
  /// Whether an integrand that is a pure power far beyond the landmarks stays one.
  bool keeps_its_power = false;
};

/// logs[i] is the logarithm of the integrand of integral owners[i], at x[i].
using BatchLogIntegrand = std::function<void(std::span<const std::size_t> owners,
                                             std::span<const double> x, std::span<double> logs)>;

/// The logarithm of each integral, or infinity if it diverges. It has about twelve digits if the
/// integrand is smooth between the landmarks, and seven at least if that is noisy. The
/// integrand is called for all of them at once, but each result depends on its own values alone.
std::vector<double> integrate_logs(std::span<const Region> regions,
                                   const BatchLogIntegrand& integrand);

/// The support of a continuous law, with quantiles from the median outwards as its first landmarks.
Region region_of(const Law& law, Case which);

/// For each i < count, the logarithm of the mean of a function under a continuous law.
std::vector<double> log_expectations(const Law& law, Case which, std::size_t count,
                                     const BatchLogIntegrand& function);

}  // namespace firstpassage
