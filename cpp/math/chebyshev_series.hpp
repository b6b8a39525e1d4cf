#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <utility>

#include "runtime/constants.hpp"

namespace firstpassage {

/// The polynomial through a function's values at the N Chebyshev points inside an interval.
template <std::size_t N>
class ChebyshevSeries {
 public:
  using Samples = std::array<double, N>;

  /// Where to sample the function, in ascending order.
  static Samples nodes(double low, double high) {
    Samples points = basis()[1];
    for (double& x : points) x = low + (high - low) * (1 + x) / 2;
    return points;
  }

  /// Zero.
  ChebyshevSeries() = default;

  ChebyshevSeries(double low, double high, const Samples& values) : low_(low), high_(high) {
    for (std::size_t k = 0; k < N; ++k) {
      const double sum = std::inner_product(values.begin(), values.end(), basis()[k].begin(), 0.0);
      coefficients_[k] = sum * (k == 0 ? 1.0 : 2.0) / N;
    }
  }

  double low() const { return low_; }
  double high() const { return high_; }
  double coefficient(std::size_t k) const { return coefficients_[k]; }

  double operator()(double x) const { return at_reduced(2 * (x - low_) / (high_ - low_) - 1); }

  /// The value at u, which runs from -1 to 1 over the interval.
  double at_reduced(double u) const {
    return clenshaw(u, [&](std::size_t k) { return coefficients_[k]; });
  }

  /// An estimate of the absolute error: the size of the last coefficients.
  double error() const { return std::abs(coefficients_[N - 1]) + std::abs(coefficients_[N - 2]); }

  /// Where an increasing polynomial takes this value, or the nearer end if it does not.
  double inverse(double value) const {
    // A Newton step this short leaves about its square. Bisection alone would end within the cap.
    constexpr double last_change = 1e-9;
    constexpr int max_steps = 60;
    double below = -1, above = 1;
    double u = coefficients_[1] > 0 ? (value - coefficients_[0]) / coefficients_[1] : 0;
    u = std::clamp(u, below, above);
    for (int step = 0; step < max_steps; ++step) {
      const Tangent tangent = tangent_at(u);
      (tangent.value < value ? below : above) = u;
      const double change = (value - tangent.value) / tangent.slope;
      const bool is_inside = below <= u + change && u + change <= above;
      u = is_inside ? u + change : (below + above) / 2;
      if ((is_inside && std::abs(change) < last_change) || above - below < epsilon) break;
    }
    return low_ + (high_ - low_) * (1 + u) / 2;
  }

  /// The sum of coefficient(k) T_k(u). Takes doubles or SIMD vectors.
  template <class T, class Coefficient>
  [[gnu::always_inline]] static T clenshaw(T u, Coefficient coefficient) {
    T next = 0.0, after = 0.0;
#pragma GCC unroll 32
    for (std::size_t k = N - 1; k > 0; --k) {
      const T current = (u + u) * next + (coefficient(k) - after);
      after = next;
      next = current;
    }
    return u * next + (coefficient(0) - after);
  }

 private:
  struct Tangent {
    double value, slope;
  };

  /// Clenshaw's recurrence together with its derivative.
  [[gnu::always_inline]] Tangent tangent_at(double u) const {
    Tangent next{0, 0}, after{0, 0};
    for (std::size_t k = N - 1; k > 0; --k) {
      const Tangent current{2 * u * next.value + (coefficients_[k] - after.value),
                            2 * u * next.slope + (2 * next.value - after.slope)};
      after = std::exchange(next, current);
    }
    return {u * next.value + (coefficients_[0] - after.value),
            u * next.slope + (next.value - after.slope)};
  }

  /// basis()[k][j] is T_k at node j.
  static const std::array<Samples, N>& basis() {
    static const auto table = [] {
      std::array<Samples, N> rows;
      for (std::size_t k = 0; k < N; ++k) {
        for (std::size_t j = 0; j < N; ++j) {
          rows[k][j] = std::cos(pi * double(k * (2 * (N - j) - 1) % (4 * N)) / (2 * N));
        }
      }
      return rows;
    }();
    return table;
  }

  Samples coefficients_{};
  double low_ = -1, high_ = 1;
};

/// One piece of a table that is good to about the precision of doubles.
using ChebyshevPanel = ChebyshevSeries<16>;

}  // namespace firstpassage
