#include "levy/quasi_stationary.hpp"

#include <algorithm>

#include "runtime/grouping.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::levy {
namespace {

/// P(E1 / a + E2 / b <= 1) / a, for standard exponential E1 and E2, and a <= Re b.
Complex two_stage_cdf(double a, Complex b) {
  if (magnitude(b) > 1) return mean_decay<Complex>(a) - std::exp(-a) * mean_decay(b - a);
  // The series of the second divided difference of exp at 0, -a and -b.
  Complex sum = 0, symmetric = 1;
  double power = 1, coefficient = 0.5;
  for (int n = 0; n < 20; ++n) {
    sum += coefficient * symmetric;
    power *= a;
    symmetric = symmetric * b + power;
    coefficient /= -(n + 3);
  }
  return b * sum;
}

}  // namespace

QuasiStationary::QuasiStationary(const Exponent& exponent, double decay_rate)
    : roots_(exponent, -decay_rate),
      supremum_(roots_),
      tail_rate_(roots_.last_falling.minus(-roots_.frame.shift).real()),
      has_positive_weights_(std::ranges::all_of(
          exponent.up_poles(), [](const Pole& pole) { return pole.intensity > 0; })) {}

Complex QuasiStationary::transform(Complex s) const {
  const auto& [psi, shift, level] = roots_.frame;
  Complex sum = 0;
  for (const auto& set : roots_.sets) sum += wiener_hopf_factor(set, psi.up_poles(), -s, shift);
  return sum * (tail_rate_ / double(roots_.sets.size())) * reciprocal(tail_rate_ + s);
}

double QuasiStationary::laplace(Case, double s) const {
  return s <= -tail_rate_ ? infinity : transform(s).real();
}

double QuasiStationary::cumulant(int order) const {
  const auto& [psi, shift, level] = roots_.frame;
  double sum = 0;
  for (const auto& set : roots_.sets) {
    for (const Point& root : set) sum += std::pow(root.minus(-shift), -order).real();
  }
  sum /= double(roots_.sets.size());
  for (const Pole& pole : psi.up_poles()) sum -= std::pow(shift + pole.rate, -order);
  return sum + std::pow(tail_rate_, -order);
}

std::pair<double, double> QuasiStationary::scaled_tails(double x) const {
  double below = supremum_.atom, above = 0;
  for (const auto& [weight, rate] : supremum_.terms) {
    const Complex gap = rate - tail_rate_, decay = exponential(-gap * x);
    const Complex integral =
        magnitude(gap * x) < 1 ? x * mean_decay(gap * x) : (1.0 - decay) * reciprocal(gap);
    below += (weight * rate * integral).real();
    above += (weight * decay).real();
  }
  return {below, above};
}

double QuasiStationary::cdf_over_x(double x) const {
  const double a = tail_rate_ * x;
  double sum = supremum_.atom * mean_decay<Complex>(a).real();
  for (const auto& [weight, rate] : supremum_.terms)
    sum += (weight * two_stage_cdf(a, rate * x)).real();
  return tail_rate_ * sum;
}

double QuasiStationary::cdf(Case, double x) const {
  return tail_rate_ * x > 2 ? -std::expm1(logsf(0, x)) : x * cdf_over_x(x);
}

double QuasiStationary::logcdf(Case, double x) const {
  return tail_rate_ * x > 2 ? std::log1p(-sf(0, x)) : std::log(x) + std::log(cdf_over_x(x));
}

double QuasiStationary::logpdf(Case, double x) const {
  return std::log(tail_rate_) + std::log(scaled_tails(x).first) - tail_rate_ * x;
}

double QuasiStationary::logsf(Case, double x) const {
  if (tail_rate_ * x <= 2) return std::log1p(-x * cdf_over_x(x));
  const auto [below, above] = scaled_tails(x);
  return std::log(below + above) - tail_rate_ * x;
}

double QuasiStationary::hazard(Case, double x) const {
  const auto [below, above] = scaled_tails(x);
  return tail_rate_ * below / (below + above);
}

double QuasiStationary::draw_one(RandomStream& random) const {
  if (!has_positive_weights_) return value(Quantity::ppf, 0, random.uniform());
  // The roots and the poles interlace, so each pair is a factor of the transform in its own right:
  // that of a variable which is zero with probability root / rate, and otherwise exponential.
  const auto& [psi, shift, level] = roots_.frame;
  const auto poles = psi.up_poles();
  double sum = random.exponential() / tail_rate_;
  for (std::size_t i = 0; const Point& point : roots_.sets.front()) {
    const double root = point.minus(-shift).real();
    if (i == poles.size() || random.uniform() * (shift + poles[i++].rate) > root) {
      sum += random.exponential() / root;
    }
  }
  return sum;
}

QuasiStationaryLaw::QuasiStationaryLaw(std::shared_ptr<const Processes> processes,
                                       std::vector<Case> members, std::vector<double> decay_rates)
    : processes_(std::move(processes)),
      members_(std::move(members)),
      decay_rates_(std::move(decay_rates)) {}

QuasiStationary QuasiStationaryLaw::law(Case which) const {
  return {processes_->exponent(members_[which]), decay_rates_[which]};
}

template <class Visit>
void QuasiStationaryLaw::for_each_law(std::span<const Case> cases, Visit visit) const {
  const auto case_at = [&](std::size_t i) { return cases[i]; };
  for_each_group(cases.size(), case_at, [&](std::span<const std::size_t> group) {
    const QuasiStationary shared = law(cases[group.front()]);
    for (const std::size_t i : group) visit(shared, i);
    check_interrupt();
  });
}

void QuasiStationaryLaw::evaluate(Quantity quantity, std::span<const Case> cases,
                                  std::span<const double> x, std::span<double> out) const {
  for_each_law(cases, [&](const QuasiStationary& law, std::size_t i) {
    out[i] = law.value(quantity, 0, x[i]);
  });
}

void QuasiStationaryLaw::draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
                              std::span<double> out) const {
  const Seed own = seed.derive("quasi-stationary");
  for_each_law(cases, [&](const QuasiStationary& law, std::size_t i) {
    RandomStream random(own, first + i);
    out[i] = law.draw_one(random);
  });
}

}  // namespace firstpassage::levy
