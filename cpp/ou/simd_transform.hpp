#pragma once

// The Laplace transform of the hitting time, at one vector of arguments s at once. For
// hyperbola.simd.cpp only.
//
//   L(s) = u(start) / u(barrier),   u'' - z u' = s u,   u' = 0 at the wall behind the start
//
// (Li, Wang and Yang, "On the hitting time density for reflected OU processes").
//
// Towards the barrier, u outgrows the equation's other solution by the exponential of the integral
// of Re D, where D = sqrt(z^2 + 4s). So integrating that way is stable, and may begin anywhere far
// enough out. Where u'/u has settled on the Liouville-Green series of ou/riccati.hpp, that series
// is integrated in long spans. Elsewhere u takes Taylor steps. All lanes take the same steps.
//
// ou/equation.hpp solves the same equation for one s. It also serves the negative axis, where
// neither solution outgrows the other and zeros must be counted.

#include "math/simd_complex.hpp"
#include "ou/band.hpp"
#include "ou/riccati.hpp"

namespace firstpassage::ou {
namespace {

using namespace simd;

/// The search for a start measures Re D whenever a wrong start has shrunk by about exp(-this).
constexpr double forgetting_stride = 9;
/// A Taylor step lets a solution turn or grow by this exponent. Longer steps are cheaper for each
/// unit of distance, but their terms cancel more.
constexpr double step_exponent = 8;
/// Added to |s| in the rate of growth, since z changes within a step: none exceeds 2 sd.
constexpr double rate_floor = 16;
/// A span of the Liouville-Green series to this order costs about as much as so many Taylor steps.
constexpr double span_cost(int order) { return 2 + order * order / 24.0; }
/// u'/u has settled on that series when they agree to this many times the tolerance.
constexpr double settled = 200;
/// From this |s| / z^2 on, u'/u is not small beside z / 2, which can then be split off.
constexpr double least_s_to_split = 1.0 / 16;
/// The solution is rescaled beyond this size or its inverse, so that its square stays in range.
constexpr double largest_size = 1e30;
/// Within this of 1, the logarithm of u is taken from its excess over 1.
constexpr double small_excess = 0.5;
/// Below this |s|, the order of the gaps between eigenvalues, s may lie beside the first of them.
constexpr double small_s = 1;
/// A Taylor series is tested for its end this often. The longest steps need about 60 terms.
constexpr int terms_between_tests = 6, max_terms = 80;
constexpr int max_steps = 2000;

constexpr auto taylor_factors = inverse_factorials<max_terms>(0, 1, 1);

/// The solution that meets the condition at the wall, carried to the barrier.
///
/// Each s has Im s >= 0 and lies within 135 degrees of the real axis, as seen from the first pole.
class WallSolution {
 public:
  /// It is 1 at `from`, and right to exp(-depth) or to rounding. It is NaN if that would take too
  /// many steps.
  WallSolution(const Band& band, Complexes s, double from, double depth)
      : band_(band), s_(s), depth_(depth) {
    begin_beyond(from);
    advance(from);
    slope_ = slope_ * reciprocal(value_);
    value_ = {1.0, 0.0};
    excess_ = log_scale_ = {};
    advance(band.low);
  }

  /// log u at the barrier, which is -log L, with relative accuracy where u has stayed near 1.
  Complexes logarithm() const {
    const Mask is_near_one = magnitude(excess_) < small_excess;
    // One logarithm serves both: the rounding of 1 + gain is put back to first order.
    const Real gain = 2.0 * excess_.re + norm(excess_);
    const Real square = select(is_near_one, 1.0 + gain, norm(value_));
    const Real lost = select(is_near_one, (gain - (square - 1.0)) / square, Real(0.0));
    return log_scale_ + Complexes{0.5 * (log(square) + lost), atan2(value_.im, value_.re)};
  }

