#include "levy/quasi_stationary.hpp"

#include "runtime/parallel.hpp"
#include "runtime/sorting.hpp"

namespace firstpassage::levy {
namespace {

/// Beyond this many means of the exponential part, the survival function is the smaller tail.
constexpr double tail_start = 2;
/// These reach rounding in the series below, whose terms fall like 1 / n!.
constexpr int series_terms = 20;

/// P(E1 / a + E2 / b <= 1) / a, for standard exponential E1 and E2, and a <= Re b.
Complex two_stage_cdf(double a, Complex b) {
  if (magnitude(b) > 1) return mean_decay<Complex>(a) - std::exp(-a) * mean_decay(b - a);
  // The series of the second divided difference of exp at 0, -a and -b.
  Complex sum = 0, symmetric = 1;
  double power = 1, coefficient = 0.5;
  for (int n = 0; n < series_terms; ++n) {
    sum += coefficient * symmetric;
    power *= a;
    symmetric = symmetric * b + power;
    coefficient /= -(n + 3);
  }
  return b * sum;
}

}  // namespace

QuasiStationary::QuasiStationary(const Exponent& exponent, double decay_rate,
                                 const RealRoots& roots)
    : supremum_(roots),
      decay_rate_(decay_rate),
      tail_rate_(roots.last_falling.minus(-roots.frame.shift).real()),
      has_positive_weights_(std::ranges::all_of(
          exponent.up_poles(), [](const Pole& pole) { return pole.intensity > 0; })) {
  const auto poles = exponent.up_poles();
  for (const auto& set : roots.sets) {
    auto& factors = products_.emplace_back(1, Factor{tail_rate_, 0});
    for (std::size_t k = 0; k < set.size(); ++k) {
      const Complex rate = set[k].minus(-roots.frame.shift);
      factors.push_back({rate, k < poles.size() ? rate / poles[k].rate : 0});
    }
  }
}

double QuasiStationary::laplace(Case, double s) const {
  return s <= -tail_rate_ ? infinity : transform<Complex>(s).real();
}

double QuasiStationary::cumulant(int order) const {
  Complex sum = 0;
  for (const auto& factors : products_) {
    for (const auto& [rate, atom] : factors)
      sum += (1.0 - std::pow(atom, order)) * std::pow(rate, -order);
  }
  return sum.real() / double(products_.size());
}

std::pair<double, double> QuasiStationary::scaled_tails(double x) const {
  double below = supremum_.atom, above = 0;
  for (const auto& [weight, rate] : supremum_.terms) {
    const Complex gap = rate - tail_rate_;
    const Complex integral = magnitude(gap * x) < 1 ? x * mean_decay(gap * x)
                                                    : exponential_loss(gap * x) * reciprocal(gap);
    below += (weight * rate * integral).real();
    above += (weight * exponential(-gap * x)).real();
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
  return tail_rate_ * x > tail_start ? -std::expm1(logsf(0, x)) : x * cdf_over_x(x);
}

double QuasiStationary::logcdf(Case, double x) const {
  return tail_rate_ * x > tail_start ? std::log1p(-sf(0, x))
                                     : std::log(x) + std::log(cdf_over_x(x));
}

double QuasiStationary::logpdf(Case, double x) const {
  return std::log(tail_rate_) + std::log(scaled_tails(x).first) - tail_rate_ * x;
}

double QuasiStationary::logsf(Case, double x) const {
  if (tail_rate_ * x <= tail_start) return std::log1p(-x * cdf_over_x(x));
  const auto [below, above] = scaled_tails(x);
  return std::log(below + above) - tail_rate_ * x;
}

double QuasiStationary::hazard(Case, double x) const {
  const auto [below, above] = scaled_tails(x);
  return tail_rate_ * below / (below + above);
}

double QuasiStationary::draw_one(RandomStream random) const {
  if (!has_positive_weights_) return value(Quantity::ppf, 0, random.uniform());
  // The roots and the poles interlace, so each factor is the transform of a variable.
  double sum = 0;
  for (const auto& [rate, atom] : products_.front()) {
    if (atom == 0.0 || random.uniform() > atom.real()) sum += random.exponential() / rate.real();
  }
  return sum;
}

QuasiStationary QuasiStationaryLaw::law(Case which) const {
  return {processes_->exponent(members_[which]), decay_rates_[which]};
}

void QuasiStationaryLaw::fill(
    std::span<const Case> cases, std::span<double> out,
    const std::function<double(const QuasiStationary&, std::size_t)>& value) const {
  const auto case_at = [&](std::size_t i) { return cases[i]; };
  for_each_group(cases.size(), case_at, [&](std::span<const std::size_t> group) {
    const QuasiStationary shared = law(cases[group.front()]);
    for (const std::size_t i : group) out[i] = value(shared, i);
    check_interrupt();
  });
}

void QuasiStationaryLaw::evaluate(Quantity quantity, std::span<const Case> cases,
                                  std::span<const double> x, std::span<double> out) const {
  fill(cases, out, [&](auto& law, std::size_t i) { return law.value(quantity, 0, x[i]); });
}

void QuasiStationaryLaw::draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
                              std::span<double> out) const {
  const Seed own = seed.derive("quasi-stationary");
  fill(cases, out, [&](auto& law, std::size_t i) { return law.draw_one({own, first + i}); });
}

}  // namespace firstpassage::levy
