// A drift multiplies the density of strip.hpp by Girsanov's factor. Averaged over a normal drift,
// that is
//
//   T(u) = exp((e^2 w^2 - 2 v w - v^2 u) / (2 + 2 e^2 u)) / sqrt(1 + e^2 u).
//
// Before the switch the cdf is a sum over images, and after it the tail is a sum over sines. The
// other of the two is a difference unless that cancels, and then an integral of the density.

#include "brownian/strip_side.hpp"

#include "brownian/inverse_gaussian.hpp"
#include "brownian/strip.hpp"
#include "math/log_quadrature.hpp"
#include "math/mills.hpp"

namespace firstpassage::brownian {
namespace {

using LogWeight = std::function<double(double)>;

/// The largest estimate of a quadrature's relative error that passes.
constexpr double quadrature_tolerance = 1e-9;
/// A sum may be this many times smaller than its terms.
constexpr double most_cancellation = 50;
/// Below this exponent the difference of two logarithms has no digits, and needs none.
constexpr double remote_exponent = -1e8;
constexpr int max_proposals = 200;  // each is accepted with probability 1/2 or more

double log_tilt(const StripSide& side, double u) {
  const auto [w, far, v, e] = side;
  return (e * e * w * w - 2 * v * w - v * v * u) / (2 + 2 * e * e * u) - std::log1p(e * e * u) / 2;
}

/// The exponent that the tilt and the first image share, in the form that does not cancel.
double early_exponent(const StripSide& side, double u) {
  const double miss = std::fma(side.v, u, side.w);
  return -miss * miss / (2 * u * (1 + side.e * side.e * u));
}

/// log of the integral of density * exp(log_weight) from `low` to `high`, split at `middle`.
double log_integral(const StripSide& side, double low, double middle, double high,
                    const LogWeight& log_weight = {}) {
  // In log(u / middle), so that a narrow peak there keeps its digits.
  const std::array breaks{std::log(low / middle), 0.0, std::log(high / middle)};
  const LogValue result = integrate_peak(breaks, [&](std::size_t, double y) {
    const double u = middle * std::exp(y);
    return LogValue{side.log_density(u) + y + (log_weight ? log_weight(u) : 0), epsilon};
  });
  return result.checked_log(quadrature_tolerance, "an integral of the Brownian exit's density") +
         std::log(middle);
}

/// A time so far before u that the exits until then are nothing beside those until u.
double long_before(const StripSide& side, double u) {
  return std::min({u, side.w / (std::abs(side.v) + side.e + 1), side.w * side.w}) / 200;
}

double log_early_cdf(const StripSide& side, double u) {
  const auto [w, far, v, e] = side;
  const double exponent = early_exponent(side, u), spread = std::sqrt(u * (1 + e * e * u));
  if (exponent == -infinity) return exponent;
  std::array<double, 14> logs;
  for (int k = -3, i = 0; k <= 3; ++k) {
    const double r = std::abs(w + 2 * k), beyond = k < 0 ? 2 * (far - k - 1) : 2 * k;  // r - w
    for (const double sign : {1, -1}) {
      const double h = sign > 0 ? -(r + w) : beyond;
      const double z = std::fma(-sign * (v + h * e * e), u, r) / spread;
      // exp(h v + h^2 e^2 / 2) Phi(-z), with the underflow of Phi taken out where z > 0.
      logs[i++] =
          z > 0 ? exponent - beyond * (r + w) / (2 * u) - log_sqrt_two_pi + std::log(mills_ratio(z))
                : h * (v + h * e * e / 2) + std::log(std::erfc(z / std::sqrt(2.0)) / 2);
    }
  }
  const double peak = std::ranges::max(logs);
  double sum = 0, size = 0;
  for (std::size_t i = 0; i < logs.size(); ++i) {
    const double term = std::exp(logs[i] - peak);
    sum += i < 6 ? -term : term;
    size += term;
  }
  if (sum * most_cancellation > size) return peak + std::log(sum);
  if (peak < remote_exponent) return side.log_density(u) + std::log(u) - std::log(-exponent);
  return log_integral(side, long_before(side, u), u, u);
}

double log_late_tail(const StripSide& side, double u) {
  const auto [w, far, v, e] = side;
  // Each sine integrates to a Lorentzian in the drift, which given survival is normal again. Its
  // deviation is below 1.7, so the trapezoid rule with this step is exact to rounding.
  constexpr double step = 0.25, reach = 9;
  const double shrink = 1 + e * e * u, mean = (v - w * e * e) / shrink;
  const double deviation = e / std::sqrt(shrink), last = e > 0 ? reach : 0;
  std::array<double, 4> weights{};
  for (double z = -last; z <= last; z += step) {
    const double drift = mean + deviation * z;
    const double mass = e > 0 ? step * inv_sqrt_two_pi * std::exp(-z * z / 2) : 1;
    for (std::size_t k = 0; k < weights.size(); ++k) {
      const double wave = density_weights[k];
      weights[k] += mass * 2 * wave / (drift * drift + wave * wave);
    }
  }
  return std::log(sine_sum(u, w, far, weights)) - first_strip_rate * u + log_tilt(side, u);
}

/// (f(v) - f(v far)) / v^2 with f(x) = x coth x. For small v the difference is taken inside
/// Lambert's continued fraction, f(x) = 1 + x^2 / (3 + x^2 / (5 + ...)), where it does not cancel.
double fixed_drift_mean(double w, double far, double v) {
  if (v >= 1) {
    const auto rise = [&](double x) { return -std::expm1(-2 * v * x); };
    return (w / std::tanh(v) - 2 * far * std::exp(-2 * v * far) * rise(w) / (rise(1) * rise(far))) /
           v;
  }
  constexpr int depth = 10;  // exact to rounding for v < 1
  const double a = v * v, b = a * far * far;
  double at_a = 2 * depth + 1, at_b = at_a, slope = 0;  // the last is their difference over a - b
  for (int k = depth - 1; k >= 0; --k) {
    slope = (1 - b * slope / at_b) / at_a;
    at_a = 2 * k + 1 + a / at_a;
    at_b = 2 * k + 1 + b / at_b;
  }
  return slope * w * (1 + far);
}

/// A time near the peak of the density, and one by which all but exp(-100) has left.
double typical_time(const StripSide& side) {
  return side.w / std::max(std::abs(side.v) + side.e, 1.0);
}
constexpr double last_time = 25;

double average(const StripSide& side, double middle, const LogWeight& log_weight) {
  return std::exp(log_integral(side, long_before(side, 1), middle, last_time, log_weight) -
                  side.log_probability());
}

}  // namespace

double StripSide::log_density(double u) const {
  if (u == 0 || u == infinity) return -infinity;
  const double log_sum = std::log(strip_series(u, std::min(1 / u, largest_finite), w, far));
  if (u >= strip_switch) return log_sum - first_strip_rate * u + log_tilt(*this, u);
  return log_sum + early_exponent(*this, u) - 1.5 * std::log(u) - std::log1p(e * e * u) / 2 -
         log_sqrt_two_pi;
}

double StripSide::log_probability() const {
  if (e > 0)
    return add_logs(log_early_cdf(*this, strip_switch), log_late_tail(*this, strip_switch));
  const double speed = std::abs(v);
  if (speed < epsilon) return std::log(far);
  return std::log(std::expm1(-2 * speed * far) / std::expm1(-2 * speed)) - (v + speed) * w;
}

double StripSide::log_cdf(double u) const {
  if (u == 0) return -infinity;
  if (u <= strip_switch) return log_early_cdf(*this, u);
  const double total = log_probability();
  return total + std::log1p(-std::exp(log_tail(u) - total));
}

double StripSide::log_tail(double u) const {
  if (u == infinity) return -infinity;
  if (u >= strip_switch) return log_late_tail(*this, u);
  const double total = log_probability(), share = -std::expm1(log_cdf(u) - total);
  if (share * most_cancellation > 1) return total + std::log(share);
  return add_logs(log_late_tail(*this, strip_switch), log_integral(*this, u, u, strip_switch));
}

double StripSide::log_laplace(double s) const {
  if (e > 0) {
    // Some drifts are near zero, so the slowest decay is that of no drift.
    const double room = s + first_strip_rate;
    if (room <= 0) return infinity;
    const double peak = std::min(typical_time(*this), w / std::sqrt(2 * std::abs(s)));
    const double end = last_time + (50 + v * v / (2 * e * e)) / std::min(room, 1.0);
    return log_integral(*this, long_before(*this, peak), peak, end,
                        [&](double u) { return -s * u; });
  }
  // exp(-v w) sinh(q far) / sinh(q), with q^2 = v^2 + 2 s.
  const double square = v * v + 2 * s, q = std::sqrt(std::abs(square));
  if (q < epsilon) return std::log(far) - v * w;
  if (square < 0) return q < pi ? std::log(std::sin(q * far) / std::sin(q)) - v * w : infinity;
  return std::log(std::expm1(-2 * q * far) / std::expm1(-2 * q)) -
         w * (v < 0 ? 2 * s / (q - v) : q + v);
}

double StripSide::mean() const {
  if (e == 0) return fixed_drift_mean(w, far, std::abs(v));
  return average(*this, typical_time(*this), [](double u) { return std::log(u); });
}

double StripSide::variance() const {
  const double centre = mean();
  return average(*this, centre, [&](double u) { return 2 * std::log(std::abs(u - centre)); });
}

// The exit's density at a side is that of hitting its barrier alone, times the chance of having
// missed the other. So propose a side in proportion to the chance of ever hitting it alone, and an
// inverse Gaussian time; and accept with that chance. The proposals have total mass at most 2.
ExitDraw draw_strip_exit(const StripSide& lower, RandomStream& random) {
  const double speed = std::abs(lower.v);
  const bool rises = lower.v > 0;
  const double upstream = std::exp(-2 * speed * (rises ? lower.w : lower.far));
  for (int proposal = 0; proposal < max_proposals; ++proposal) {
    const bool is_upper = (random.uniform() * (1 + upstream) < 1) == rises;
    const auto [w, far, v, e] = is_upper ? lower.mirrored() : lower;
    const double normal = random.normal();
    const double u = draw_passage_time(w, speed, normal, random.uniform());
    if (random.uniform() * w < missed_other_side(u, w, far)) return {u, ExitSide(is_upper)};
  }
  throw ConvergenceError("a Brownian exit could not be drawn");
}

double bridge_stays(double from, double to, double u) {
  double sum = 0;
  if (u > strip_switch) {
    for (int k = 1; k <= 5; ++k) {
      sum +=
          std::sin(k * pi * from) * std::sin(k * pi * to) * std::exp(-k * k * first_strip_rate * u);
    }
    return 2 * std::sqrt(2 * pi * u) * std::exp((to - from) * (to - from) / (2 * u)) * sum;
  }
  for (int k = -3; k <= 3; ++k) {
    sum += std::exp(-2 * k * (k + to - from) / u) - std::exp(-2 * (k + from) * (k + to) / u);
  }
  return sum;
}

}  // namespace firstpassage::brownian
