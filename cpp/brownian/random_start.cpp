#include "brownian/random_start.hpp"

#include <algorithm>

#include "numerics/half_line_quadrature.hpp"

namespace firstpassage::brownian {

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
  if (half_gap * x < 1e-9) {
    const double rate = (slow + fast) / 2;
    return shape * std::log(slow / rate * fast / rate) + std::log(rate) +
           log_gamma_density(2 * shape, rate * x);
  }
  if (half_gap * x == infinity) return -slow * x;
  return shape * std::log(slow * fast) + std::log(pi) / 2 - log_gamma_of_shape - slow * x +
         (shape - 0.5) * (std::log(x) - std::log(2 * half_gap)) + bessel(half_gap * x);
}

double RandomStart::logpdf(Case, double x) const {
  double total = -infinity;
  for (const GammaSum& sum : sums_) total = add_logs(total, std::log(sum.weight) + sum.logpdf(x));
  return total;
}

double RandomStart::integrate_tail(double x, bool upper) const {
  // Beyond these the density is a pure power, or a pure exponential, to all the digits of the
  // result.
  const double slowest = final_hazard(0);
  if (upper && slowest * x > 1e9 * (1 + slowest * mean(0))) return logpdf(0, x) - std::log(slowest);
  if (!upper && x < 1e-200 / slope_) {
    double total = -infinity;
    for (const GammaSum& sum : sums_) {
      total = add_logs(total, std::log(sum.weight / (2 * sum.shape)) + sum.logpdf(x));
    }
    return total + std::log(x);
  }
  Region region{{upper ? x : 0, upper ? infinity : x}, breakpoints(0)};
  if (upper) region.landmarks.insert(region.landmarks.end(), {x + 1 / slowest, x + 30 / slowest});
  return integrate_logs({&region, 1},
                        [&](auto, auto points, std::span<double> logs) {
                          for (std::size_t k = 0; k < logs.size(); ++k)
                            logs[k] = logpdf(0, points[k]);
                        })
      .front();
}

double RandomStart::log_tail(double x, bool upper) const {
  bool integrated = x > mean(0);
  double log = integrate_tail(x, integrated);
  if (log > -0.05) log = integrate_tail(x, integrated = !integrated);
  return integrated == upper ? log : std::log1p(-std::exp(log));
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
  for (const GammaSum& sum : sums_) mark_narrow_peak(sum.mean(), sum.variance(), points);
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

}  // namespace firstpassage::brownian
