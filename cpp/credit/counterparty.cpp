#include "credit/counterparty.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <numeric>
#include <ranges>
#include <tuple>

#include "credit/clock.hpp"
#include "credit/counterparty_stock.hpp"
#include "numerics/closed_quadrature.hpp"
#include "numerics/parallel.hpp"
#include "numerics/roots.hpp"

namespace firstpassage::credit {
namespace {

using Event = DefaultMoments::Event;

/// Estimated relative errors: the one that ends the work, and the largest that is returned.
constexpr double aim = 1e-10, tolerance = 1e-8;

/// A decay rate or a time that is smaller than its natural scale by this factor is in its limit.
constexpr double vanishing = 1e-40;

/// How far the two sources of noise have run when the stock is observed.
struct Elapsed {
  double conditioned;  ///< on the driver's clock, up to the horizon of the default
  double free;         ///< on the driver's clock, after that
  double calendar;
};

/// The driver's clock at time t <= maturity. With no hazard at all, the limit of a flat one.
double clock_reading(const Trade& trade, const Law& curves, double t) {
  if (trade.hazard == 0 || t == trade.maturity) return t;
  const double share = Clock{curves, trade.curve, trade.hazard}.reading(t);
  return share < vanishing ? 0 : std::min(share, 1.0) * trade.maturity;
}

/// Prices one trade after another, and keeps what the next one may share.
class Pricer {
 public:
  Pricer(const levy::Processes& drivers, const levy::Processes& noises, const Law& curves)
      : drivers_(drivers), noises_(noises), curves_(curves) {}

  /// `reading` is that of the clock at time t.
  double price(Figure figure, const Trade& trade, double t, double reading) {
    if (figure == Figure::exposure && !(t <= trade.maturity)) return std::isnan(t) ? t : 0;
    select(trade);
    // A forward's mean exposure is a hundred options, too many to price again for spare digits.
    const double enough = trade.is_forward && figure != Figure::exposure ? tolerance : aim;
    Approximation result;
    for (const Precision precision : {Precision::quick, Precision::fine}) {
      precision_ = precision;
      slack_ = 0;
      result = approximate(figure, t, reading);
      if (!std::isfinite(result.value)) throw ConvergenceError("it overflows");
      if (result.error <= enough * std::abs(result.value) + smallest_normal) return result.value;
    }
    if (result.error <= tolerance * std::abs(result.value)) return result.value;
    throw ConvergenceError(message("it is ", result.value,
                                   " times the discounted strike, give or take ", result.error,
                                   ", and the relative error must be below ", tolerance));
  }

 private:
  void select(const Trade& trade) {
    if (!driver_ || trade.driver != trade_.driver) {
      for (auto& moments : moments_) moments.reset();
      driver_.emplace(drivers_.exponent(trade.driver));
    }
    if (!noise_ || trade.noise != trade_.noise) noise_.emplace(noises_.exponent(trade.noise));
    trade_ = trade;
  }

  Approximation approximate(Figure figure, double t, double reading) {
    const double maturity = trade_.maturity;
    if (figure == Figure::exposure) return exposure(t, reading);
    if (!trade_.is_forward) {
      return figure == Figure::mean_exposure
                 ? given_default(Event::by_horizon, {maturity, 0, maturity})
                 : unconditional(maturity, maturity);
    }
    if (figure == Figure::default_free_value) return {intrinsic_value()};
    return mean_over_defaults([&](double time, double clock) {
      return figure == Figure::mean_exposure ? exposure(time, clock) : unconditional(time, clock);
    });
  }

  double intrinsic_value() const { return trade_.side * std::expm1(trade_.log_moneyness); }

