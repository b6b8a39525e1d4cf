#pragma once

// The Brownian hitting law on vectors. For *.simd.cpp files only.
//
// With distance d and speed v in units of sigma, let a = (d - v t) / sqrt t and
// b = (d + v t) / sqrt t. Given that the barrier is ever hit, and with R the Mills ratio,
//
//   pdf = phi(a) d / t^(3/2),   cdf = phi(a) (R(a) + R(b)),   sf = phi(a) (R(-a) - R(b)).
//
// The textbook's exp(2 d v), which overflows, has gone into R(b); and `mills_pair` gives the
// difference without cancellation. A drift away scales the law by the hit probability exp(-2 d v).
// The cdf alone never needs that difference to be accurate, and takes a cheaper way.
//
// Each forced copy of an exponential or a logarithm is slow to compile. So the longer functions
// are left for a hot loop to flatten, and the rare branches stay out of line.

#include "math/simd_exp.hpp"
#include "math/simd_normal.hpp"

namespace firstpassage::simd {
inline namespace FIRSTPASSAGE_TARGET {

/// The tail that is computed directly, as phi(a) * factor * scale: the cdf while a > 1, where it
/// is below 0.32, and the sf afterwards, where the cdf is above 0.15.
struct PassageTail {
  Mask is_cdf;
  Real log_phi, factor, scale;

  PassageTail() = default;

  /// `reach` is d / sqrt t, which is (a + b) / 2 without the cancellation.
  FIRSTPASSAGE_INLINE PassageTail(Real a, Real b, Real reach)
      : is_cdf(a > 1.0), log_phi(fma(-0.5 * a, a, Real(-log_sqrt_two_pi))) {
    const auto mills = mills_pair(select(is_cdf, a, -a), b);
    const Real share = select(is_cdf, b - a, 2 * reach) * mills.far_scale;
    factor = select(is_cdf, fma(share, mills.near_scale, 2 * mills.upper), mills.near_scale);
    scale = select(is_cdf, Real(1.0), share);
  }

  Real value() const { return gradual_exp(log_phi) * factor * scale; }

  Real log_value() const {
    const Real product = factor * scale, whole = log(product);
    const Mask underflows = product < smallest_normal;
    return log_phi + (any(underflows) ? select(underflows, log_of_factors(), whole) : whole);
  }

  [[gnu::noinline]] Real log_of_factors() const { return log(factor) + log(scale); }
};

/// The cdf given a hit, with a single division: the Mills ratios and the exponential are each a
/// ratio of polynomials. For a < 0 it is 1 - sf, which is above 1/2.
FIRSTPASSAGE_INLINE Real passage_cdf(Real a, Real b) {
  // R on [0, inf) to 3e-17, from tools/mills_coefficients.py. No term is negative, so none cancels.
  constexpr std::array numerator{1.4514444311114256e+06,
                                 2.4990619855821915e+06,
                                 2.124982652489747e+06,
                                 1.1567362462255775e+06,
                                 4.4285236404014286e+05,
                                 1.241447612225787e+05,
                                 2.5793233161042903e+04,
                                 3.930323590091473e+03,
                                 4.2247729594743475e+02,
                                 2.918712338281613e+01,
                                 1.e+00};
  constexpr std::array denominator{
      1.1580851024471046e+06, 2.9179811981237344e+06, 3.4446604458678523e+06,
      2.520398854135845e+06,  1.2733122515818102e+06, 4.678106419772239e+05,
      1.2801671057984451e+05, 2.6213710456788765e+04, 3.959510713476024e+03,
      4.2347729594742714e+02, 2.9187123382816143e+01, 1.e+00};
  // Beyond the first phi(a) underflows, and beyond the second R(b) is lost beside R(a).
  const Real x = min(abs(a), Real(40.0)), y = min(b, Real(1e19));
  const Real below_x = polynomial(x, denominator), below_y = polynomial(y, denominator);
  const Mask is_late = a < 0.0;
  const Real above_x = polynomial(x, numerator) ^ select(is_late, Real(-0.0), Real(0.0));
  const Real ratios = fma(above_x, below_y, polynomial(y, numerator) * below_x);

  // Lifted by 2^200, the exponential underflows only in the last product, and gradually.
  const auto [above, below, power_of_two] = exp_fraction(-0.5 * x * x, 200);
  return fma(ratios * above / (below_x * below_y * below) * power_of_two,
             Real(0x1p-200 * inv_sqrt_two_pi), select(is_late, Real(1.0), Real(0.0)));
}

struct Instant {
  Real time;
  Real per_deviation;  ///< 1 / (sigma sqrt time)

  FIRSTPASSAGE_INLINE static Instant at(Real time, Real sigma = 1.0) {
    return {time, 1 / (sigma * sqrt(time))};
  }
};

/// One parameter set a lane. Every function takes 0 < t < inf and a positive gap.
class Passage {
 public:
  FIRSTPASSAGE_INLINE Passage(Real gap, Real drift, Real sigma)
      : gap_(gap),
        rate_(abs(drift)),
        distance_(gap / sigma),
        speed_(rate_ / sigma),
        away_(drift > 0.0) {
    if (any(away_)) {
      log_hit_ = select(away_, -2 * distance() * speed(), Real(0.0));
      hit_ = gradual_exp(log_hit_);
    }
  }

  FIRSTPASSAGE_INLINE Real distance() const { return distance_; }
  FIRSTPASSAGE_INLINE Real speed() const { return speed_; }
  FIRSTPASSAGE_INLINE Mask at_barrier() const { return gap_ == 0.0; }
  FIRSTPASSAGE_INLINE Real hit() const { return hit_; }
  FIRSTPASSAGE_INLINE Real log_hit() const { return log_hit_; }
  Real miss() const { return any(away_) ? abs(expm1(log_hit_)) : Real(0.0); }

  Real logpdf(Instant t) const {
    const Real a = standardise(t).a;
    return (log_hit_ - 0.5 * a * a) + (log(distance()) - 1.5 * log(t.time) - log_sqrt_two_pi);
  }

  Real pdf(Instant t) const {
    const auto [a, b, reach] = standardise(t);
    const Real exponent = log_hit_ - 0.5 * a * a;
    const Real density = exp(exponent) * reach * inv_sqrt_two_pi / t.time;
    // A short time can lift an exponential that underflows back into range.
    const Mask tiny = exponent < least_plain_exponent;
    return any(tiny) ? select(tiny, pdf_from_log(t), density) : density;
  }

  FIRSTPASSAGE_INLINE Real cdf(Instant t) const {
    return hit_ * passage_cdf(fnma(rate_, t.time, gap_) * t.per_deviation,
                              fma(rate_, t.time, gap_) * t.per_deviation);
  }

  Real sf(Instant t) const { return sf_from(tail_at(t)); }

  Real logcdf(Instant t) const {
    const PassageTail tail = tail_at(t);
    return log_hit_ + select(tail.is_cdf, tail.log_value(), log1p(-tail.value()));
  }

  Real logsf(Instant t) const {
    const PassageTail tail = tail_at(t);
    const Real value = tail.value();
    const Real below = hit_ * select(tail.is_cdf, value, 1 - value);
    Real log_above = tail.log_value();
    if (any(away_)) log_above = select(log_hit_ < 0.0, log(miss() + hit_ * value), log_above);
    return select(below < 0.5, log1p(-below), log_above);
  }

  Real hazard(Instant t) const {
    const PassageTail tail = tail_at(t);
    // Where sf is a multiple of phi(a), that cancels before it can underflow; the rest is
    // (b + shift) / (2 t factor), which stays exact even when `reach` underflows.
    const Real late = 0.5 * (standardise(t).b + mills_detail::shift) / t.time / tail.factor;
    const Mask plain = tail.is_cdf | (log_hit_ < 0.0);
    return any(plain) ? select(plain, pdf(t) / sf_from(tail), late) : late;
  }

 private:
  static constexpr double least_plain_exponent = -600;

  [[gnu::noinline]] Real pdf_from_log(Instant t) const { return gradual_exp(logpdf(t)); }

  struct Standardised {
    Real a, b, reach;
  };

  FIRSTPASSAGE_INLINE Standardised standardise(Instant t) const {
    const Real per_deviation = t.per_deviation, huge = 1e300;
    return {clip(fnma(rate_, t.time, gap_) * per_deviation, -huge, huge),
            min(fma(rate_, t.time, gap_) * per_deviation, huge), min(gap_ * per_deviation, huge)};
  }

  PassageTail tail_at(Instant t) const {
    const auto [a, b, reach] = standardise(t);
    return {a, b, reach};
  }

  Real sf_from(const PassageTail& tail) const {
    const Real value = hit_ * tail.value();
    return select(tail.is_cdf, 1 - value, min(miss() + value, Real(1.0)));
  }

  Real gap_, rate_;  ///< in the user's units
  Real distance_, speed_;
  Mask away_;
  Real log_hit_ = 0.0, hit_ = 1.0;
};

}  // namespace FIRSTPASSAGE_TARGET
}  // namespace firstpassage::simd
