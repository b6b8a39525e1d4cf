#include "inverse/random_start.hpp"

#include <algorithm>

#include "laws/half_line_quadrature.hpp"
#include "laws/remote_hazard.hpp"
#include "math/special.hpp"

namespace firstpassage::inverse {
namespace {

/// Below this argument the Bessel function is its leading power, to about the argument's square.
constexpr double small_argument = 1e-9;
/// Above this shape the saddle point is more accurate than the Bessel form.
constexpr double large_shape = 2e4;
/// Beyond the first of these many scales the density is a pure exponential, and below the second a
/// sum of powers, to all the digits of a tail.
constexpr double exponential_beyond = 1e9, powers_below = 1e-17;

}  // namespace

RandomStart::RandomStart(GammaMixture target, double slope)
    : target_(std::move(target)), slope_(slope) {
  for (const auto& [weight, shape, rate] : target_.components()) {
    const double half_gap = std::sqrt(std::max(std::fma(slope, slope, -2 * rate), 0.0));
    const double fast = slope + half_gap;
    sums_.push_back({weight, shape, std::min(2 * rate / fast, fast), fast, half_gap,
                     log_gamma(shape), LogScaledBessel(shape - 0.5)});
  }
}

double RandomStart::GammaSum::logpdf(double x) const {
  if (half_gap * x < small_argument) {
    const double rate = (slow + fast) / 2;
    return shape * std::log(slow / rate * fast / rate) + std::log(rate) +
           log_gamma_density(2 * shape, rate * x);
  }
  if (half_gap * x == infinity) return -slow * x;
  if (shape > large_shape) return logpdf_by_saddle(x);
  return shape * std::log(slow * fast) + std::log(pi) / 2 - log_gamma_of_shape - slow * x +
         (shape - 0.5) * (std::log(x) - std::log(2 * half_gap)) + bessel(half_gap * x);
}

/// For a large shape the terms of the Bessel form cancel, while the saddle point with its first
/// correction is good to about 0.01 / shape^2. At the saddle, the variables are u x and v x.
double RandomStart::GammaSum::logpdf_by_saddle(double x) const {
  const double gap = half_gap * x, radius = std::hypot(shape, gap);
  const double v = shape * (1 + shape / (radius + gap)) / (shape + radius) / 2, u = 1 - v;
  const auto deviance = [](double ratio) { return ratio - 1 - std::log(ratio); };
  const auto power_sum = [&](int n) { return std::pow(u, n) + std::pow(v, n); };
  const double squares = power_sum(2);
  const double kurtosis = 6 * power_sum(4) / std::pow(squares, 2) / shape;
  const double skewness_squared = 4 * std::pow(power_sum(3), 2) / std::pow(squares, 3) / shape;
  return -shape * (deviance(u * x / shape * slow) + deviance(v * x / shape * fast)) - std::log(x) -
         std::log(2 * pi * squares / shape) / 2 + kurtosis / 8 - 5 * skewness_squared / 24;
}

double RandomStart::logpdf(Case, double x) const {
  double total = -infinity;
  for (const GammaSum& sum : sums_) total = add_logs(total, std::log(sum.weight) + sum.logpdf(x));
  return total;
}

double RandomStart::integrate_tail(double x, bool upper) const {
  const double slowest = final_hazard(0);
  if (upper && slowest * x > exponential_beyond * (1 + slowest * mean(0)))
    return logpdf(0, x) - std::log(slowest);
  const double near = powers_below / slope_;
  if (!upper && x <= 2 * near) {
    double total = -infinity;
    for (const GammaSum& sum : sums_) {
      total = add_logs(total, std::log(sum.weight / (2 * sum.shape)) + sum.logpdf(x));
    }
    return total + std::log(x);
  }
  Region region{{upper ? x : near, upper ? infinity : x}, breakpoints(0)};
  if (upper) region.landmarks.insert(region.landmarks.end(), {x + 1 / slowest, x + 30 / slowest});
  const auto density = [&](auto, auto points, auto logs) { at(Quantity::logpdf, 0, points, logs); };
  const double log = integrate_logs({&region, 1}, density).front();
  return upper ? log : add_logs(log, integrate_tail(near, false));
}

double RandomStart::log_tail(double x, bool upper) const {
  // Integrate the smaller tail, which the mean does not always tell.
  bool from_above = x > mean(0);
  double log = integrate_tail(x, from_above);
  if (log > -0.05) log = integrate_tail(x, from_above = !from_above);
  return from_above == upper ? log : std::log1p(-std::exp(log));
}

double RandomStart::hazard(Case, double x) const {
  const double above = logsf(0, x);
  return above < remote_log_survival ? remote_hazard(*this, 0, x) : std::exp(logpdf(0, x) - above);
}

double RandomStart::laplace(Case, double s) const {
  if (s <= -final_hazard(0)) return infinity;
  return target_.at(Quantity::laplace, 0, s * (slope_ + s / 2));
}

double RandomStart::final_hazard(Case) const {
  return std::ranges::min(sums_, {}, &GammaSum::slow).slow;
}

double RandomStart::variance(Case) const {
  const double centre = mean(0);
  double total = 0;
  for (const GammaSum& sum : sums_) {
    total += sum.weight * (sum.variance() + std::pow(sum.mean() - centre, 2));
  }
  return total;
}

std::vector<double> RandomStart::breakpoints(Case) const {
  std::vector<double> points;
  for (const GammaSum& sum : sums_) mark_peak(sum.mean(), sum.variance(), points);
  std::ranges::sort(points);
  return points;
}

void RandomStart::draw(Seed seed, std::uint64_t first, std::span<const Case>,
                       std::span<double> out) const {
  const Seed own = seed.derive("random start");
  for (std::size_t i = 0; i < out.size(); ++i) {
    RandomStream random(own, first + i);
    const GammaSum& sum = sums_[target_.draw_component(random)];
    out[i] = draw_gamma(sum.shape, random) / sum.slow;
    out[i] += draw_gamma(sum.shape, random) / sum.fast;
  }
}

}  // namespace firstpassage::inverse