  /// An option is worth its mean payoff at maturity. A forward may be a debt, so that only the
  /// positive part of its value is at risk: that is an option which expires at the default.
  Approximation exposure(double t, double reading) {
    if (!trade_.is_forward) {
      return given_default(Event::at_horizon,
                           {reading, trade_.maturity - reading, trade_.maturity});
    }
    const bool may_gain_at_once = trade_.loading * trade_.side < 0 || intrinsic_value() > 0;
    if (t == 0 && (driver_->psi.down_poles().empty() || !may_gain_at_once)) {
      return unconditional(0, 0);
    }
    return given_default(Event::at_horizon, {reading, 0, t});
  }

  Approximation unconditional(double t, double reading) {
    if (t == 0) return {std::max(intrinsic_value(), 0.0)};
    return option({0, reading, t}, nullptr);
  }

  Approximation given_default(Event event, Elapsed elapsed) {
    if (trade_.loading == 0) return unconditional(elapsed.calendar, 0);
    auto& moments = moments_[precision_ == Precision::fine];
    if (!moments || moments->event() != event || moments->horizon() != elapsed.conditioned) {
      moments.emplace(*driver_, event, elapsed.conditioned, precision_);
    }
    const double largest = -driver_->minimum;
    const double smallest = vanishing * std::min(largest, 1 / trade_.maturity);
    moments->set_decay_rate(std::clamp(trade_.hazard / trade_.maturity, smallest, largest));
    return option(elapsed, &*moments);
  }

  Approximation option(Elapsed elapsed, DefaultMoments* given) const {
    const auto [conditioned, free, calendar] = elapsed;
    const levy::Exponent &psi = driver_->psi, &noise = *noise_;
    const double loading = trade_.loading;
    const double log_mean = trade_.log_moneyness - conditioned * psi(loading);
    const Stock stock{combine(log_mean, loading, psi, free, noise, calendar), given, loading};
    return stock_option(stock, trade_.side, aim, slack_);
  }

  /// The mean of value(time, clock) over the defaults by maturity. The variable of integration is
  /// the square root of the clock's share of its run, in which options near expiry are smooth.
  template <class Value>
  Approximation mean_over_defaults(Value value) {
    const Trade& trade = trade_;
    if (trade.hazard == 0) return {};
    const Clock clock{curves_, trade.curve, trade.hazard};
    struct Piece {
      double first_time, last_time, low, high;
    };
    std::vector<Piece> pieces;
    std::vector<double> ends = curves_.breakpoints(trade.curve);
    std::erase_if(ends, [&](double t) { return !(t > 0 && t < trade.maturity); });
    ends.push_back(trade.maturity);
    for (double begin = 0, low = 0; const double end : ends) {
      const double high = std::sqrt(clock_reading(trade, curves_, end) / trade.maturity);
      if (high > low) pieces.push_back({begin, end, low, high});
      std::tie(begin, low) = std::pair(end, high);
    }

    std::map<double, Approximation> samples;  // of the integrand, by x
    const auto rough_integral = [&] {
      Approximation total;
      for (double last = 0; const auto& [x, sample] : samples) {
        const double width = x - std::exchange(last, x);
        total = {total.value + width * sample.value, total.error + width * sample.error};
      }
      return total;
    };
    double scale = 0, sum = 0;
    const double density = 2 * trade.hazard / -std::expm1(-trade.hazard);
    const auto integrand = [&](const Piece& piece, double x) {
      const double t = std::clamp(clock.time_at(x * x), piece.first_time, piece.last_time);
      const double weight = density * x * std::exp(-trade.hazard * x * x);
      if (weight == 0) return 0.0;
      slack_ = aim * std::abs(scale) / weight;
      const Approximation point = value(t, x * x * trade.maturity);
      samples[x] = {weight * point.value, weight * point.error};
      return weight * point.value;
    };
    for (const Piece& piece : pieces | std::views::reverse) {
      scale += (piece.high - piece.low) * integrand(piece, std::midpoint(piece.low, piece.high));
    }
    try {
      for (const Piece& piece : pieces) {
        const auto fill = [&](std::span<const double> x, std::span<double> y) {
          // No quadrature converges on an integrand that is noisier than its tolerance.
          const Approximation rough = rough_integral();
          const bool is_noisy =
              rough.error > 2 * tolerance * std::abs(rough.value) + smallest_normal;
          if (is_noisy && samples.size() > 80 + 16 * pieces.size()) throw TooNoisy{};
          if (samples.size() > 1000 + 100 * pieces.size()) {
            throw ConvergenceError("the integral over the time of default does not settle");
          }
          std::ranges::transform(x, y.begin(), [&](double at) { return integrand(piece, at); });
        };
        // The quadrature's estimate is the error of a rule of half its order.
        sum += integrate_closed(fill, piece.low, piece.high, tolerance, std::abs(scale));
      }
    } catch (const TooNoisy&) {
      return rough_integral();
    }
    return {sum, rough_integral().error};
  }

