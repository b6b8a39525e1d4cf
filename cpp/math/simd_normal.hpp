#pragma once

// The standard normal law on vectors. For *.simd.cpp files only.

#include "math/mills.hpp"
#include "runtime/constants.hpp"
#include "runtime/simd.hpp"

namespace firstpassage::simd {
inline namespace FIRSTPASSAGE_TARGET {

/// exp(x), rounded into the subnormal range where xsimd's own would give zero.
FIRSTPASSAGE_INLINE Real gradual_exp(Real x) {
  const Mask tiny = x < -700.0;
  if (none(tiny)) [[likely]] {
    return exp(x);
  }
  const Real result = exp(select(tiny, 0.5 * x, x));
  return select(tiny, result * result, result);
}

/// Phi(-|z|)
FIRSTPASSAGE_INLINE Real normal_smaller_tail(Real z) {
  return inv_sqrt_two_pi * gradual_exp(-0.5 * z * z) * mills_ratio(abs(z));
}

FIRSTPASSAGE_INLINE Real normal_cdf(Real z) {
  const Real tail = normal_smaller_tail(z);
  return select(z < 0.0, tail, 1 - tail);
}

/// -log(1 - Phi(z)): the unit exponential of the same rank as z, for |z| up to 37.
FIRSTPASSAGE_INLINE Real normal_to_exponential(Real z) {
  const Real tail = normal_smaller_tail(z);
  const Real odds = select(z < 0.0, tail, 1 - tail) / select(z < 0.0, 1 - tail, tail);
  return log1p(odds);
}

/// The z with Phi(-z) = exp(log_tail) <= 1/2, to 5e-4 (Abramowitz and Stegun, 26.2.23).
FIRSTPASSAGE_INLINE Real rough_normal_quantile(Real log_tail) {
  const Real r = sqrt(-2 * log_tail);
  return r - polynomial(r, std::array{2.515517, 0.802853, 0.010328}) /
                 polynomial(r, std::array{1.0, 1.432788, 0.189269, 0.001308});
}

/// The z with Phi(z) = below = 1 - above, from the smaller of the two, to about 1e-10 and out
/// to 37.
FIRSTPASSAGE_INLINE Real normal_quantile(Real below, Real above) {
  const Real log_tail = log(max(min(below, above), Real(1e-300)));
  const Real z = rough_normal_quantile(log_tail);
  const Real newton = mills_ratio(z) - exp(fma(0.5 * z, z, log_tail)) / inv_sqrt_two_pi;
  const Real size = z + newton / (1 - 0.5 * z * newton);  // Halley's step
  return select(below < above, -size, size);
}

}  // namespace FIRSTPASSAGE_TARGET
}  // namespace firstpassage::simd
