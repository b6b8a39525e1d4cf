#include "ou/continuum.hpp"

#include <array>

#include "math/closed_quadrature.hpp"
#include "math/log_quadrature.hpp"
#include "ou/equation.hpp"
#include "ou/riccati.hpp"

namespace firstpassage::ou {
namespace {

/// From this rate on, the slow branches hold at theta at the latest. Lower rates must not matter.
constexpr double lowest_rate = 40;
/// The ray ends where the integrand has fallen by exp(-this).
constexpr double depth = 38;
constexpr int max_doublings = 60;
/// At 120 degrees, both exp(s T) and the square term at a saddle decay.
constexpr Complex direction{-0.5, 0.86602540378443864676};

/// A move below theta, between `outer` and `inner`, which is nearer to theta.
class Continuum {
 public:
  Continuum(const Band& band, double time, double from, double to)
      : band_(band), time_(time), to_(to), outer_(std::min(from, to)), inner_(std::max(from, to)) {}

  LogValue density(double saddle) const {
    // Without a saddle, the ray leaves where the modes begin to change sign.
    const double edge = saddle > -infinity ? -saddle : std::pow(band_.z(inner_), 2) / 4;
    const double log_neglected = on_cut(lowest_rate).log + std::log(lowest_rate);
    const LogValue cut = edge <= lowest_rate
                             ? LogValue{}
                             : integrate_peak(std::array{lowest_rate, edge},
                                              [&](std::size_t, double x) { return on_cut(x); });
    const Ray ray = along_ray(-edge);
    const double scale = std::max({cut.log, ray.log_scale, log_neglected});
    const double first = std::exp(cut.log - scale), unit = std::exp(ray.log_scale - scale);
    return LogValue::of_sum(scale, first + unit * ray.value,
                            first * cut.error + unit * ray.noise + std::exp(log_neglected - scale));
  }

 private:
  struct Ray {
    double log_scale, value, noise;
  };

  bool is_hit() const { return band_.absorbs && outer_ == band_.low; }

  /// The rounding of steps whose logarithms add up to `size`, and of those near a turning point.
  double rounding(double size) const {
    return epsilon * (4 * size + 50 * std::cbrt(std::pow(band_.z(outer_), 2)));
  }

  /// The wave that travels towards theta, at a point from `position` on where its series holds.
  Solution outgoing(Complex s, double position) const {
    const double theta = -band_.z_origin, stride = 1 / std::cbrt(1 + theta - position);
    for (int step = 0; step < 100 && !has_slow_branches(band_.z(position), s); ++step)
      position = std::min(position + stride, theta);
    const double z = band_.z(position);
    return {position, 1, has_slow_branches(z, s) ? slow_branches(z, s).falling : not_a_number};
  }

  /// What the modes near a rate add to the density, for each unit of rate. Their norm comes from
  /// the Wronskian with the outgoing wave, beyond the turning point.
  LogValue on_cut(double rate) const {
    const Equation equation(band_, -rate);
    const Solution wave = outgoing(-rate, -2 * std::sqrt(rate) - band_.z_origin);
    const Solution first = equation.shoot(left, outer_);
    const Solution second = equation.advance(first, inner_);
    const Solution last = equation.advance(second, wave.position);
    const double shape = std::abs((is_hit() ? first.slope : first.value) * second.value) *
                         std::abs(wave.slope.imag()) / pi /
                         std::norm(last.slope - wave.slope * last.value);
    const double growth = (2.0 * last.log_scale - first.log_scale - second.log_scale).real();
    const double weight = band_.log_weight_ratio(to_, wave.position);
    return {std::log(shape) + weight - growth - rate * time_,
            rounding(std::abs(weight) + std::abs(growth) + rate * time_)};
  }

  /// Of the transform of the hitting time, or of the Green function.
  Complex log_transform(Complex s) const {
    const Equation equation(band_, s);
    const Solution psi =
        equation.advance(equation.advance(outgoing(s, inner_), inner_).normalised(), outer_);
    if (is_hit()) return -psi.log();
    const Solution phi = equation.shoot(left, outer_);
    return band_.log_weight_ratio(to_, outer_) - psi.log() -
           std::log(phi.slope / phi.value - psi.slope / psi.value);
  }

  Ray along_ray(double begin) const {
    const Complex at_begin = log_transform(begin);
    // A constant inverts to nothing, and beside the barrier it would swamp the rest.
    const bool subtracts_one = is_hit() && magnitude(at_begin) < 0.5;
    const auto log_term = [&](double distance) {
      const Complex log_value = log_transform(begin + distance * direction);
      return distance * time_ * direction +
             (subtracts_one ? std::log(expm1(log_value)) : log_value);
    };
    double length = 1 / time_, peak = log_term(0).real(), size = length;
    for (int step = 0;; ++step, length *= 2) {
      const double level = log_term(length).real();
      if (step == max_doublings || !std::isfinite(level + peak)) return {0, 0, infinity};
      peak = std::max(peak, level);
      if (level < peak - depth) break;
      size += std::exp(level - peak) * length;
    }
    const auto terms = [&](std::span<const double> distances, std::span<double> out) {
      for (std::size_t i = 0; i < out.size(); ++i)
        out[i] = (direction * std::exp(log_term(distances[i]) - peak)).imag();
    };
    const double noise = rounding(std::abs(peak) - begin * time_);
    // The tolerance is that of the coarser of two rules: the finer is then down to the noise.
    const double value = integrate_closed(terms, 0, length, std::max(1e-11, 10 * noise), size);
    return {peak + begin * time_ - std::log(pi), value, noise * size};
  }

  Band band_;
  double time_, to_, outer_, inner_;
};

}  // namespace

LogValue by_continuum(const Band& band, double time, double from, double to, double saddle) {
  if (band.z(from) > 0) {
    return by_continuum({-band.z_origin, -band.high, -band.low, false}, time, -from, -to, saddle);
  }
  if (!(band.z(std::max(from, to)) < -2 * std::sqrt(lowest_rate))) return LogValue::unknown();
  return Continuum(band, time, from, to).density(saddle);
}

}  // namespace firstpassage::ou
