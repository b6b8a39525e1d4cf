#pragma once

// The density of the first hit on vectors. For *.simd.cpp files only.

#include <utility>

#include "joint/pair/first_hit.hpp"
#include "runtime/simd.hpp"

namespace firstpassage::simd {
inline namespace FIRSTPASSAGE_TARGET {

/// `WedgeTable::log_clear` on a vector.
inline Real log_clear(const joint::WedgeTable& table, Real x) {
  const Real lowest = table.lowest();
  const Real inside = select(x > lowest, min(x, Real(table.highest)), lowest);

  std::array<const ChebyshevPanel*, width> octaves;
  const auto lanes = to_array(inside);
  for (std::size_t i = 0; i < width; ++i) octaves[i] = &table.octave_of(lanes[i]);
  const Real significand = as_real((as_bits(inside) << 12 >> 12) | as_bits(Real(1.0)));
  const Real value = ChebyshevPanel::clenshaw(2 * significand - 3, [&](std::size_t k) {
    return [&]<std::size_t... lane>(std::index_sequence<lane...>) {
      return Real(octaves[lane]->coefficient(k)...);
    }(std::make_index_sequence<width>{});
  });

  const Mask small = x < lowest;
  if (none(small)) return value;
  const Real decline = table.power() * log(max(x, Real(smallest_normal)) / lowest);
  return select(small, value + decline + table.tilt() * (x - lowest), value);
}

/// Where the second name stands when the first hits at time s, within so many deviations of where
/// it is expected.
///
/// The variable p in [0, extent] counts deviations from the lower end. Both the distance and its
/// z-score are then exact where they matter, however many deviations away the barrier is.
class Survivor {
 public:
  Survivor(const joint::FirstHit& hit, double s, double deviations)
      : wedge_(hit.wedge), deviation_(hit.spread * std::sqrt(s)), rate_(hit.reach / s) {
    const double mean = std::fma(hit.slope, s, hit.offset), score = mean / deviation_;
    meets_barrier_ = score < deviations;
    lowest_score_ = meets_barrier_ ? -score : -deviations;
    lowest_ = meets_barrier_ ? 0 : mean - deviations * deviation_;
    extent_ = deviations + std::max(-lowest_score_, 0.0);
  }

  double extent() const { return extent_; }
  double lowest_score() const { return lowest_score_; }
  bool meets_barrier() const { return meets_barrier_; }

  FIRSTPASSAGE_INLINE Real distance(Real p) const {
    return clip(lowest_ + deviation_ * p, Real(1e-300), Real(1e300));
  }

  /// Of p, jointly with the second name not having hit.
  FIRSTPASSAGE_INLINE Real log_density(Real p) const {
    const Real z = lowest_score_ + p;
    return log_clear(wedge_, rate_ * distance(p)) - (0.5 * z * z + log_sqrt_two_pi);
  }

 private:
  const joint::WedgeTable& wedge_;
  double deviation_, rate_, lowest_, lowest_score_, extent_;
  bool meets_barrier_;
};

}  // namespace FIRSTPASSAGE_TARGET
}  // namespace firstpassage::simd
