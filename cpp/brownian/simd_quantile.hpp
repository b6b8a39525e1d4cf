#pragma once

// Quantiles of the Brownian hitting law on vectors. For *.simd.cpp files only.

#include <span>

#include "brownian/simd_hitting.hpp"
#include "runtime/errors.hpp"

namespace firstpassage::simd {
inline namespace FIRSTPASSAGE_TARGET {

/// The reach d / sqrt t at which a = reach - pull / reach takes the given value.
FIRSTPASSAGE_INLINE Real reach_for(Real a, Real pull) {
  const Real larger = 0.5 * (abs(a) + sqrt(fma(a, a, 4 * pull)));
  return select(a > 0.0, larger, pull / larger);
}

/// The search for the time at which a passage that is certain to happen has a given tail.
///
/// The density of log t is log-concave, so both log tails are concave in log t and Newton's method
/// converges from anywhere. Their derivatives cost little, and Householder's fifth-order correction
/// brings the search down to about two steps.
class QuantileSearch {
 public:
  /// `tail`, in (0, 1/2], is the cdf where `lower` and else the sf.
  FIRSTPASSAGE_INLINE void begin(Real distance, Real speed, Mask lower, Real tail) {
    distance_ = distance;
    speed_ = speed;
    lower_ = lower;
    log_target_ = log(tail);
    // The cdf lies between Phi(-a) and twice that. The sf is below Phi(a) and below its value at
    // zero drift, which is below 0.8 reach.
    const Real z = rough_normal_quantile(log_target_ - select(lower, Real(0.4), Real(0.0)));
    reach_ = reach_for(select(lower, z, -z), distance * speed);
    reach_ = select(lower, reach_, max(reach_, 1.25 * tail));
    active_ = !sharp();
  }

  /// Runs several searches in step. Each stage is one long chain of dependent operations, and the
  /// processor overlaps those of different searches.
  [[gnu::flatten]] static void solve(std::span<QuantileSearch> searches) {
    for (int step = 0; step < max_steps; ++step) {
      bool done = true;
      const auto each_active = [&](auto stage) {
        for (QuantileSearch& search : searches) {
          if (none(search.active_)) continue;
          stage(search);
          done = false;
        }
      };
      each_active([](QuantileSearch& search) { search.find_direct_tail(); });
      if (done) return;
      each_active([](QuantileSearch& search) { search.turn_to_wanted_tail(); });
      each_active([](QuantileSearch& search) { search.find_residual(); });
      each_active([](QuantileSearch& search) { search.choose_move(); });
      each_active([](QuantileSearch& search) { search.make_move(); });
    }
    throw ConvergenceError("a Brownian quantile did not converge");
  }

  FIRSTPASSAGE_INLINE Real time() const {
    const Real root_time = distance_ / reach_;
    return any(sharp()) ? select(sharp(), distance_ / speed_, root_time * root_time)
                        : root_time * root_time;
  }

 private:
  static constexpr int max_steps = 100;
  /// Beyond this distance times speed, the law is narrower than the spacing of doubles.
  static constexpr double sharp_pull = 1e36;
  /// A correction of Newton's step by more than the first factor is not trusted, and no move in log
  /// t is longer than the second. A fifth-order step from the third residual leaves only rounding.
  static constexpr double most_correction = 2.5, longest_move = 8, last_residual = 5e-4;

  FIRSTPASSAGE_INLINE Mask sharp() const { return distance_ * speed_ > sharp_pull; }

  FIRSTPASSAGE_INLINE void find_direct_tail() {
    carried_ = distance_ * speed_ / reach_;
    tail_ = {reach_ - carried_, reach_ + carried_, reach_};
    density_ = reach_;
  }

  FIRSTPASSAGE_INLINE void turn_to_wanted_tail() {
    const Mask other = tail_.is_cdf ^ lower_;
    if (none(other)) return;
    const Real phi = exp(tail_.log_phi), one = 1.0;
    density_ = select(other, phi * reach_, reach_);
    tail_.factor = select(other, fnma(phi * tail_.factor, tail_.scale, one), tail_.factor);
    tail_.scale = select(other, one, tail_.scale);
    tail_.log_phi = select(other, Real(0.0), tail_.log_phi);
  }

  FIRSTPASSAGE_INLINE void find_residual() {
    residual_ = tail_.log_value() - log_target_;
    slope_ = select(lower_, density_, -density_) / tail_.scale / tail_.factor;
  }

  FIRSTPASSAGE_INLINE void choose_move() {
    // c1, c2 and c3 are the second to fourth derivatives of the log tail over the first.
    const Real half_ab = 0.5 * (reach_ - carried_) * (reach_ + carried_);
    const Real c1 = half_ab - 0.5 - slope_;
    const Real c1_rate = -0.5 * fma(reach_, reach_, carried_ * carried_) - slope_ * c1;
    const Real c2 = fma(c1, c1, c1_rate);
    const Real c3 = (c1 - slope_) * c2 + 2 * c1 * c1_rate + half_ab;
    const Real n = -residual_ / slope_;
    const Real above = 1 + n * (c1 + n * c2 * (1.0 / 6));
    const Real below =
        1 + n * (1.5 * c1 + n * (0.25 * c1 * c1 + c2 * (1.0 / 3) + n * c3 * (1.0 / 24)));
    const Real correction = above / below;
    const Mask trusted = (correction > 1 / most_correction) & (correction < most_correction);
    move_ = clip(select(trusted, n * correction, n), Real(-longest_move), Real(longest_move));
  }

  FIRSTPASSAGE_INLINE void make_move() {
    reach_ = select(active_, reach_ * exp(-0.5 * move_), reach_);
    active_ = active_ & (abs(residual_) > last_residual) & (abs(move_) > 8 * epsilon);
  }

  Real distance_, speed_, log_target_;
  Real reach_, carried_;  ///< d / sqrt t and v sqrt t
  PassageTail tail_;
  Real density_;                  ///< t pdf, without the factor exp(log_phi) that the tail shares
  Real residual_, slope_, move_;  ///< of the log tail; in log t
  Mask lower_, active_;
};

}  // namespace FIRSTPASSAGE_TARGET
}  // namespace firstpassage::simd
