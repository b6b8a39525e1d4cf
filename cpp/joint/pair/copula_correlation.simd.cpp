// A triple integral: over the first name's score, the survivor's distance and the survivor's score.
// Each is a normal variable, or nearly, so fixed ranges do.

#include "joint/pair/copula_correlation.hpp"

#include "brownian/simd_quantile.hpp"
#include "joint/pair/simd_first_hit.hpp"
#include "math/simd_quadrature.hpp"

namespace firstpassage::joint {
namespace {

using namespace simd;

constexpr double deviations = 5.8;
constexpr Tolerance inner_goal{0, 3e-7}, outer_goal{0, 1e-6};

/// The tanh-sinh rule on (0, 1), which copes with a thin layer at either end.
struct EndRule {
  static constexpr int size = 28;
  std::array<double, size> nodes, weights;

  EndRule() {
    constexpr double step = 0.17;
    for (int k = 0; k < size; ++k) {
      const double t = (k - (size - 1) / 2.0) * step;
      nodes[k] = 1 / (1 + std::exp(-pi * std::sinh(t)));
      weights[k] = step * pi * std::cosh(t) * nodes[k] * (1 - nodes[k]);
    }
  }
};

/// A hitting time, given its signed score, and the density of that score.
struct ScoredTime {
  Real time, density;

  FIRSTPASSAGE_INLINE ScoredTime(Real distance, double speed, Real score) {
    const Real pull = max(distance * speed, Real(1e-200));
    const Real reach = speed > 0 ? reach_for(score, pull) : score, root = distance / reach;
    time = min(root * root, Real(1e200));
    density = 2 * inv_sqrt_two_pi * exp(-0.5 * score * score);
    if (speed > 0) density /= 1 + pull / (reach * reach);
  }
};

FIRSTPASSAGE_INLINE Real rank_of(Real score) { return 1 - 2 * normal_smaller_tail(score); }

/// E[U] for a name that is at the distance y at time s.
Real expected_rank(Motion name, double s, Real y) {
  static const EndRule rule;
  const double speed = -name.drift;
  const auto between = [&](Real low, Real high) {
    Real sum = 0.0;
    if (all(low == high)) return sum;
    for (int k = 0; k < rule.size; ++k) {
      const ScoredTime wait(y, speed, low + (high - low) * rule.nodes[k]);
      const Real t = s + wait.time;
      sum += rule.weights[k] * wait.density * rank_of((name.distance - speed * t) / sqrt(t));
    }
    return sum * (high - low);
  };
  if (speed == 0) return between(0.0, deviations);

  // U has a kink at the time when the drift alone would reach the barrier.
  const double to_kink = std::min(name.distance / speed - s, 1e200);
  Real kink = 0.0;
  if (to_kink > 0) {
    kink = clip((y - speed * to_kink) / std::sqrt(to_kink), Real(-deviations), Real(deviations));
  }
  const Real low = min(kink, Real(0.0)), high = max(kink, Real(0.0));
  return between(-deviations, low) + between(low, high) + between(high, deviations);
}

double over_survivor(const FirstHit& hit, double s) {
  const Survivor survivor(hit, s, deviations);
  if (survivor.lowest_score() > deviations) return 0;
  const auto integrand = [&](Real p) {
    return exp(survivor.log_density(p)) *
           expected_rank(hit.second, s, max(survivor.distance(p), Real(1e-100)));
  };
  return integrate(integrand, std::array{0.0, deviations - survivor.lowest_score()},
                   survivor.meets_barrier() ? LowerEnd::singular : LowerEnd::smooth, inner_goal);
}

}  // namespace

template <Isa isa>
double CopulaCorrelationKernels<isa>::rank_product(const FirstHit& hit) {
  const double speed = -hit.first.drift;
  const auto over_scores = [&](double sign) {
    const auto integrand = [&](Real size) {
      const ScoredTime first(hit.first.distance, speed, sign * size);
      return first.density * rank_of(size) *
             lane_by_lane([&](double s) { return over_survivor(hit, s); })(first.time);
    };
    return integrate(integrand, std::array{0.0, deviations}, LowerEnd::singular, outer_goal);
  };
  return over_scores(1) + (speed > 0 ? over_scores(-1) : 0);
}

template struct CopulaCorrelationKernels<target>;

}  // namespace firstpassage::joint
