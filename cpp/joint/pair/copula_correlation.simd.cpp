// A triple integral: over the first name's score, the survivor's distance and the survivor's score.
// Each is a normal variable, or nearly, so fixed ranges do.

#include "joint/pair/copula_correlation.hpp"

#include "brownian/simd_quantile.hpp"
#include "joint/pair/simd_first_hit.hpp"
#include "math/adaptive_panels.hpp"
#include "math/clenshaw_curtis.hpp"

namespace firstpassage::joint {
namespace {

using namespace simd;

/// A normal law has less than 1e-8 of its mass beyond this.
constexpr double deviations = 5.8;
constexpr std::size_t max_spans = 250;
constexpr Tolerance inner_goal{0, 3e-7}, outer_goal{0, 1e-6};

struct Span {
  double low, high;
  bool is_graded;  ///< integrated in the fourth root of x - low, which tames a power
  double value = 0, error = 0;
};

/// The integral from 0 by adaptive Clenshaw-Curtis panels, whose 32 nodes fill whole vectors. The
/// tolerance bounds the error of the interpolant, which is far above that of the integral. Seeded
/// draws of the copula rest on this very rule.
template <class Function>
double integrate(Function f, double end, bool is_singular, Tolerance tolerance) {
  static const ClenshawCurtis<31> rule;
  const auto measure = [&](Span span) {
    const double length = span.high - span.low;
    Real value = 0.0;
    std::array<Real, rule.checked_terms> terms;
    terms.fill(0.0);
    for (std::size_t j = 0; j < rule.points; j += width) {
      // Just off zero, where a singular integrand need not be defined.
      const Real w = max(load(&rule.nodes[j]), Real(1e-20)), cube = w * w * w;
      const Real sample = f(span.low + length * (span.is_graded ? cube * w : w)) *
                          (span.is_graded ? 4 * cube : Real(1.0));
      value = fma(sample, load(&rule.weights[j]), value);
      for (std::size_t k = 0; k < terms.size(); ++k)
        terms[k] = fma(sample, load(&rule.last_terms[k][j]), terms[k]);
    }
    for (const Real& term : terms) span.error += std::abs(reduce_add(term)) / terms.size();
    return Span{span.low, span.high, span.is_graded, length * reduce_add(value),
                length * span.error};
  };
  std::array<Span, max_spans> spans;
  spans[0] = measure({0, end, is_singular});
  return sum_adaptively(spans, 1, tolerance, [&](const Span& old) {
    const double middle = old.low + (old.high - old.low) * (old.is_graded ? 0.125 : 0.5);
    return std::pair{measure({old.low, middle, old.is_graded}), measure({middle, old.high, false})};
  });
}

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
  if (survivor.lowest_score() >= deviations) return 0;
  const auto integrand = [&](Real p) {
    return exp(survivor.log_density(p)) *
           expected_rank(hit.second, s, max(survivor.distance(p), Real(1e-100)));
  };
  return integrate(integrand, deviations - survivor.lowest_score(), survivor.meets_barrier(),
                   inner_goal);
}

}  // namespace

template <Isa isa>
double CopulaCorrelationKernels<isa>::rank_product(const FirstHit& hit) {
  const double speed = -hit.first.drift;
  const auto over_scores = [&](double sign) {
    const auto integrand = [&](Real size) {
      const ScoredTime first(hit.first.distance, speed, sign * size);
      auto rest = to_array(first.time);
      for (double& lane : rest) lane = over_survivor(hit, lane);
      return first.density * rank_of(size) * load(rest.data());
    };
    return integrate(integrand, deviations, true, outer_goal);
  };
  return over_scores(1) + (speed > 0 ? over_scores(-1) : 0);
}

template struct CopulaCorrelationKernels<target>;

}  // namespace firstpassage::joint