 private:
  void advance(double target) {
    for (int step = 0; position_ > target; ++step) {
      if (step == max_steps) {
        value_ = excess_ = {not_a_number, not_a_number};
        return;
      }
      const double z = band_.z(position_);
      const bool splits = smallest_s_ >= least_s_to_split * z * z;
      const double length = step_exponent / growth_rate(z, splits), rest = position_ - target;
      if (try_series_span(target, length)) continue;
      const double to = rest <= length ? target : position_ - rest / std::ceil(rest / length);
      splits ? taylor_step<true>(to) : taylor_step<false>(to);
    }
  }

  Complexes discriminant(double z) const { return 4.0 * s_ + z * z; }

  double term_ratio(double z) const {
    return reduce_max(riccati::term_ratio(z, sqrt(modulus(discriminant(z)))));
  }

  bool series_holds(double z) const {
    // A bound on |D| settles most cases at less cost.
    const double bound = riccati::term_ratio(z, std::sqrt(z * z + 4 * smallest_s_));
    return bound < riccati::largest_term_ratio && term_ratio(z) < riccati::largest_term_ratio;
  }

  /// The Liouville-Green series for u'/u, on the branch that grows towards the barrier.
  Complexes series(double z, int order) const {
    const Complexes root = square_root(discriminant(z)), inverse_root = reciprocal(root);
    // (z - D) / 2, in the form that does not cancel.
    const Complexes first = z > 0 ? -2.0 * s_ * reciprocal(root + z) : -0.5 * (root - z);
    return riccati::sum_series(first, -inverse_root, order);
  }

  /// Starts at the wall, or so far beyond `from` that the wall is forgotten.
  void begin_beyond(double from) {
    position_ = band_.high;
    // A bound on Re D shows that a near wall is remembered.
    const double to_wall = band_.high - from, largest_z = std::abs(band_.z(from)) + to_wall;
    if (to_wall * std::sqrt(largest_z * largest_z + 4 * largest_s_) < depth_) return;
    // Between theta and a barrier beyond it, the growing solution is a share of only about |s| of
    // u, and need not prevail. So for small s, only the far side of theta forgets.
    double far = smallest_s_ < small_s ? std::max(from, -band_.z_origin) : from;
    bool holds_outwards = far == from;
    const auto parting_rate = [&] {
      const Complexes square = discriminant(band_.z(far));
      return std::sqrt(reduce_min(modulus(square) + square.re) / 2);
    };
    double forgotten = 0, rate = parting_rate();
    for (int step = 0; forgotten < depth_ && far < band_.high; ++step) {
      // Beside a turning point the rate is small, but reaches 2 z^(1/3) within a stride.
      const double least_cube = 8 * (std::abs(band_.z(far)) + forgetting_stride), last_rate = rate;
      const double stride =
          forgetting_stride / (rate * rate * rate > least_cube ? rate : std::cbrt(least_cube));
      far = step < max_steps ? far + stride : infinity;
      rate = parting_rate();
      forgotten += stride * (last_rate + rate) / 2;
      holds_outwards = holds_outwards && series_holds(band_.z(far));
    }
    if (far >= band_.high) return;
    if (holds_outwards && series_holds(band_.z(from))) {
      position_ = from;
      slope_ = series(band_.z(from), riccati::order_needed(term_ratio(band_.z(from)), tolerance_));
    } else {
      position_ = far;
      slope_ = series(band_.z(far), 0);
    }
  }

  /// A bound on how fast solutions turn or grow near z, or else v of `taylor_step`.
  double growth_rate(double z, bool splits) const {
    if (!splits) return std::abs(z) / 2 + std::sqrt(z * z / 4 + largest_s_ + rate_floor);
    const double square = reduce_max(modulus(discriminant(z))) / 4 + rate_floor;
    // Beside a turning point, the change of z^2 / 4 within the step sets the rate.
    const double change = step_exponent * std::abs(z) / 2;
    return square * square * square > change * change ? std::sqrt(square) : std::cbrt(change);
  }

