#pragma once

// Vectors of complex numbers, for *.simd.cpp files. Unlike xsimd's, they multiply by a real vector
// at the cost of two products, and take no slow care for range: squares must not overflow.

#include <numbers>

#include "runtime/simd.hpp"

namespace firstpassage::simd {
inline namespace FIRSTPASSAGE_TARGET {

struct Complexes {
  Real re = 0.0, im = 0.0;
};

FIRSTPASSAGE_INLINE Complexes operator+(Complexes a, Complexes b) {
  return {a.re + b.re, a.im + b.im};
}
FIRSTPASSAGE_INLINE Complexes operator-(Complexes a, Complexes b) {
  return {a.re - b.re, a.im - b.im};
}
FIRSTPASSAGE_INLINE Complexes operator+(Complexes a, Real b) { return {a.re + b, a.im}; }
FIRSTPASSAGE_INLINE Complexes operator*(Real a, Complexes b) { return {a * b.re, a * b.im}; }
FIRSTPASSAGE_INLINE Complexes operator*(Complexes a, Complexes b) {
  return {fnma(a.im, b.im, a.re * b.re), fma(a.im, b.re, a.re * b.im)};
}

/// a b + c.
FIRSTPASSAGE_INLINE Complexes multiply_add(Real a, Complexes b, Complexes c) {
  return {fma(a, b.re, c.re), fma(a, b.im, c.im)};
}
FIRSTPASSAGE_INLINE Complexes multiply_add(Complexes a, Complexes b, Real c) {
  return {fnma(a.im, b.im, fma(a.re, b.re, c)), fma(a.im, b.re, a.re * b.im)};
}
FIRSTPASSAGE_INLINE Complexes multiply_add(Complexes a, Complexes b, Complexes c) {
  return {fnma(a.im, b.im, fma(a.re, b.re, c.re)), fma(a.im, b.re, fma(a.re, b.im, c.im))};
}

FIRSTPASSAGE_INLINE Real norm(Complexes z) { return fma(z.re, z.re, z.im * z.im); }
FIRSTPASSAGE_INLINE Real modulus(Complexes z) { return sqrt(norm(z)); }

/// |z| within a factor of sqrt(2), at no cost.
FIRSTPASSAGE_INLINE Real magnitude(Complexes z) { return abs(z.re) + abs(z.im); }

FIRSTPASSAGE_INLINE Complexes reciprocal(Complexes z) {
  return (1.0 / norm(z)) * Complexes{z.re, -z.im};
}

/// The principal root of z other than 0, for Im z >= 0.
FIRSTPASSAGE_INLINE Complexes square_root(Complexes z) {
  const Real larger = sqrt(0.5 * (modulus(z) + abs(z.re))), smaller = 0.5 * z.im / larger;
  const Mask is_right = z.re >= 0.0;
  return {select(is_right, larger, smaller), select(is_right, smaller, larger)};
}

/// N coefficients of a Taylor series: sign^k / (first + stride k)!.
template <std::size_t N>
constexpr std::array<double, N> inverse_factorials(int first, int stride, double sign) {
  std::array<double, N> table{};
  double factorial = 1, signed_one = 1;
  for (int k = 0, n = 1; k < int(N); ++k, signed_one *= sign) {
    while (n < first + stride * k) factorial *= ++n;
    table[k] = signed_one / factorial;
  }
  return table;
}

/// exp(z), with Re z held within +-700, and with an error relative to the modulus. It has no
/// branches, and takes half the time of xsimd's `exp` and `sincos`.
FIRSTPASSAGE_INLINE Complexes exponential(Complexes z) {
  // Adding this rounds a number to a whole one, and leaves that in the lowest bits.
  constexpr double rounder = 0x1.8p52;
  // log 2 and pi, each as a short number and a rest, so that whole multiples are exact.
  constexpr double log_two[] = {0x1.62e42feep-1, 0x1.a39ef35793c76p-33};
  constexpr double half_turn[] = {0x1.921fb544p+1, 0x1.0b4611a626331p-33};
  static constexpr auto exp_series = inverse_factorials<14>(0, 1, 1);
  static constexpr auto cos_series = inverse_factorials<11>(0, 2, -1);
  static constexpr auto sin_series = inverse_factorials<11>(1, 2, -1);

  const Real re = min(max(z.re, Real(-700.0)), Real(700.0));
  const Real doublings = fma(re, Real(std::numbers::log2e), Real(rounder)), k = doublings - rounder;
  const Real flips = fma(z.im, Real(std::numbers::inv_pi), Real(rounder)), j = flips - rounder;
  const Real x = fnma(k, Real(log_two[1]), fnma(k, Real(log_two[0]), re));
  const Real y = fnma(j, Real(half_turn[1]), fnma(j, Real(half_turn[0]), z.im)), square = y * y;
  const Bits size = as_bits(polynomial(x, exp_series)) + (as_bits(doublings) << 52);
  return as_real(size ^ (as_bits(flips) << 63)) *
         Complexes{polynomial(square, cos_series), y * polynomial(square, sin_series)};
}

/// exp(z) - 1 without cancellation.
inline Complexes exponential_minus_one(Complexes z) {
  const auto [sine, cosine] = sincos(0.5 * z.im);
  const Real growth = expm1(z.re), twice = 2.0 * (growth + 1.0) * sine;
  return {fnma(twice, sine, growth), twice * cosine};
}

}  // namespace FIRSTPASSAGE_TARGET
}  // namespace firstpassage::simd
