#pragma once

// Random numbers, one counter a lane. For *.simd.cpp files only.

#include "runtime/random.hpp"
#include "runtime/simd.hpp"

namespace firstpassage::simd {
inline namespace FIRSTPASSAGE_TARGET {

using BitsPair = std::array<Bits, 2>;
using RealPair = std::array<Real, 2>;

FIRSTPASSAGE_INLINE BitsPair random_bits(Seed seed, Bits index, Bits position) {
  return philox(seed, index, position, [](Bits a, Bits b) { return multiply_low_halves(a, b); });
}

FIRSTPASSAGE_INLINE Real to_uniform(Bits bits) {
  return as_real((bits >> 12) | Bits(bits_of_one)) - (1 - epsilon / 2);
}

/// -2 log u for a uniform u. It needs none of a general logarithm's special cases.
FIRSTPASSAGE_INLINE Real chi_squared_two(Real uniform) {
  // u = 2^-n m with m within a factor sqrt 2 of 1, and log m = 2 atanh s.
  constexpr std::uint64_t root_half = std::bit_cast<std::uint64_t>(std::numbers::sqrt2 / 2);
  constexpr std::uint64_t integer_base = std::bit_cast<std::uint64_t>(0x1p52);
  const Bits n = (Bits(root_half + (std::uint64_t{1} << 52)) - as_bits(uniform)) >> 52;
  const Real m = as_real(as_bits(uniform) + (n << 52));
  const Real s = (m - 1) / (m + 1);
  static constexpr std::array atanh_series{1.0,      1.0 / 3,  1.0 / 5,  1.0 / 7,  1.0 / 9,
                                           1.0 / 11, 1.0 / 13, 1.0 / 15, 1.0 / 17, 1.0 / 19};
  const Real halvings = as_real(n | Bits(integer_base)) - 0x1p52;
  return fma(-4 * s, polynomial(s * s, atanh_series), halvings * (2 * std::numbers::ln2));
}

FIRSTPASSAGE_INLINE Real to_radius(Bits bits) { return sqrt(chi_squared_two(to_uniform(bits))); }

/// A uniform point on a circle.
FIRSTPASSAGE_INLINE RealPair to_circle(Bits bits, Real radius) {
  // The angle is drawn in the first octant, where short series do; three bits then mirror it.
  static constexpr std::array sine_series{
      1.0,          -1.0 / 6,        1.0 / 120,        -1.0 / 5040,
      1.0 / 362880, -1.0 / 39916800, 1.0 / 6227020800, -1.0 / 1307674368000};
  static constexpr std::array cosine_series{1.0,
                                            -1.0 / 2,
                                            1.0 / 24,
                                            -1.0 / 720,
                                            1.0 / 40320,
                                            -1.0 / 3628800,
                                            1.0 / 479001600,
                                            -1.0 / 87178291200,
                                            1.0 / 20922789888000};
  const Bits sign(std::uint64_t{1} << 63), unused(0xFFF);
  const Real angle = to_uniform((bits & ~unused) << 3) * (pi / 4);
  const Real sine = radius * angle * polynomial(angle * angle, sine_series);
  const Real cosine = radius * polynomial(angle * angle, cosine_series);
  const Mask swap = as_mask(((bits << 2) & sign) == sign);
  return {select(swap, sine, cosine) ^ as_real(bits & sign),
          select(swap, cosine, sine) ^ as_real((bits << 1) & sign)};
}

/// Two independent normals by Box and Muller. The low 12 bits of each word are left unused.
FIRSTPASSAGE_INLINE RealPair to_normals(const BitsPair& bits) {
  return to_circle(bits[1], to_radius(bits[0]));
}

FIRSTPASSAGE_INLINE RealPair random_normals(Seed seed, Bits index, Bits position) {
  return to_normals(random_bits(seed, index, position));
}

}  // namespace FIRSTPASSAGE_TARGET
}  // namespace firstpassage::simd
