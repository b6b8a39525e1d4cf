#pragma once

// The logarithmic derivative w = u' / u solves w' + w^2 - z w = s. Where z^2 + 4s is large, two of
// its solutions vary slowly, and their asymptotic (Liouville-Green) series reach full precision.
// With D = +-sqrt(z^2 + 4s) and p = (1 + z / D) / 2, matching powers of D in the equation gives
//
//   w = sum of P_n(p) D^(1 - 2n),   P_0 = p,
//   P_(n+1) = -2p (1 - p) P_n' + (2n - 1)(2p - 1) P_n - sum over 1 <= i <= n of P_i P_(n+1-i).
//
// Every P_n has the factor p, so the branch that vanishes with s keeps its relative accuracy.

#include <algorithm>
#include <array>
#include <span>

#include "math/complex.hpp"

namespace firstpassage::ou {

/// What the scalar and the vector code share.
namespace riccati {

inline constexpr int max_order = 14;
/// Up to this `term_ratio`, the terms beyond `max_order` are below rounding.
inline constexpr double largest_term_ratio = 1.0 / 90;
/// An integral of w may span this share of the distance to the nearer root of z^2 + 4s.
inline constexpr double longest_span = 1.0 / 3;

/// polynomials[n][j] is the coefficient of p^j in P_n.
inline constexpr auto polynomials = [] {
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

/// The n-th term is about n! times the n-th power of this, where `root` is |D|. The two constants
/// are fitted to the growth of P_n at p = 1/2 and at large p. Takes doubles or SIMD vectors.
template <class T>
[[gnu::always_inline]] inline T term_ratio(double z, T root) {
  return (1.3 + 4 * std::abs(z) / root) / (root * root);
}

/// The last term that is not negligible beside the first.
inline int order_needed(double term_ratio, double negligible) {
  int order = 1;
  for (double next = 2 * term_ratio * term_ratio; next > negligible && order < max_order;)
    next *= (++order + 1) * term_ratio;
  return order;
}

/// The series for w up to this order, from its first term and 1 / D. Takes Complex, or vectors.
template <class T>
[[gnu::always_inline]] inline T sum_series(const T& first, const T& inverse_root, int order) {
  const T p = first * inverse_root, inverse_square = inverse_root * inverse_root;
  T correction = 0.0;
  for (int n = order; n > 0; --n) {
    T term = polynomials[n][n];
    for (int j = n - 1; j > 0; --j) term = multiply_add(term, p, polynomials[n][j]);
    correction = (correction + term) * inverse_square;
  }
  return first + first * correction;
}

struct GaussNode {
  double place, weight;
};

/// The positive half of a Gauss-Legendre rule that integrates w to rounding over a span h, at this
/// distance from the nearer root of z^2 + 4s.
inline std::span<const GaussNode> gauss_rule(double h, double distance) {
  static constexpr GaussNode four[] = {{0.33998104358485626480, 0.65214515486254614263},
                                       {0.86113631159405257522, 0.34785484513745385737}};
  static constexpr GaussNode eight[] = {{0.18343464249564980494, 0.36268378337836198297},
                                        {0.52553240991632898582, 0.31370664587788728734},
                                        {0.79666647741362673959, 0.22238103445337447054},
                                        {0.96028985649753623168, 0.10122853629037625915}};
  constexpr double longest_span_of_four = 1.0 / 20;
  return std::abs(h) < longest_span_of_four * distance ? std::span<const GaussNode>(four) : eight;
}

}  // namespace riccati

/// A quantity for each of the two solutions, named by how u compares as z increases.
struct Branches {
  Complex rising, falling;
};

/// The roots of w^2 - z w = s: the first term of each series.
Branches frozen_branches(double z, Complex s);

/// Whether the series reach full precision here.
bool has_slow_branches(double z, Complex s);

Branches slow_branches(double z, Complex s);

/// The distance to the nearer root of z^2 + 4s.
double distance_to_turning_point(double z, Complex s);

/// The integrals of the slow branches from z to z + h, for h within `longest_span`.
Branches integrate_slow_branches(double z, double h, Complex s);

}  // namespace firstpassage::ou
