#pragma once

// Sixteen Gauss-Legendre points on [0, 1], and the Chebyshev series through values at them. The
// same samples then serve to integrate, to interpolate and to judge whether the function is
// resolved.

#include <array>
#include <cstddef>

namespace firstpassage::gauss_panel {

inline constexpr std::size_t order = 16;
using Row = std::array<double, order>;

const Row& nodes();
const Row& weights();

/// to_series()[k][j] is the weight of the value at node j in the coefficient of T_k(2 x - 1).
const std::array<Row, order>& to_series();
Row series_through(const Row& values);

/// The sum of a series at u = 2 x - 1.
template <std::size_t N>
double series_at(const std::array<double, N>& series, double u) {
  double next = 0, after = 0;
  for (std::size_t k = N - 1; k > 0; --k) {
    const double current = 2 * u * next + (series[k] - after);
    after = next;
    next = current;
  }
  return u * next + (series[0] - after);
}

/// The size of the last coefficients, which estimates the error of interpolation.
double series_error(const Row& series);

/// The integral with respect to u, from -1.
std::array<double, order + 1> integrated(const Row& series);

}  // namespace firstpassage::gauss_panel
