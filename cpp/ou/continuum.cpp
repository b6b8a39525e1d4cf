#include "ou/continuum.hpp"

#include "ou/riccati.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::ou {
namespace {

/// The outer end lies at least this many sd from theta. The integrand has poles about
/// 2 (z / 2)^(2/3) from the real axis, whose effect on the rule with the step 1 is then rounding.
constexpr double nearest_end = 10;
/// Beyond this many sd from theta, a value would take minutes.
constexpr double farthest_position = 2e5;
/// The first step is at most this share of the scale on which the integrand varies.
constexpr double step_share = 0.35;
/// Each direction ends with two terms below this share of the sum of sizes: one may lie on a node.
constexpr double last_term_share = 1e-17;
/// A step whose error is below this share of the result is not halved.
constexpr double fine_step_share = 1e-13;
/// A term carries this many roundings for each unit of its exponents, and for each unit of z^(2/3):
/// the Taylor steps past a turning point are that many.
constexpr double exponent_roundings = 4, turning_roundings = 50;
constexpr int max_rate_terms = 2000, max_step_halvings = 3, max_strides = 100;

}  // namespace

Scaled continuum_norm(const Band& band, Side outer, double rate, const Solution& u) {
  // The Liouville-Green series gives w'/w, once it holds on the inner side of the turning point.
  const double theta = -band.z_origin;
  double depth = std::min(std::abs(band.z(u.position)), 2 * std::sqrt(rate));
  const double stride = 1 / std::cbrt(1 + depth);
  for (int step = 0; step < max_strides && !has_slow_branches(depth, -rate); ++step)
    depth = std::max(depth - stride, 0.0);
  // For a low rate it never does. At theta, w'/w is a ratio of gamma functions.
  const Complex ratio =
      has_slow_branches(depth, -rate)
          ? slow_branches(sign(outer) * depth, -rate).falling
          : Complex(0, std::sqrt(2.0) * std::tgamma(1 + rate / 2) / std::tgamma((1 + rate) / 2));

  const Solution inner = Equation(band, -rate).advance(u, theta + sign(outer) * depth);
  const double factor =
      std::sqrt(std::abs(ratio.imag()) / pi) / std::abs(inner.slope - ratio * inner.value);
  return {factor, -inner.log_scale.real() - band.log_weight_ratio(inner.position, 0) / 2};
}

LogValue by_continuum(const Band& band, double time, double from, double to,
                      const std::function<Scaled(double rate)>& amplitude) {
  const double inner = band.inner_z(from, to), outer = band.outer_z(from, to);
  const double end = std::abs(band.z(band.end(opposite(band.inwards(from)))));
  if (!(band.on_one_side(from, to) && end > nearest_end && outer < farthest_position))
    return LogValue::unknown();
  // The likeliest path is a exp(-t) + b exp(t). If it turns round, the peak is at the rate a b.
  const double memory = std::exp(-time), variance = -std::expm1(-2 * time);
  const double peak =
      time < std::acosh(outer / inner)
          ? inner * inner / 4
          : (outer - inner * memory) * (inner - outer * memory) * memory / (variance * variance);
  // The scale is that of a Poisson law for low rates, and Airy's beside a turning point.
  const double airy_unit = airy_rate(inner);
  const double scale = std::min(std::sqrt(std::max(peak, 0.0)), airy_unit);
  double step = std::exp2(std::floor(std::log2(std::max(step_share * scale, 1.0))));

  for (int halvings = 0;; ++halvings, step /= 2) {
    const double middle = std::floor(peak / step), first_rate = middle * step;
    const double log_unit = amplitude(first_rate).log_scale;
    double sum = 0, alternating = 0, size = 0;
    for (const int direction : {1, -1}) {
      for (int k = std::min(direction, 0), small = 0; small < 2 && middle + k >= 0;
           k += direction) {
        check_interrupt();
        const auto [factor, log_scale] = amplitude((middle + k) * step);
        const double term = factor * std::exp(log_scale - log_unit - k * step * time);
        if (std::abs(k) > max_rate_terms || !std::isfinite(term)) return LogValue::unknown();
        sum += term;
        alternating += k % 2 ? -term : term;
        size += std::abs(term);
        small = std::abs(term) < last_term_share * size ? small + 1 : 0;
      }
    }
    const double exponents = std::abs(log_unit) + first_rate * time + outer * outer / 4 - peak;
    const double rounding =
        epsilon * size * (exponent_roundings * exponents + turning_roundings * airy_unit);
    // Every other term gives the rule of twice the step, which has at most half the digits.
    const double step_error = step > 1 ? alternating * (alternating / size) : 0;
    if (step_error <= std::max(rounding, fine_step_share * sum) || halvings == max_step_halvings) {
      return LogValue::of_sum(log_unit - first_rate * time + std::log(step), sum,
                              rounding + step_error);
    }
  }
}

}  // namespace firstpassage::ou