  struct TooNoisy {};

  const levy::Processes &drivers_, &noises_;
  const Law& curves_;
  Trade trade_{};
  Precision precision_{};
  double slack_ = 0;  ///< the absolute error that is of no concern in the next option
  std::optional<Driver> driver_;
  std::optional<levy::Exponent> noise_;
  std::array<std::optional<DefaultMoments>, 2> moments_;  ///< one for each precision
};

}  // namespace

Trades::Trades(std::shared_ptr<const levy::Processes> drivers,
               std::shared_ptr<const levy::Processes> noises, std::shared_ptr<const Law> curves,
               std::vector<Trade> trades)
    : drivers_(std::move(drivers)),
      noises_(std::move(noises)),
      curves_(std::move(curves)),
      trades_(std::move(trades)) {}

void Trades::evaluate(Figure figure, std::span<const Case> cases, std::span<const double> times,
                      std::span<double> out, int threads) const {
  // The output holds the readings of the clocks until the prices replace them.
  parallel_for(out.size(), 4096, threads, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      const Trade& trade = trades_[cases[i]];
      const bool is_live = figure == Figure::exposure && times[i] < trade.maturity;
      out[i] = is_live ? clock_reading(trade, *curves_, times[i]) : trade.maturity;
    }
  });
  // Neighbours in this order share roots, and then moments.
  std::vector<std::size_t> order(out.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t i) {
    const Trade& trade = trades_[cases[i]];
    return std::tuple(trade.driver, trade.is_forward, out[i], trade.hazard, trade.loading);
  });
  const std::size_t grain = std::clamp<std::size_t>(order.size() / (8 * threads), 2, 1024);
  parallel_for_with_state(order.size(), grain, threads, [&]() -> RangeTask {
    return [&, pricer = std::make_shared<Pricer>(*drivers_, *noises_, *curves_)](std::size_t begin,
                                                                                 std::size_t end) {
      for (const std::size_t i : std::span(order).subspan(begin, end - begin)) {
        try {
          out[i] = pricer->price(figure, trades_[cases[i]], times[i], out[i]);
        } catch (const ConvergenceError& error) {
          throw TradeFailure{i, error.what()};
        }
      }
    };
  });
}

double drift_for_decay_rate(const levy::Exponent& psi, double decay_rate) {
  // A change of drift tilts psi. The tangent that meets the axis at -decay_rate is made level.
  const auto slope = [&](double z) { return psi.at({0, z}).slope.real(); };
  const auto excess = [&](double z) { return z * slope(z) - psi(z) - decay_rate; };
  const double wall = moment_range(psi).second;
  if (psi.sigma() == 0 && wall == infinity && psi.intensity() <= decay_rate) return not_a_number;
  double low = 0, high = std::min(std::sqrt(2 * decay_rate / psi.variance()), wall / 2);
  for (int step = 0; step < 50 && excess(high) < 0; ++step) {
    low = high;
    high = std::min(8 * high, std::midpoint(high, wall));
  }
  if (!(excess(high) >= 0)) return not_a_number;
  return psi.drift() - slope(find_root(excess, low, high, "the drift"));
}

}  // namespace firstpassage::credit
