#pragma once

#include <array>
#include <cmath>
#include <cstddef>

#include "numerics/constants.hpp"

namespace firstpassage {

/// The polynomial through the values of a function at the N Chebyshev points inside (-1, 1).
template <std::size_t N>
struct ChebyshevSeries {
  using Values = std::array<double, N>;

  Values coefficients;

  static double node(std::size_t j) { return cosines()[1][j]; }

  static ChebyshevSeries through(const Values& values) {
    ChebyshevSeries series{};
    for (std::size_t k = 0; k < N; ++k) {
      const Values& row = cosines()[k];
      for (std::size_t j = 0; j < N; ++j) series.coefficients[k] += row[j] * values[j];
      series.coefficients[k] *= (k == 0 ? 1.0 : 2.0) / N;
    }
    return series;
  }

  template <class Function>
  static ChebyshevSeries of(Function function) {
    Values values;
    for (std::size_t j = 0; j < N; ++j) values[j] = function(node(j));
    return through(values);
  }

  double operator()(double x) const {
    return clenshaw(x, [&](std::size_t k) { return coefficients[k]; });
  }

  /// The sum of coefficient(k) T_k(x). Takes doubles or SIMD vectors.
  template <class T, class Coefficient>
  [[gnu::always_inline]] static T clenshaw(T x, Coefficient coefficient) {
    T next = 0.0, after = 0.0;
#pragma GCC unroll 32
    for (std::size_t k = N - 1; k > 0; --k) {
      const T current = (x + x) * next + (coefficient(k) - after);
      after = next;
      next = current;
    }
    return x * next + (coefficient(0) - after);
  }

 private:
  /// T_k at node j.
  static const std::array<Values, N>& cosines() {
    static const auto table = [] {
      std::array<Values, N> rows;
      for (std::size_t k = 0; k < N; ++k) {
        for (std::size_t j = 0; j < N; ++j) {
          rows[k][j] = std::cos(pi * double(k * (2 * j + 1) % (4 * N)) / (2 * N));
        }
      }
      return rows;
    }();
    return table;
  }
};

}  // namespace firstpassage
