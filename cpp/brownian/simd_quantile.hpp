#pragma once

// Quantiles of the Brownian hitting law on vectors. For *.simd.cpp files only.

#include "brownian/simd_hitting.hpp"
#include "numerics/errors.hpp"

namespace firstpassage::simd {
inline namespace FIRSTPASSAGE_TARGET {

/// The reach d / sqrt t at which a = reach - pull / reach takes the given value.
FIRSTPASSAGE_INLINE Real reach_for(Real a, Real pull) {
  const Real larger = 0.5 * (abs(a) + sqrt(fma(a, a, 4 * pull)));
  return select(a > 0.0, larger, pull / larger);
}

/// The time at which a passage that is certain to happen has the cdf (where `lower`) or else the
/// sf `tail`, which is in (0, 1/2].
///
/// The density of log t is log-concave, so both log tails are concave in log t and Newton's method
/// converges from anywhere. Halley's correction brings that down to two or three steps.
inline Real passage_quantile(Real distance, Real speed, Mask lower, Real tail) {
  const Real pull = distance * speed, log_target = log(tail);

  // The cdf lies between Phi(-a) and twice that. The sf is below Phi(a) and below its value at
  // zero drift, which is below 0.8 reach.
  const Real z = rough_normal_quantile(log_target - select(lower, Real(0.4), Real(0.0)));
  Real reach = reach_for(select(lower, z, -z), pull);
  reach = select(lower, reach, max(reach, 1.25 * tail));

  // Beyond this pull the law is narrower than the spacing of doubles.
  const Mask sharp = pull > 1e36;
  Mask active = !sharp;
  for (int step = 0; any(active); ++step) {
    if (step == 100) throw ConvergenceError("a Brownian quantile did not converge");
    const Real carried = pull / reach, a = reach - carried, b = reach + carried;
    const PassageTail direct(a, b, reach);

    // `slope` is the derivative of the log tail in log t, up to its sign: t pdf / tail.
    Real log_tail = direct.log_value(), slope = reach / direct.scale / direct.factor;
    if (const Mask other = direct.is_cdf ^ lower; any(other)) {
      const Real value = direct.value();
      log_tail = select(other, log(1 - value), log_tail);
      slope = select(other, slope * value / (1 - value), slope);
    }
    slope = select(lower, slope, -slope);

    const Real residual = log_tail - log_target, newton = -residual / slope;
    const Real curvature = 0.5 * (a * b - 1) - slope;
    const Real halley =
        newton / clip(fma(0.5 * newton, curvature, Real(1.0)), Real(0.5), Real(2.0));
    const Real move = clip(halley, Real(-8.0), Real(8.0));
    reach = select(active, reach * exp(-0.5 * move), reach);
    active = active & (abs(residual) > 4e-6) & (abs(move) > 8 * epsilon);
  }
  const Real root_time = distance / reach;
  return select(sharp, distance / speed, root_time * root_time);
}

}  // namespace FIRSTPASSAGE_TARGET
}  // namespace firstpassage::simd
