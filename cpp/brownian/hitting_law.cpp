#include "brownian/hitting_law.hpp"

#include <cmath>

#include "runtime/constants.hpp"

namespace firstpassage::brownian {

HittingLaw::HittingLaw(std::span<const double> drift, std::span<const double> sigma,
                       std::span<const double> start, std::span<const double> barrier)
    : passages_{.gap = std::vector<double>(drift.size()),
                .drift = std::vector<double>(drift.size()),
                .sigma = {sigma.begin(), sigma.end()}} {
  for (std::size_t i = 0; i < size(); ++i) {
    passages_.gap[i] = std::abs(start[i] - barrier[i]);
    passages_.drift[i] = start[i] < barrier[i] ? -drift[i] : drift[i];
  }
}

void HittingLaw::evaluate(Quantity quantity, std::span<const Case> cases, std::span<const double> x,
                          std::span<double> out) const {
  if (quantity == Quantity::laplace) {
    for (std::size_t i = 0; i < x.size(); ++i) out[i] = laplace(cases[i], x[i]);
    return;
  }
  simd::dispatch(
      [&](auto isa) { HittingKernels<isa>::evaluate(passages_, quantity, cases, x, out); });
}

void HittingLaw::draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
                      std::span<double> out) const {
  simd::dispatch([&](auto isa) { HittingKernels<isa>::draw(passages_, seed, first, cases, out); });
}

double HittingLaw::hit_probability(Case which) const {
  // Through the kernel, so that it equals cdf(inf) to the last bit.
  return at(Quantity::cdf, which, infinity);
}

double HittingLaw::mean(Case which) const {
  const double gap = passages_.gap[which], drift = passages_.drift[which];
  if (gap == 0) return 0;
  return drift < 0 ? gap / -drift : infinity;
}

double HittingLaw::variance(Case which) const {
  const double average = mean(which);
  if (average == 0 || average == infinity) return average;
  const double noise = passages_.sigma[which] / passages_.drift[which];
  return average * noise * noise;
}

double HittingLaw::laplace(Case which, double s) const {
  if (std::isnan(s)) return s;
  const double sigma = passages_.sigma[which];
  const double distance = passages_.gap[which] / sigma, drift = passages_.drift[which] / sigma;
  if (distance == 0) return 1;
  if (s == infinity) return 0;
  const double speed = std::abs(drift), root_2s = std::sqrt(2 * std::abs(s));
  if (s < 0 && root_2s > speed) return infinity;
  const double root = s < 0 ? std::sqrt(speed - root_2s) * std::sqrt(speed + root_2s)  //
                            : std::hypot(speed, root_2s);
  return std::exp(-distance * (drift < 0 ? 2 * s / (root + speed) : root + speed));
}

}  // namespace firstpassage::brownian
