#pragma once

// Vectors of complex numbers, for *.simd.cpp files. Unlike xsimd's, they multiply by a real vector
// at the cost of two products, and take no slow care for range: squares must not overflow.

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

FIRSTPASSAGE_INLINE Complexes exponential(Complexes z) {
  const auto [sine, cosine] = sincos(z.im);
  return exp(z.re) * Complexes{cosine, sine};
}

/// exp(z) - 1 without cancellation.
inline Complexes exponential_minus_one(Complexes z) {
  const auto [sine, cosine] = sincos(0.5 * z.im);
  const Real growth = expm1(z.re), twice = 2.0 * (growth + 1.0) * sine;
  return {fnma(twice, sine, growth), twice * cosine};
}

}  // namespace FIRSTPASSAGE_TARGET
}  // namespace firstpassage::simd
