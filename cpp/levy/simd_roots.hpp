#pragma once

// One family of the roots of psi(z) = q, for a vector of q at a time. For *.simd.cpp files only.
//
// Each root is followed from the last vector of q by Halley's iteration,
//
//   z += e psi' / (psi'^2 + e psi'' / 2),   e = q - psi(z),
//
// which is exact where psi is a constant plus one pole, and cubic elsewhere. It could land on
// another root, so the result is checked. For Re q > psi(x), at a real x between the poles, exactly
// as many roots lie to each side of Re z = x as that side's family has ([DP], after (5.3)).
// Distinct roots on the right side are therefore the whole family, and the other family is never
// computed. Lanes that fail the check are solved by `Roots`.
//
// A lane does depend on the q beside it and before it, so callers visit a contour in a fixed order.

#include "levy/roots.hpp"
#include "math/simd_complex.hpp"

namespace firstpassage::simd {
inline namespace FIRSTPASSAGE_TARGET {

/// The sum of intensity * rate / (z - rate). Where the density of jumps vanishes at size zero, the
/// terms cancel far out. Their rounding level then stands in, as the height must have a logarithm.
template <class T>
T jump_term(const levy::Exponent& psi, const levy::BasicPoint<T>& z) {
  T sum = 0.0, term = 0.0;
  for (const auto& [intensity, rate] : psi.poles()) {
    term = intensity * rate * reciprocal(z.minus(rate));
    sum = sum + term;
  }
  return select(magnitude(sum) > epsilon * magnitude(term), sum, epsilon * term);
}

class RootFamily {
 public:
  using Root = levy::BasicPoint<Complexes>;

  /// The rising roots for `side` 1 and the falling ones for -1, at q in every lane, ascending in
  /// their real part. `divide` is the x above. The exponent must outlive this object.
  RootFamily(const levy::Exponent& psi, double side, double divide, Complex q)
      : psi_(psi), side_(side), divide_(divide), q_(q), solver_(psi, q), tracks_(solved().size()) {
    roots_.reserve(tracks_.size());
    for (const auto& [base, offset] : solved()) roots_.push_back({base, offset});
    restart_tracks();
  }

  /// In no particular order, once they have moved.
  std::span<const Root> roots() const { return roots_; }

  void move_to(Complexes q) {
    for (std::size_t i = 0; i < roots_.size(); ++i) predict(i, q - q_);
    q_ = q;
    Mask is_found(false);
    for (int count = 0; count < max_steps && !all(is_found); ++count) {
      is_found = Mask(true);
      for (std::size_t i = 0; i < roots_.size(); ++i) {
        if (!all(tracks_[i].is_settled)) improve(i);
        is_found = is_found & tracks_[i].is_settled;
      }
    }
    is_found = is_found & is_whole_family();
    if (!all(is_found)) solve(!is_found, false);
  }

  /// As `Roots::rising_on_circle`. No line divides the families there.
  void move_on_circle(Complexes q) {
    q_ = q;
    solve(Mask(true), true);
  }

  /// psi and its derivatives at a point.
  struct Expansion {
    Complexes value, slope, half_curvature;

    FIRSTPASSAGE_INLINE Complexes step(Complexes excess) const {
      return excess * slope * reciprocal(slope * slope + excess * half_curvature);
    }
  };

  /// As `Exponent::at`.
  Expansion expand(const Root& point) const {
    const Complexes z = point.value();
    const double half_variance = 0.5 * psi_.sigma() * psi_.sigma();
    const Mask is_central = magnitude(z) < psi_.radius() / 2;
    Complexes ratio = select(is_central, Real(psi_.mean()), Real(psi_.drift())) + half_variance * z;
    Complexes slope = ratio + half_variance * z, half_curvature = half_variance;
    for (const auto& [intensity, rate] : psi_.poles()) {
      const Complexes inverse = reciprocal(-point.minus(rate));
      Complexes term = intensity * inverse, lever = rate * inverse;
      half_curvature = half_curvature + term * lever * inverse;
      if (any(is_central)) {
        term = select(is_central, term * z * (1 / rate), term);
        lever = lever + select(is_central, Real(1.0), Real(0.0));
      }
      ratio = ratio + term;
      slope = slope + term * lever;
    }
    return {z * ratio, slope, half_curvature};
  }

 private:
  /// A root that needs more steps is left to `Roots`, which is slower but sure.
  static constexpr int max_steps = 8;
  /// Two roots closer than this share of their offsets may be one root found twice.
  static constexpr double least_separation = 1e-3;
  /// A prediction that missed by less than this share of the offset will miss alike next time.
  static constexpr double steady_miss = 1e-3;

  struct Track {
    Expansion at;  ///< the root, or a last step from it
    Complexes miss;
    Mask is_settled;
  };

  std::span<const levy::Point> solved() const {
    return side_ > 0 ? solver_.rising() : solver_.falling();
  }

  /// As `Exponent::rebased`.
  FIRSTPASSAGE_INLINE Root rebased(const Root& z) const {
    Real base = 0.0, distance = abs(z.value().re);
    for (const levy::Pole& pole : side_ > 0 ? psi_.up_poles() : psi_.down_poles()) {
      const Real gap = abs(z.minus(pole.rate).re);
      base = select(gap < distance, Real(pole.rate), base);
      distance = min(gap, distance);
    }
    return {base, (z.base - base) + z.offset};
  }

  /// The step from the old root needs no new expansion. Along a line it misses by about as much as
  /// it did last time, and with that added a single step mostly remains.
  FIRSTPASSAGE_INLINE void predict(std::size_t i, Complexes stride) {
    auto& [at, miss, is_settled] = tracks_[i];
    miss = select(magnitude(miss) < steady_miss * magnitude(roots_[i].offset), miss, Complexes());
    roots_[i].offset = roots_[i].offset + at.step(stride) + miss;
    is_settled = Mask(false);
  }

  FIRSTPASSAGE_INLINE void improve(std::size_t i) {
    auto& [at, miss, is_settled] = tracks_[i];
    const Root z = rebased(roots_[i]);
    at = expand(z);
    const Complexes step = at.step(q_ - at.value);
    roots_[i] = {z.base, z.offset + step};
    miss = miss + step;
    const Real size = magnitude(step) * (1 / levy::last_root_step);
    is_settled =
        (size < magnitude(z.offset)) & (size * magnitude(at.half_curvature) < magnitude(at.slope));
  }

  void restart_tracks() {
    for (std::size_t i = 0; i < roots_.size(); ++i) tracks_[i] = {expand(roots_[i]), {}, {}};
  }

  Mask is_whole_family() const {
    Mask holds(true);
    for (std::size_t i = 0; i < roots_.size(); ++i) {
      holds = holds & (side_ * roots_[i].minus(divide_).re > 0.0);
      const Real least = least_separation * magnitude(roots_[i].offset);
      for (std::size_t l = 0; l < i; ++l) {
        holds = holds & (magnitude(roots_[i].minus(roots_[l])) >
                         min(least, least_separation * magnitude(roots_[l].offset)));
      }
    }
    return holds;
  }

  [[gnu::noinline]] void solve(Mask lanes, bool is_on_circle) {
    for_each_lane(lanes, [&](int lane) {
      solver_.move_to(q_[lane]);
      const auto circling = is_on_circle ? solver_.rising_on_circle() : std::vector<levy::Point>();
      const Mask here = lane_numbers() == double(lane);
      for (std::size_t i = 0; i < roots_.size(); ++i) {
        const auto [base, offset] = is_on_circle ? circling[i] : solved()[i];
        roots_[i] = {select(here, Real(base), roots_[i].base),
                     select(here, offset, roots_[i].offset)};
      }
    });
    restart_tracks();
  }

  const levy::Exponent& psi_;
  double side_, divide_;
  Complexes q_;
  levy::Roots solver_;
  std::vector<Root> roots_;
  std::vector<Track> tracks_;
};

}  // namespace FIRSTPASSAGE_TARGET
}  // namespace firstpassage::simd
