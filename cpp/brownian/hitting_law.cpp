#include "brownian/hitting_law.hpp"

#include <cmath>

#include "runtime/constants.hpp"

namespace firstpassage::brownian {
namespace {

double laplace(const Passages& passages, Case which, double s) {
  if (std::isnan(s)) return s;
  const double sigma = passages.sigma[which], distance = passages.gap[which] / sigma;
  if (s == infinity) return distance == 0;
  return std::exp(log_hitting_laplace(distance, passages.drift[which] / sigma, s));
}

void fill(const Passages& passages, Quantity quantity, std::span<const Case> cases,
          std::span<const double> x, std::span<double> out) {
  if (quantity == Quantity::laplace) {
    for (std::size_t i = 0; i < x.size(); ++i) out[i] = laplace(passages, cases[i], x[i]);
    return;
  }
  simd::dispatch(
      [&](auto isa) { HittingKernels<isa>::evaluate(passages, quantity, cases, x, out); });
}

}  // namespace

double log_hitting_laplace(double distance, double drift, double s) {
  if (distance == 0) return 0;
  const double speed = std::abs(drift), root_2s = std::sqrt(2 * std::abs(s));
  if (s < 0 && root_2s > speed) return infinity;
  const double root = s < 0 ? std::sqrt(speed - root_2s) * std::sqrt(speed + root_2s)  //
                            : std::hypot(speed, root_2s);
  return -distance * (drift < 0 ? 2 * s / (root + speed) : root + speed);
}

double hitting_value(Quantity quantity, double gap, double drift, double sigma, double x) {
  const Case only = 0;
  double value;
  fill({{&gap, 1}, {&drift, 1}, {&sigma, 1}}, quantity, {&only, 1}, {&x, 1}, {&value, 1});
  return value;
}

HittingLaw::HittingLaw(std::span<const double> drift, std::span<const double> sigma,
                       std::span<const double> start, std::span<const double> barrier)
    : gap_(drift.size()), drift_(drift.size()), sigma_(sigma.begin(), sigma.end()) {
  for (std::size_t i = 0; i < size(); ++i) {
    gap_[i] = std::abs(start[i] - barrier[i]);
    drift_[i] = start[i] < barrier[i] ? -drift[i] : drift[i];
  }
}

void HittingLaw::evaluate(Quantity quantity, std::span<const Case> cases, std::span<const double> x,
                          std::span<double> out) const {
  fill(passages(), quantity, cases, x, out);
}

void HittingLaw::draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
                      std::span<double> out) const {
  simd::dispatch([&](auto isa) { HittingKernels<isa>::draw(passages(), seed, first, cases, out); });
}

double HittingLaw::hit_probability(Case which) const {
  // Through the kernel, so that it equals cdf(inf) to the last bit.
  return at(Quantity::cdf, which, infinity);
}

double HittingLaw::mean(Case which) const {
  const double gap = gap_[which], drift = drift_[which];
  if (gap == 0) return 0;
  return drift < 0 ? gap / -drift : infinity;
}

double HittingLaw::variance(Case which) const {
  const double average = mean(which);
  if (average == 0 || average == infinity) return average;
  const double noise = sigma_[which] / drift_[which];
  return average * noise * noise;
}

}  // namespace firstpassage::brownian
