#include "joint/pair/first_hit.hpp"

#include "brownian/simd_hitting.hpp"
#include "joint/pair/simd_first_hit.hpp"
#include "joint/pair/simd_first_hit_grid.hpp"
#include "math/simd_quadrature.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::joint {
namespace {

using namespace simd;

// The inner integral's error is noise to the outer one, so it has to be the smaller.
constexpr double inner_tolerance = 2e-10;

/// Near rho = +-1 the outer integrand has a step, where the error estimate has no slack.
double outer_tolerance(const FirstHit& hit) { return hit.spread < 1e-2 ? 1e-10 : 1e-9; }

/// How many deviations out a normal density becomes negligible.
double deviations_to(double negligible) { return std::sqrt(-2 * negligible); }

double log_passage_density(Motion name, double t) {
  const double score = std::fma(name.drift, t, name.distance) / std::sqrt(t);
  return std::log(name.distance) - 1.5 * std::log(t) - 0.5 * score * score - log_sqrt_two_pi;
}

/// The second name's own law, from the distance y.
struct Sequel {
  enum Kind { certain, density, cdf, sf } kind;
  double drift, wait;

  Real operator()(Real y) const {
    if (kind == certain) return 0.0;
    const Passage passage(y, drift, 1.0);
    if (wait == infinity) return kind == cdf ? passage.log_hit() : log(passage.miss());
    if (kind == density) return passage.logpdf(Instant::at(wait));
    return kind == cdf ? passage.logcdf(Instant::at(wait)) : passage.logsf(Instant::at(wait));
  }
};

/// The integral over the survivor's distance. Each of its factors is log-concave.
double log_over_survivor(const FirstHit& hit, double s, Sequel sequel, double negligible) {
  const Survivor survivor(hit, s, deviations_to(negligible));
  return log_integrate_peak(
      [&](Real p) { return survivor.log_density(p) + sequel(survivor.distance(p)); }, 0,
      survivor.extent(), survivor.meets_barrier() ? LowerEnd::singular : LowerEnd::smooth,
      inner_tolerance, negligible);
}

}  // namespace

template <Isa isa>
double FirstHitKernels<isa>::log_density(const FirstHit& hit, double s, double t,
                                         double negligible) {
  const double log_first = log_passage_density(hit.first, s);
  return log_first + log_over_survivor(hit, s, {Sequel::density, hit.second.drift, t - s},
                                       negligible - std::max(log_first, 0.0));
}

template <Isa isa>
double FirstHitKernels<isa>::log_probability(const FirstHit& hit, double from, double to, Fate fate,
                                             double time, double negligible) {
  if (from == 0 && time < infinity && fate != Fate::any) {
    const auto quick = FirstHitGrid(hit, to, time).integrate([&](Real y, Real wait) {
      const Passage passage(y, hit.second.drift, 1.0);
      return fate == Fate::hit_by ? passage.cdf(Instant::at(wait)) : passage.sf(Instant::at(wait));
    });
    if (quick) return std::log(*quick);
  }

  // The first name's own density is negligible outside [earliest, latest]. With no drift its
  // tail is a power, which 80 decades exhaust.
  const double z = deviations_to(negligible);
  const double earliest = std::max(from, time_at_score(hit.first, z));
  const double end = to < infinity ? to : std::min(1e80 * std::max(from, 1.0), largest_finite);
  const double latest = std::min(end, time_at_score(hit.first, -z));
  if (earliest >= latest) return -infinity;
  if (earliest < smallest_normal) {
    throw ConvergenceError("the two distances to the barriers are too unequal for doubles");
  }

  const Sequel::Kind kind = fate == Fate::any      ? Sequel::certain
                            : fate == Fate::hit_by ? Sequel::cdf
                                                   : Sequel::sf;
  // In log(latest / s), which resolves both the early times and the last instants.
  const auto log_integrand = [&](double back) {
    const double s = back < 700 ? latest * std::exp(-back) : std::exp(std::log(latest) - back);
    const double wait = std::max((time - latest) - latest * std::expm1(-back), smallest_normal);
    return std::log(s) + log_passage_density(hit.first, s) +
           log_over_survivor(hit, s, {kind, hit.second.drift, wait}, negligible - 100);
  };
  const double span = latest < 2 * earliest ? std::log1p((latest - earliest) / earliest)
                                            : std::log(latest) - std::log(earliest);
  check_interrupt();
  return log_integrate_peak(lane_by_lane(log_integrand), 0, span,
                            latest == to ? LowerEnd::singular : LowerEnd::smooth,
                            outer_tolerance(hit), negligible);
}

// By time inversion, this is the chance that a unit bridge from the start to the drift vector stays
// in the wedge. With x the product of their radii and theta, theta0 their bearings, that is the
// integral of x sin(psi) exp(x (cos psi - cos(theta - theta0))) A(x), for the bearing psi, from
// |theta - theta0| over twice the smallest angle between either point and a face.
template <Isa isa>
double FirstHitKernels<isa>::log_escape(Motion one, Motion two, Plane plane, double negligible) {
  const Opening opening = plane.opening();
  const Bearing start = plane.bearing(one.distance, two.distance);
  const Bearing drift = plane.bearing(one.drift, two.drift);
  const double x = plane.radius(one.distance, two.distance) * plane.radius(one.drift, two.drift);
  const double apart = start.own + drift.own < start.other + drift.other
                           ? std::abs(start.own - drift.own)
                           : std::abs(start.other - drift.other);
  const double own = std::min(start.own, drift.own), other = std::min(start.other, drift.other);

  const auto sine = [&](double p) {
    return std::sin(std::min(apart + p, opening.supplement + (own + other - p)));
  };
  const auto log_integrand = [&](double p) {
    // At the very ends the bearing may touch a face.
    const Bearing bearing{std::max(apart + p, 1e-200), std::max(own + other - p, 1e-200)};
    return std::log(x * std::max(sine(p), 0.0)) - 2 * x * sine(p / 2) * std::sin(p / 2) +
           WedgeKernel(opening, bearing).log_clear(x);
  };
  if (x == 0) return -infinity;
  return log_integrate_peak(lane_by_lane(log_integrand), 0, 2 * std::min(own, other),
                            LowerEnd::smooth, inner_tolerance, negligible);
}

template struct FirstHitKernels<target>;

}  // namespace firstpassage::joint