  /// With u(z + x) = exp(c x) v(x), where c is z / 2 if it `splits` and else 0,
  /// the numbers d_k = h^k v^(k)(0) obey
  ///   d_(k+2) = (z - 2c) h d_(k+1) + (s + c (z - c) + k) h^2 d_k + k c h^3 d_(k-1).
  /// Under a strong drift and for s near -z^2 / 4, v varies far more slowly than u.
  template <bool splits>
  void taylor_step(double to) {
    const double z = band_.z(position_), h = to - position_, split = splits ? z / 2 : 0;
    const Real drift = z * h, square = h * h, cube = split * h * h * h;
    Complexes pull = square * (s_ + split * (z - split));
    Complexes oldest, older = value_, last = h * multiply_add(-split, value_, slope_);
    Complexes gain = last, new_slope = last;
    Real lag = 0.0;
    for (int k = 2; k + terms_between_tests <= max_terms;) {
#pragma GCC unroll 6
      for (int i = 0; i < terms_between_tests; ++i, ++k) {
        const Complexes next = splits ? multiply_add(pull, older, lag * oldest)
                                      : multiply_add(drift, last, pull * older);
        oldest = older;
        older = std::exchange(last, next);
        gain = multiply_add(taylor_factors[k], next, gain);
        new_slope = multiply_add(taylor_factors[k - 1], next, new_slope);
        pull.re += square;
        lag += cube;
      }
      const Real rest = fma(Real(taylor_factors[k - 2]), magnitude(last),
                            taylor_factors[k - 3] * magnitude(older));
      if (all(rest <= tolerance_ * (magnitude(new_slope) + magnitude(gain)))) break;
    }
    position_ = to;
    value_ = value_ + gain;
    excess_ = excess_ + gain;
    slope_ = multiply_add(split, value_, (1 / h) * new_slope);
    log_scale_.re += split * h;
    const Real size = magnitude(value_);
    if (any(size > largest_size || size < 1 / largest_size)) {
      value_ = (1.0 / size) * value_;
      slope_ = (1.0 / size) * slope_;
      excess_ = value_ - 1.0;
      log_scale_.re += log(size);
    }
  }

  /// Integrates the series for u'/u towards `target`, if it holds and is cheaper than Taylor
  /// steps of this length.
  bool try_series_span(double target, double step) {
    if (position_ - target < span_cost(1) * step) return false;
    const double z = band_.z(position_);
    if (!series_holds(z)) return false;
    // The turning points are +-2i sqrt(s).
    const Complexes root = 2.0 * square_root(s_);
    const double distance = std::sqrt(reduce_min(norm({std::abs(z) - root.im, root.re})));
    const double to = std::max(position_ - riccati::longest_span * distance, target);
    const double h = to - position_, ratio = std::max(term_ratio(z), term_ratio(z + h));
    const int order = riccati::order_needed(ratio, tolerance_);
    if (-h < span_cost(order) * step || !(ratio < riccati::largest_term_ratio)) return false;
    const Complexes expected = series(z, order) * value_;
    if (!all(magnitude(slope_ - expected) <= settled * tolerance_ * magnitude(expected)))
      return false;

    Complexes integral;
    for (const auto& [node, weight] : riccati::gauss_rule(h, distance)) {
      for (const double offset : {1 - node, 1 + node})
        integral = multiply_add(weight * h / 2, series(z + offset * h / 2, order), integral);
    }
    position_ = to;
    log_scale_ = log_scale_ + integral;
    slope_ = series(z + h, order) * value_;
    return true;
  }

  const Band& band_;
  Complexes s_;
  double depth_, tolerance_ = std::exp(-depth_);
  double smallest_s_ = reduce_min(modulus(s_)), largest_s_ = reduce_max(modulus(s_));
  // u = exp(log_scale) value and u' = exp(log_scale) slope. The excess is value - 1.
  double position_;
  Complexes value_{1.0, 0.0}, slope_, excess_, log_scale_;
};

}  // namespace

}  // namespace firstpassage::ou
