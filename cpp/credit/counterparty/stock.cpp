#include "credit/counterparty/stock.hpp"

#include <algorithm>

#include "runtime/constants.hpp"

namespace firstpassage::credit {
namespace {

/// Jumps of a steeper rate are left out, as their variance would underflow. That includes all of
/// the driver's when there is no loading.
constexpr double steepest_rate = 1e150;
/// Jumps are rare if no more than this many are expected.
constexpr double rare_jumps = 1;

/// The stock's law, or what is left of it once some jumps are taken out of the free part.
class StockLaw final : public LogMoneyness {
 public:
  /// Only the paths with at least one of the jumps `required` count, if there are any such jumps.
  /// All paths are weighted by exp(log_weight).
  StockLaw(const Stock& stock, std::span<const levy::Pole> required = {}, double log_weight = 0)
      : stock_(stock), required_(required), log_weight_(log_weight) {}

  Outline outline() const override {
    auto [lowest, highest] = stock_.free.moment_range();
    for (const levy::Pole& pole : required_) {
      if (pole.rate < 0) lowest = std::max(lowest, pole.rate);
      if (pole.rate > 0) highest = std::min(highest, pole.rate);
    }
    const auto& [free, given, loading] = stock_;
    const Moment mass = apply_free_part(0.0, {});
    Outline outline{.lowest = lowest,
                    .highest = highest,
                    .mean = free.mean(),
                    .deviation = std::sqrt(free.variance()),
                    .gaussian_variance = free.sigma() * free.sigma(),
                    .mass = std::exp(mass.exponent.real()) * mass.factor.real(),
                    .kinks = {{free.drift(), free.sigma()}}};
    if (given) {
      outline.kinks.push_back(
          driven(outline.kinks.front(), given->psi(), loading, given->horizon()));
      outline.add_driver(given->psi(), given->range(), loading, given->horizon());
    }
    return outline;
  }

  Moment moment(Complex v) override {
    if (!stock_.given) return apply_free_part(v, {});
    const Complex u = stock_.loading * v;
    Moment given = stock_.given->moment(u);
    // The product is rounded unless v is 1.
    if (v != 1.0 && (u.real() < 0 || stock_.given->event() == DefaultMoments::Event::by_horizon)) {
      given.error += rounding_of_tilt(stock_.given->psi(), u, stock_.given->horizon()) *
                     magnitude(given.factor);
    }
    return apply_free_part(v, given);
  }

  double log_bound(double v) override {
    const double given = stock_.given ? stock_.given->log_bound(stock_.loading * v) : 0;
    const Moment all = apply_free_part(v, {given});
    return all.exponent.real() + std::log(all.factor.real());
  }

 private:
  Moment apply_free_part(Complex v, Moment moment) const {
    const auto free = stock_.free.at({0, v});
    Complex jumps = 0;
    for (const auto& [intensity, rate] : required_) {
      jumps += intensity * rate * reciprocal(rate - v);
    }
    // exp(jumps) - 1, the sum over one jump or more.
    const Complex factor = required_.empty() ? 1.0 : jumps * mean_decay(jumps);
    const double size = 1 + magnitude(moment.exponent) + free.scale + magnitude(jumps);
    return {moment.exponent + free.value + jumps + log_weight_, moment.factor * factor,
            (moment.error + epsilon * size * magnitude(moment.factor)) * magnitude(factor)};
  }

  const Stock& stock_;
  std::span<const levy::Pole> required_;
  double log_weight_;
};

}  // namespace

levy::Exponent combine(double log_mean, double loading, const levy::Exponent& driver, double clock,
                       const levy::Exponent& noise, double calendar) {
  std::vector<levy::Pole> poles;
  for (const auto& [intensity, rate] : noise.poles()) poles.push_back({calendar * intensity, rate});
  for (const auto& [intensity, rate] : driver.poles()) {
    if (std::abs(rate / loading) < steepest_rate)
      poles.push_back({clock * intensity, rate / loading});
  }
  const double sigma =
      std::hypot(loading * driver.sigma() * std::sqrt(clock), noise.sigma() * std::sqrt(calendar));
  // The constant comes from the rounded poles themselves: beside one, its last bit matters.
  const double drift = log_mean - levy::Exponent(0, sigma, poles)(1.0);
  return {drift, sigma, std::move(poles)};
}

LogValue stock_option(const Stock& stock, double side, Tolerance goal) {
  StockLaw whole(stock);
  const LogValue direct = option_value(whole, side, goal);
  const levy::Exponent& free = stock.free;
  const auto favourable = side > 0 ? free.up_poles() : free.down_poles();
  const auto others = side > 0 ? free.down_poles() : free.up_poles();
  if (meets(direct, goal) || favourable.empty()) return direct;

  // When only a rare jump can reach the strike, its pole stops the line while the moments are
  // still those of the paths without it, which must then cancel. Apart, each has its own line.
  double intensity = 0;
  for (const levy::Pole& pole : favourable) intensity += pole.intensity;
  if (intensity > rare_jumps) return direct;
  const Stock rest{
      {free.drift(), free.sigma(), {others.begin(), others.end()}}, stock.given, stock.loading};
  StockLaw without(rest, {}, -intensity), with(rest, favourable, -intensity);
  const LogValue apart = option_value(without, side, goal) + option_value(with, side, goal);
  return apart.absolute_error() < direct.absolute_error() ? apart : direct;
}

}  // namespace firstpassage::credit
