#include "joint/pair/first_hit.hpp"

#include <algorithm>
#include <cmath>

#include "math/log_quadrature.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::joint {
namespace {

/// A spread this small gives the limits at rho = +-1, and its square is still far from underflow.
constexpr double least_spread = 1e-30;
/// With no drift the density of a hit has a power for its tail, which so long a span exhausts.
constexpr double longest_span = 1e80;
/// At the ends of the escape's integral a bearing is kept this far from a face.
constexpr double least_bearing = 1e-200;
/// The accuracy that is promised, for results that are this far above the floor.
constexpr double first_hit_tolerance = 1e-7, floor_margin = 40;
/// The roughness allowed in the integral over time. Below this spread, near rho = +-1, its
/// integrand has a step, and the error of an integral is then as large as that of an interpolant.
constexpr double time_roughness = 3e-9, sharp_spread = 1e-2, sharp_roughness = 5e-11;
/// The inner integral is exact down to this far below the outer one's floor.
constexpr double inner_margin = 100;

double checked(LogValue value, double negligible) {
  if (value.log < floor_of(negligible) + floor_margin) return value.log;
  return value.checked_log(first_hit_tolerance, "the joint law of a pair");
}

}  // namespace

Plane::Plane(double rho)
    : rho(rho), spread(std::max(std::sqrt((1 - rho) * (1 + rho)), least_spread)) {}

Opening Plane::opening() const { return {std::atan2(spread, -rho), std::atan2(spread, rho)}; }

double Plane::residual(double own, double other) const { return std::fma(-rho, own, other); }

Bearing Plane::bearing(double own, double other) const {
  return {std::atan2(own * spread, residual(own, other)),
          std::atan2(other * spread, residual(other, own))};
}

double Plane::radius(double own, double other) const {
  return std::hypot(residual(own, other) / spread, own);
}

FirstHit::FirstHit(Motion first, Motion second, Plane plane)
    : first(first),
      second(second),
      offset(plane.residual(first.distance, second.distance)),
      slope(plane.residual(first.drift, second.drift)),
      spread(plane.spread),
      reach(plane.radius(first.distance, second.distance) / spread),
      wedge(plane.opening(), plane.bearing(first.distance, second.distance)) {}

LogValue FirstHit::density(double s, Fate fate, double wait, double negligible) const {
  const double score = std::fma(first.drift, s, first.distance) / std::sqrt(s);
  const double log_first =
      std::log(first.distance) - 1.5 * std::log(s) - 0.5 * score * score - log_sqrt_two_pi;
  // A density over time may be large, and is taken times s in a probability.
  const double lift = fate == Fate::hit_at ? std::max(log_first, 0.0) : inner_margin;
  const LogValue rest = simd::dispatch([&](auto isa) {
    return FirstHitKernels<isa>::over_survivor(*this, s, fate, wait, negligible - lift);
  });
  checked(rest, negligible - lift);
  return rounded(log_first) * rest;
}

double FirstHit::log_probability(double from, double to, Fate fate, double time,
                                 double negligible) const {
  if (from == 0 && time < infinity && fate != Fate::any) {
    const auto quick = simd::dispatch(
        [&](auto isa) { return FirstHitKernels<isa>::on_grid(*this, to, fate, time); });
    if (quick) return std::log(*quick);
  }

  // The first name's own density is negligible outside [earliest, latest].
  const double z = deviations_to(negligible);
  const double earliest = std::max(from, time_at_score(first, z));
  const double end =
      to < infinity ? to : std::min(longest_span * std::max(from, 1.0), largest_finite);
  const double latest = std::min(end, time_at_score(first, -z));
  if (earliest >= latest) return -infinity;
  if (earliest < smallest_normal) {
    throw ConvergenceError("the two distances to the barriers are too unequal for doubles");
  }

  // In log(latest / s), which resolves both the early times and the last instants.
  const auto log_integrand = [&](std::size_t, double back) {
    const double s = -back > LogValue::log_subnormal ? latest * std::exp(-back)
                                                     : std::exp(std::log(latest) - back);
    const double wait = std::max((time - latest) - latest * std::expm1(-back), smallest_normal);
    return LogValue{std::log(s), 0} * density(s, fate, wait, negligible);
  };
  const double span = latest < 2 * earliest ? std::log1p((latest - earliest) / earliest)
                                            : std::log(latest) - std::log(earliest);
  const PeakOptions options{spread < sharp_spread ? sharp_roughness : time_roughness,
                            floor_of(negligible), latest == to};
  check_interrupt();
  return checked(integrate_peak(std::array{0.0, span}, log_integrand, options), negligible);
}

// By time inversion, this is the chance that a unit bridge from the start to the drift vector stays
// in the wedge. With x the product of their radii and theta, theta0 their bearings, that is the
// integral of x sin(psi) exp(x (cos psi - cos(theta - theta0))) A(x), for the bearing psi, from
// |theta - theta0| over twice the smallest angle between either point and a face.
double log_escape(Motion one, Motion two, Plane plane, double negligible) {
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
  const auto log_integrand = [&](std::size_t, double p) {
    const Bearing bearing{std::max(apart + p, least_bearing),
                          std::max(own + other - p, least_bearing)};
    return rounded(std::log(x * std::max(sine(p), 0.0)) - 2 * x * sine(p / 2) * std::sin(p / 2) +
                   WedgeKernel(opening, bearing).log_clear(x));
  };
  if (x == 0) return -infinity;
  const std::array range{0.0, 2 * std::min(own, other)};
  return checked(integrate_peak(range, log_integrand, {survivor_roughness, floor_of(negligible)}),
                 negligible);
}

}  // namespace firstpassage::joint
