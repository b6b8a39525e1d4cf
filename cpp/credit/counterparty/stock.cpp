#include "credit/counterparty/stock.hpp"

namespace firstpassage::credit {
namespace {

/// Jumps of a steeper rate are left out, as their variance would underflow. That includes all of
/// the driver's when there is no loading.
constexpr double steepest_rate = 1e150;
/// Jumps are rare if no more than this many are expected.
constexpr double rare_jumps = 1;

/// The law of W, or what is left of it once some jumps are taken out of the free part.
class StockLaw final : public LogMoneyness {
 public:
  /// Only the paths with at least one of the jumps `required` count, if there are any such jumps.
  /// All paths are weighted by exp(log_weight).
  StockLaw(const Stock& stock, const levy::Exponent& free, DefaultMoments* given,
           std::span<const levy::Pole> required = {}, double log_weight = 0)
      : LogMoneyness(free),
        stock_(stock),
        free_(free),
        given_(given),
        required_(required),
        log_weight_(log_weight) {
    for (const levy::Pole& pole : required) {
      if (pole.rate < 0) lowest = std::max(lowest, pole.rate);
      if (pole.rate > 0) highest = std::min(highest, pole.rate);
    }
    const Moment at_zero = times_free_part(0.0, {});
    mass = std::exp(at_zero.exponent.real()) * at_zero.factor.real();
    if (given) add_driver(stock.driver.psi, stock.trade.loading, given->horizon, is_at_default());
  }

  Moment moment(Complex v) override {
    if (!given_) return times_free_part(v, {});
    const Complex u = stock_.trade.loading * v;
    Moment given = given_->moment(u);
    // The product is rounded unless v is 1.
    if (v != 1.0 && (u.real() < 0 || !is_at_default())) {
      given.error += stock_.driver.rounding(u, given_->horizon) * magnitude(given.factor);
    }
    return times_free_part(v, given);
  }

  double log_bound(double v) override {
    return times_free_part(v, {given_ ? given_->log_bound(stock_.trade.loading * v) : 0}).log();
  }

 private:
  bool is_at_default() const { return given_->event == DefaultMoments::Event::at_horizon; }

  Moment times_free_part(Complex v, const Moment& moment) const {
    const auto free = free_.at({0, v});
    Complex jumps = 0;
    for (const auto& [intensity, rate] : required_) {
      jumps += intensity * rate * reciprocal(rate - v);
    }
    // 1 - exp(-jumps), which leaves the sum over one jump or more.
    const Complex some = required_.empty() ? 1.0 : exponential_loss(jumps);
    return Moment{moment.exponent, moment.factor * some, moment.error * magnitude(some)}.times_exp(
        free.value + jumps + log_weight_, free.scale + magnitude(jumps));
  }

  const Stock& stock_;
  const levy::Exponent& free_;
  DefaultMoments* given_;
  std::span<const levy::Pole> required_;
  double log_weight_;
};

}  // namespace

double clock_reading(const Trade& trade, const Law& curves, double t) {
  if (trade.hazard == 0 || t == trade.maturity) return t;
  const double share = inverse::Clock{curves, trade.curve, trade.hazard}.reading(t);
  return share < vanishing_share ? 0 : std::min(share, 1.0) * trade.maturity;
}

levy::Exponent Stock::free_part(double log_moneyness, Elapsed elapsed) const {
  const auto [conditioned, clock, calendar] = elapsed;
  const double loading = trade.loading;
  std::vector<levy::Pole> poles;
  for (const auto& [intensity, rate] : noise.poles()) poles.push_back({calendar * intensity, rate});
  for (const auto& [intensity, rate] : driver.psi.poles()) {
    if (std::abs(rate / loading) < steepest_rate)
      poles.push_back({clock * intensity, rate / loading});
  }
  const double sigma = std::hypot(loading * driver.psi.sigma() * std::sqrt(clock),
                                  noise.sigma() * std::sqrt(calendar));
  // Of the driver's conditioned move, only the compensator is free.
  const double log_mean = log_moneyness - conditioned * driver.psi(loading);
  // The constant comes from the rounded poles themselves: beside one, its last bit matters.
  const double drift = log_mean - levy::Exponent(0, sigma, poles)(1.0);
  return {drift, sigma, std::move(poles)};
}

LogValue Stock::option(Elapsed elapsed, DefaultMoments* given, Tolerance goal) const {
  const levy::Exponent free = free_part(trade.log_moneyness, elapsed);
  const double side = trade.side;
  const LogValue direct = option_value(StockLaw(*this, free, given), side, goal);
  const auto favourable = side > 0 ? free.up_poles() : free.down_poles();
  const auto others = side > 0 ? free.down_poles() : free.up_poles();
  if (meets(direct, goal) || favourable.empty()) return direct;

  // When only a rare jump can reach the strike, its pole stops the line while the moments are
  // still those of the paths without it, which must then cancel. Apart, each has its own line.
  double intensity = 0;
  for (const levy::Pole& pole : favourable) intensity += pole.intensity;
  if (intensity > rare_jumps) return direct;
  const levy::Exponent rest(free.drift(), free.sigma(), {others.begin(), others.end()});
  const LogValue apart =
      option_value(StockLaw(*this, rest, given, {}, -intensity), side, goal) +
      option_value(StockLaw(*this, rest, given, favourable, -intensity), side, goal);
  return apart.absolute_error() < direct.absolute_error() ? apart : direct;
}

}  // namespace firstpassage::credit
