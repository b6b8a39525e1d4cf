#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <span>

namespace firstpassage {

struct ScatteredPoint {
  std::array<double, 2> at;
  double* value;  ///< where the result goes
};

/// Evaluates a costly, mostly smooth function of two variables at very many points, to an absolute
/// `tolerance`. The points are reordered.
///
/// The function is interpolated over the box that holds the points. A box in which that fails is
/// halved, and one with few points is evaluated point by point.
void evaluate_scattered(const std::function<double(double, double)>& function,
                        std::span<ScatteredPoint> points, double tolerance, int threads);

}  // namespace firstpassage
