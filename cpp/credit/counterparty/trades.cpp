#include "credit/counterparty/trades.hpp"

#include <numeric>
#include <tuple>

#include "credit/counterparty/forward.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::credit {
namespace {

using Event = DefaultMoments::Event;

/// The largest estimate of a relative error with which a figure is returned.
constexpr double tolerance = 1e-8;

/// Trades in one task: for reading clocks, and at most for pricing. Each thread gets at least so
/// many tasks of pricing if there are enough trades, since their costs differ widely.
constexpr std::size_t clock_grain = 4096, largest_grain = 1024, tasks_per_thread = 8;

/// Prices one trade after another, and keeps the roots and the moments that the next may share.
class Pricer {
 public:
  explicit Pricer(const Trades& book) : book_(book) {}

  /// `reading` is that of the clock at time t.
  double price(Figure figure, const Trade& trade, double t, double reading) {
    if (figure == Figure::exposure && !(t <= trade.maturity)) return std::isnan(t) ? t : 0;
    if (trade.is_forward && figure == Figure::default_free_value) return trade.intrinsic() + 0.0;
    if (!driver_ || trade.driver != driver_case_) {
      for (auto& moments : moments_) moments.reset();
      driver_.emplace(book_.drivers->exponent(driver_case_ = trade.driver));
    }
    const Stock stock{trade, *driver_, book_.noises->exponent(trade.noise), *book_.curves};
    const LogValue value = figure == Figure::exposure ? exposure(stock, t, reading, {price_aim})
                                                      : mean_exposure(stock, figure);
    return value.checked_value(tolerance, "its ratio to the strike");
  }

 private:
  LogValue mean_exposure(const Stock& stock, Figure figure) {
    const double maturity = stock.trade.maturity;
    const bool is_dependent = figure == Figure::mean_exposure && stock.trade.loading != 0;
    if (!stock.trade.is_forward) {
      return is_dependent
                 ? given_default(stock, Event::by_horizon, {maturity, 0, maturity}, {price_aim})
                 : unconditional(stock, maturity, maturity, {price_aim});
    }
    if (stock.trade.hazard == 0) return {};
    const std::vector<Piece> pieces = pieces_of(stock);
    if (const auto mean = mean_by_transform(stock, pieces, is_dependent)) return *mean;
    return mean_by_quadrature(stock, pieces, [&](double t, double reading, Tolerance goal) {
      return is_dependent ? exposure(stock, t, reading, goal)
                          : unconditional(stock, t, reading, goal);
    });
  }

  /// An option is worth its mean payoff at maturity. A forward may be a debt, so that only the
  /// positive part of its value is at risk: that is an option which expires at the default.
  LogValue exposure(const Stock& stock, double t, double reading, Tolerance goal) {
    const Trade& trade = stock.trade;
    const Elapsed elapsed = trade.is_forward
                                ? Elapsed{reading, 0, t}
                                : Elapsed{reading, trade.maturity - reading, trade.maturity};
    // A default at time 0 changes a forward's exposure only by a jump, and not if that adds to a
    // debt.
    const bool may_gain = trade.loading * trade.side < 0 || trade.intrinsic() > 0;
    const bool may_jump = may_gain && !stock.driver.psi.down_poles().empty();
    if (trade.loading == 0 || (elapsed.calendar == 0 && !may_jump)) {
      return unconditional(stock, elapsed.calendar, 0, goal);
    }
    return given_default(stock, Event::at_horizon, elapsed, goal);
  }

  static LogValue unconditional(const Stock& stock, double t, double reading, Tolerance goal) {
    if (t == 0) return {std::log(std::max(stock.trade.intrinsic(), 0.0))};
    return stock.option({0, reading, t}, nullptr, goal);
  }

  LogValue given_default(const Stock& stock, Event event, Elapsed elapsed, Tolerance goal) {
    stock.driver.match(stock.trade.hazard, stock.trade.maturity);
    LogValue result;
    for (const Precision precision : {Precision::quick, Precision::fine}) {
      auto& moments = moments_[precision == Precision::fine];
      if (!moments || moments->event != event || moments->horizon != elapsed.conditioned) {
        moments.emplace(stock.driver, event, elapsed.conditioned, precision);
      }
      moments->follow_start();
      result = stock.option(elapsed, &*moments, goal);
      if (meets(result, goal)) break;
    }
    return result;
  }

  const Trades& book_;
  Case driver_case_ = 0;
  std::optional<Driver> driver_;
  std::array<std::optional<DefaultMoments>, 2> moments_;  ///< one for each precision
};

}  // namespace

void Trades::evaluate(Figure figure, std::span<const Case> cases, std::span<const double> times,
                      std::span<double> out, int threads) const {
  // The output holds the readings of the clocks until the prices replace them.
  parallel_for(out.size(), clock_grain, threads, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      const Trade& trade = trades[cases[i]];
      const bool is_live = figure == Figure::exposure && times[i] < trade.maturity;
      out[i] = is_live ? clock_reading(trade, *curves, times[i]) : trade.maturity;
    }
  });
  // Neighbours in this order share roots, and then moments.
  std::vector<std::size_t> order(out.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t i) {
    const Trade& trade = trades[cases[i]];
    return std::tuple(trade.driver, trade.is_forward, out[i], trade.hazard, trade.loading);
  });
  const std::size_t grain =
      std::clamp<std::size_t>(order.size() / (tasks_per_thread * threads), 2, largest_grain);
  parallel_for_with_state(order.size(), grain, threads, [&]() -> RangeTask {
    return [&, pricer = std::make_shared<Pricer>(*this)](std::size_t begin, std::size_t end) {
      for (const std::size_t i : std::span(order).subspan(begin, end - begin)) {
        try {
          out[i] = pricer->price(figure, trades[cases[i]], times[i], out[i]);
        } catch (const ConvergenceError& error) {
          throw TradeFailure{i, error.what()};
        }
      }
    };
  });
}

}  // namespace firstpassage::credit
