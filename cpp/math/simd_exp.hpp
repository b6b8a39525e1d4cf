#pragma once

// The exponential on vectors, as a fraction whose division a caller can share with its own. For
// *.simd.cpp files only. On AVX2, xsimd's `exp` converts its exponent one lane at a time.

#include <numbers>

#include "runtime/simd.hpp"

namespace firstpassage::simd {
inline namespace FIRSTPASSAGE_TARGET {

/// Adding this to a double rounds it to a whole number, and leaves that in the lowest bits.
inline constexpr double rounder = 0x1.8p52;

struct ExpFraction {
  Real numerator, denominator, power_of_two;
};

/// exp(x) 2^lift, which must be a normal double. It is 2^(k + lift) exp(r) with |r| <= log(2) / 2,
/// where Pade's approximant of degree 6 is exact to 1e-18.
FIRSTPASSAGE_INLINE ExpFraction exp_fraction(Real x, int lift = 0) {
  constexpr double log_2_high = 0x1.62e42feep-1, log_2_low = 0x1.a39ef35793c76p-33;
  const double bias = rounder + 1023 + lift;
  const Real shifted = fma(x, Real(std::numbers::log2e), Real(bias)), k = shifted - bias;
  const Real r = fnma(k, Real(log_2_low), fnma(k, Real(log_2_high), x)), square = r * r;
  // The constant term comes last, so that each part is rounded once.
  const Real even = square * polynomial(square, std::array{75600.0, 840.0, 1.0});
  const Real odd = polynomial(square, std::array{332640.0, 10080.0, 42.0});
  return {fma(r, odd, even) + 665280.0, fnma(r, odd, even) + 665280.0,
          as_real(as_bits(shifted) << 52)};
}

}  // namespace FIRSTPASSAGE_TARGET
}  // namespace firstpassage::simd
