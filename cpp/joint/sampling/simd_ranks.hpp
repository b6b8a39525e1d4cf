#pragma once

// The standard normal, unit exponential and Gamma(2, 1) variables of one rank. For *.simd.cpp files
// only.

#include "math/simd_normal.hpp"

namespace firstpassage::simd {
inline namespace FIRSTPASSAGE_TARGET {

/// `normal_to_exponential` as a call, which is compiled once.
[[gnu::noinline]] inline Real exponential_of(Real normal) { return normal_to_exponential(normal); }

/// Its inverse.
inline Real normal_of(Real exponential) {
  return normal_quantile(-expm1(-exponential), exp(-exponential));
}

/// Solves y - log(1 + y) = e, to about 1e-11: e is the unit exponential of that rank.
inline Real gamma_start(Real e) {
  const Real s = sqrt(2 * e);
  // The equation cancels for small y, where its series in s takes over.
  static constexpr std::array series{1.0,        1.0 / 3,     1.0 / 36,         -1.0 / 270,
                                     1.0 / 4320, 1.0 / 17010, -139.0 / 5443200, 1.0 / 204120};
  // The first guess is within 1.2%, and one step of fifth order is enough from there: with
  // w = (y - guess) / (1 + guess), it inverts guess w + w^2/2 - w^3/3 + w^4/4 = residual.
  const Real guess = e + log(1 + fma(e, Real(2.0 / 3), s));
  const Real r = 1 / guess, x = (e - guess + log(1 + guess)) * r;
  const Real third = r * fma(r, Real(0.5), Real(1.0 / 3));
  const Real fourth = r * polynomial(r, std::array{-0.25, -5.0 / 6, -5.0 / 8});
  const Real w = fma(x * x, fma(x, fma(x, fourth, third), -0.5 * r), x);
  return select(s < 0.1, s * polynomial(s, series), fma(w, 1 + guess, guess));
}

/// From the normal: never above the start, and close to it where names default: Wilson and
/// Hilferty's cube.
FIRSTPASSAGE_INLINE Real gamma_start_floor(Real normal) {
  const Real root = fma(min(normal, Real(3.0)), Real(0.2357), Real(17.0 / 18));
  return 1.96 * root * root * root;
}

}  // namespace FIRSTPASSAGE_TARGET
}  // namespace firstpassage::simd
