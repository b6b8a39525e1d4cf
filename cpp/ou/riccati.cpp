#include "ou/riccati.hpp"

#include <array>
#include <cmath>
#include <span>

#include "runtime/constants.hpp"

namespace firstpassage::ou {
namespace {

// With D = +-sqrt(z^2 + 4s) and p = (1 + z / D) / 2,  w = sum of P_n(p) D^(1 - 2n), where P_0 = p
// and
//   P_(n+1) = -2p (1 - p) P_n' + (2n - 1)(2p - 1) P_n - sum over 1 <= i <= n of P_i P_(n+1-i).
// Every P_n has the factor p, so the branch that vanishes with s keeps its relative accuracy.
constexpr int max_order = 14;
constexpr auto polynomials = [] {
  std::array<std::array<double, max_order + 2>, max_order + 1> table{};
  table[0][1] = 1;
  for (int n = 0; n < max_order; ++n) {
    for (int j = 1; j <= std::max(n, 1); ++j) {
      table[n + 1][j] -= (2 * j + 2 * n - 1) * table[n][j];
      table[n + 1][j + 1] += (2 * j + 4 * n - 2) * table[n][j];
    }
    for (int i = 1; i <= n; ++i) {
      for (int j = 1; j <= i; ++j) {
        for (int k = 1; k <= n + 1 - i; ++k)
          table[n + 1][j + k] -= table[i][j] * table[n + 1 - i][k];
      }
    }
  }
  return table;
}();

struct Node {
  double place, weight;
};

/// The positive halves of the Gauss-Legendre rules with 4 and 8 points.
constexpr std::array<Node, 2> short_rule{{{0.33998104358485626480, 0.65214515486254614263},
                                          {0.86113631159405257522, 0.34785484513745385737}}};
constexpr std::array<Node, 4> long_rule{{{0.18343464249564980494, 0.36268378337836198297},
                                         {0.52553240991632898582, 0.31370664587788728734},
                                         {0.79666647741362673959, 0.22238103445337447054},
                                         {0.96028985649753623168, 0.10122853629037625915}}};

/// The n-th term is about n! times the n-th power of this.
double smallness(double z, Complex s) {
  const double square = std::sqrt(std::min(std::norm(z * z + 4.0 * s), largest_finite));
  return (1.3 + 4 * std::abs(z) / std::sqrt(square)) / square;
}

Complex sum_series(Complex frozen, Complex inverse_root, int order) {
  const Complex p = frozen * inverse_root, inverse_square = inverse_root * inverse_root;
  Complex correction = 0;
  for (int n = order; n > 0; --n) {
    Complex term = 0;
    for (int j = n; j > 0; --j) term = term * p + polynomials[n][j];
    correction = (correction + term) * inverse_square;
  }
  return frozen + frozen * correction;
}

}  // namespace

Branches frozen_branches(double z, Complex s) {
  const Complex root = square_root(z * z + 4.0 * s);
  const Complex larger = (z < 0 ? z - root : z + root) / 2.0;
  const Complex smaller = -s * reciprocal(larger);
  return z < 0 ? Branches{smaller, larger} : Branches{larger, smaller};
}

bool has_slow_branches(double z, Complex s) { return smallness(z, s) < 1 / 90.0; }

Branches slow_branches(double z, Complex s) {
  const double ratio = smallness(z, s);
  int order = 1;
  for (double next = 2 * ratio * ratio; next > 1e-17 && order < max_order;)
    next *= (++order + 1) * ratio;
  const Branches frozen = frozen_branches(z, s);
  const Complex inverse_root = reciprocal(frozen.rising - frozen.falling);
  return {sum_series(frozen.rising, inverse_root, order),
          sum_series(frozen.falling, -inverse_root, order)};
}

double distance_to_turning_point(double z, Complex s) {
  const Complex point = 2.0 * square_root(-s);
  return std::sqrt(std::min(std::norm(z - point), std::norm(z + point)));
}

Branches integrate_slow_branches(double z, double h, Complex s) {
  const bool is_short = 20 * std::abs(h) < distance_to_turning_point(z, s);
  const auto rule = is_short ? std::span<const Node>(short_rule) : long_rule;
  Branches total{0, 0};
  for (const auto& [node, weight] : rule) {
    for (const double offset : {1 - node, 1 + node}) {
      const Branches here = slow_branches(z + offset * h / 2, s);
      total.rising += weight * h / 2 * here.rising;
      total.falling += weight * h / 2 * here.falling;
    }
  }
  return total;
}

}  // namespace firstpassage::ou
