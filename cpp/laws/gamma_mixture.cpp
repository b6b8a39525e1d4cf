#include "laws/gamma_mixture.hpp"

#include <algorithm>

#include "math/log_value.hpp"
#include "math/special.hpp"
#include "runtime/errors.hpp"

namespace firstpassage {
namespace {

/// Above this shape the terms of the plain formula for the density cancel.
constexpr double cancelling_shape = 20;
/// Below this log survival, the logarithms in the hazard's ratio cancel.
constexpr double log_far_tail = -700;
constexpr double nearly_underflowing = 1e-280;
constexpr const char* stream_name = "gamma mixture";

/// The upper or lower tail of a gamma law over its density, far enough out that the tail
/// underflows.
double tail_over_density(double shape, double x, bool upper) {
  double term = upper ? 1 : x / shape, sum = term;
  for (int n = 1; n < 1'000'000; ++n) {
    sum += term *= upper ? (shape - n) / x : x / (shape + n);
    if (std::abs(term) <= epsilon / 4 * sum) return sum;
  }
  throw ConvergenceError(message("the tail of a gamma law of shape ", shape, " did not converge"));
}

double log_gamma_tail(double shape, double x, bool upper) {
  if (x == infinity) return upper ? -infinity : 0;
  const double tail = upper ? gamma_q(shape, x) : gamma_p(shape, x);
  if (tail > nearly_underflowing || x == 0) return std::log(tail);
  return log_gamma_density(shape, x) + std::log(tail_over_density(shape, x, upper));
}

double draw_log_gamma(double shape, RandomStream& random) {
  const double shrinkage = shape < 1 ? random.exponential() / shape : 0;
  return std::log(draw_gamma(shape < 1 ? shape + 1 : shape, random)) - shrinkage;
}

}  // namespace

double log_gamma_density(double shape, double x) {
  if (x == infinity) return -infinity;
  if (shape > cancelling_shape) {
    const double density = gamma_p_derivative(shape, x);
    if (density > nearly_underflowing) return std::log(density);
  }
  return (shape == 1 ? 0 : (shape - 1) * std::log(x)) - x - log_gamma(shape);
}

/// Marsaglia and Tsang (2000).
double draw_gamma(double shape, RandomStream& random) {
  if (shape < 1) return std::exp(draw_log_gamma(shape, random));
  const double centre = shape - 1.0 / 3, spread = 1 / std::sqrt(9 * centre);
  for (int trial = 0; trial < 100; ++trial) {  // each succeeds 95 times in 100
    const double normal = random.normal(), root = 1 + spread * normal, cube = root * root * root;
    if (root > 0 &&
        -random.exponential() < normal * normal / 2 + centre * (1 - cube + std::log(cube))) {
      return centre * cube;
    }
  }
  throw ConvergenceError(message("no gamma variable of shape ", shape, " was accepted"));
}

void mark_peak(double mean, double variance, std::vector<double>& points) {
  const double deviation = std::sqrt(variance);
  if (deviation > mean / 10) return points.push_back(mean + deviation);
  for (const double distance : {-8, 0, 10}) points.push_back(mean + distance * deviation);
}

std::vector<double> GammaMixture::breakpoints(Case) const {
  std::vector<double> points;
  for (const auto& [weight, shape, rate] : components_) {
    mark_peak(shape / rate, shape / rate / rate, points);
  }
  std::ranges::sort(points);
  return points;
}

double GammaMixture::logpdf(Case, double x) const {
  double sum = -infinity;
  for (const auto& [weight, shape, rate] : components_) {
    sum = add_logs(sum, std::log(weight * rate) + log_gamma_density(shape, rate * x));
  }
  return sum;
}

double GammaMixture::log_tail(double x, bool upper) const {
  double sum = -infinity;
  for (const auto& [weight, shape, rate] : components_) {
    sum = add_logs(sum, std::log(weight) + log_gamma_tail(shape, rate * x, upper));
  }
  return std::min(sum, 0.0);
}

double GammaMixture::logcdf(Case, double x) const {
  const double direct = log_tail(x, false);
  return direct < -0.5 ? direct : std::log1p(-sf(0, x));
}

double GammaMixture::logsf(Case, double x) const {
  const double direct = log_tail(x, true);
  return direct < -0.5 ? direct : std::log1p(-cdf(0, x));
}

double GammaMixture::hazard(Case, double x) const {
  if (const double above = log_tail(x, true); above > log_far_tail)
    return std::exp(logpdf(0, x) - above);
  // Far out, average the components' own ratios.
  const double density = logpdf(0, x);
  if (density == -infinity) return final_hazard(0);
  double shares = 0, waits = 0;
  for (const auto& [weight, shape, rate] : components_) {
    const double share =
        std::exp(std::log(weight * rate) + log_gamma_density(shape, rate * x) - density);
    shares += share;
    if (share > 0) waits += share * tail_over_density(shape, rate * x, true) / rate;
  }
  return shares / waits;
}

double GammaMixture::laplace(Case, double s) const {
  double sum = 0;
  for (const auto& [weight, shape, rate] : components_) {
    sum += s > -rate ? weight * std::exp(-shape * std::log1p(s / rate)) : infinity;
  }
  return sum;
}

double GammaMixture::pdf_at_origin(Case) const { return std::exp(logpdf(0, 0)); }

double GammaMixture::final_hazard(Case) const {
  return std::ranges::min(components_, {}, &Component::rate).rate;
}

double GammaMixture::mean(Case) const {
  double sum = 0;
  for (const auto& [weight, shape, rate] : components_) sum += weight * shape / rate;
  return sum;
}

double GammaMixture::variance(Case) const {
  const double centre = mean(0);
  double sum = 0;
  for (const auto& [weight, shape, rate] : components_) {
    sum += weight * (shape / rate / rate + std::pow(shape / rate - centre, 2));
  }
  return sum;
}

std::size_t GammaMixture::draw_component(RandomStream& random) const {
  double rest = random.uniform();
  std::size_t k = 0;
  while (k + 1 < components_.size() && (rest -= components_[k].weight) > 0) ++k;
  return k;
}

void GammaMixture::draw(Seed seed, std::uint64_t first, std::span<const Case>,
                        std::span<double> out) const {
  const Seed own = seed.derive(stream_name);
  for (std::size_t i = 0; i < out.size(); ++i) {
    RandomStream random(own, first + i);
    const Component& chosen = components_[draw_component(random)];
    out[i] = draw_gamma(chosen.shape, random) / chosen.rate;
  }
}

void GammaMixture::draw_logs(Seed seed, std::uint64_t first, std::span<double> out) const {
  const Seed own = seed.derive(stream_name);
  for (std::size_t i = 0; i < out.size(); ++i) {
    RandomStream random(own, first + i);
    const Component& chosen = components_[draw_component(random)];
    out[i] = draw_log_gamma(chosen.shape, random) - std::log(chosen.rate);
  }
}

}  // namespace firstpassage
