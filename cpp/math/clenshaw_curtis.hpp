#pragma once

#include <array>
#include <cmath>
#include <cstddef>

#include "runtime/constants.hpp"

namespace firstpassage {

/// The Clenshaw-Curtis rule on [0, 1], with two ways to judge its error.
///
/// Its nodes include both ends, so a step cannot hide between the last node and the end, as it can
/// from a Gauss rule.
template <std::size_t degree>
struct ClenshawCurtis {
  static constexpr std::size_t points = degree + 1, checked_terms = 4;
  using Row = std::array<double, points>;

  Row nodes{}, weights{};
  /// For an even degree, the weights of the rule of half that degree on every other node.
  Row coarse{};
  /// Each gives one of the interpolant's last Chebyshev coefficients, up to its sign.
  std::array<Row, checked_terms> last_terms{};

  ClenshawCurtis() {
    for (std::size_t j = 0; j < points; ++j) {
      nodes[j] = std::pow(std::sin(pi * double(j) / (2 * degree)), 2);
      weights[j] = weight(degree, j);
      if (degree % 2 == 0 && j % 2 == 0) coarse[j] = weight(degree / 2, j / 2);
      for (std::size_t k = 0; k < checked_terms; ++k) {
        last_terms[k][j] = share(degree, j, degree - k);
      }
    }
  }

 private:
  /// What the value at node j adds to coefficient k of the interpolant of degree n.
  static double share(std::size_t n, std::size_t j, std::size_t k) {
    const double ends = (j % n == 0 ? 0.5 : 1) * (k % n == 0 ? 0.5 : 1);
    return ends * 2 / double(n) * std::cos(pi * double(k * j % (2 * n)) / double(n));
  }

  static double weight(std::size_t n, std::size_t j) {
    double sum = 0;
    for (std::size_t k = 0; k <= n; k += 2) sum += share(n, j, k) / (1 - double(k * k));
    return sum;
  }
};

}  // namespace firstpassage
