#include "credit/counterparty/trades.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <optional>
#include <ranges>
#include <tuple>

#include "credit/counterparty/forward.hpp"
#include "credit/counterparty/stock.hpp"
#include "inverse/clock.hpp"
#include "math/log_quadrature.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::credit {
namespace {

using Event = DefaultMoments::Event;

/// Estimated relative errors: the one that ends the work, and the largest that is returned.
constexpr double aim = 1e-10, tolerance = 1e-8;

/// A decay rate or a time that is smaller than its natural scale by this factor is in its limit.
constexpr double vanishing = 1e-40;

/// The hazard is flat in a piece if the clock is linear at these shares of it, to this relative
/// error.
constexpr std::array flatness_probes{0.137, 0.519, 0.883};
constexpr double flatness = 1e-13;
/// Own noise with this share of the stock's variance moves a price by about as much at most.
constexpr double faint_noise = 1e-9;

/// How far the two sources of noise have run when the stock is observed.
struct Elapsed {
  double conditioned;  ///< on the driver's clock, up to the horizon of the default
  double free;         ///< on the driver's clock, after that
  double calendar;
};

/// The driver's clock at time t <= maturity. With no hazard at all, the limit of a flat one.
double clock_reading(const Trade& trade, const Law& curves, double t) {
  if (trade.hazard == 0 || t == trade.maturity) return t;
  const double share = inverse::Clock{curves, trade.curve, trade.hazard}.reading(t);
  return share < vanishing ? 0 : std::min(share, 1.0) * trade.maturity;
}

/// A stretch of time in which the curve is smooth, and the square roots of the clock's share of its
/// run at the two ends. In that variable, an option that expires at the default is smooth too.
struct Piece {
  double first_time, last_time, low, high;
};

/// Those in which the clock runs, up to maturity.
std::vector<Piece> pieces_of(const Trade& trade, const Law& curves) {
  std::vector<double> ends = curves.breakpoints(trade.curve);
  std::erase_if(ends, [&](double t) { return !(t > 0 && t < trade.maturity); });
  ends.push_back(trade.maturity);
  std::vector<Piece> pieces;
  for (double begin = 0, low = 0; const double end : ends) {
    const double high = std::sqrt(clock_reading(trade, curves, end) / trade.maturity);
    if (high > low) pieces.push_back({begin, end, low, high});
    std::tie(begin, low) = std::pair(end, high);
  }
  return pieces;
}

bool has_flat_hazard(const Piece& piece, const Trade& trade, const Law& curves) {
  const double low = piece.low * piece.low * trade.maturity;
  const double high = piece.high * piece.high * trade.maturity;
  return std::ranges::all_of(flatness_probes, [&](double share) {
    const double t = std::lerp(piece.first_time, piece.last_time, share);
    return std::abs(clock_reading(trade, curves, t) - std::lerp(low, high, share)) <=
           flatness * high;
  });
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
    if (trade.is_forward && figure == Figure::default_free_value) return intrinsic_value() + 0.0;
    return approximate(figure, t, reading).checked_value(tolerance, "its ratio to the strike");
  }

 private:
  void select(const Trade& trade) {
    if (!driver_ || trade.driver != trade_.driver) {
      for (auto& moments : moments_) moments.reset();
      start_.reset();
      driver_.emplace(drivers_.exponent(trade.driver));
    }
    if (!noise_ || trade.noise != trade_.noise) noise_.emplace(noises_.exponent(trade.noise));
    trade_ = trade;
    goal_ = {aim};
  }

  LogValue approximate(Figure figure, double t, double reading) {
    const double maturity = trade_.maturity;
    if (figure == Figure::exposure) return exposure(t, reading);
    if (!trade_.is_forward) {
      return figure == Figure::mean_exposure
                 ? given_default(Event::by_horizon, {maturity, 0, maturity})
                 : unconditional(maturity, maturity);
    }
    if (trade_.hazard == 0) return {};
    const std::vector<Piece> pieces = pieces_of(trade_, curves_);
    const bool is_dependent = figure == Figure::mean_exposure && trade_.loading != 0;
    if (const auto mean = mean_by_transform(pieces, is_dependent)) return *mean;
    return mean_by_quadrature(pieces, [&](double time, double clock) {
      return figure == Figure::mean_exposure ? exposure(time, clock) : unconditional(time, clock);
    });
  }

  double intrinsic_value() const { return trade_.side * std::expm1(trade_.log_moneyness); }

  /// An option is worth its mean payoff at maturity. A forward may be a debt, so that only the
  /// positive part of its value is at risk: that is an option which expires at the default.
  LogValue exposure(double t, double reading) {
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

  LogValue unconditional(double t, double reading) {
    if (t == 0) return {std::log(std::max(intrinsic_value(), 0.0))};
    return option({0, reading, t}, nullptr);
  }

  const Start& start() {
    const double largest = -driver_->minimum;
    const double smallest = vanishing * std::min(largest, 1 / trade_.maturity);
    const double decay_rate = std::clamp(trade_.hazard / trade_.maturity, smallest, largest);
    if (!start_ || start_->decay_rate != decay_rate) start_.emplace(driver_->psi, decay_rate);
    return *start_;
  }

  LogValue given_default(Event event, Elapsed elapsed) {
    if (trade_.loading == 0) return unconditional(elapsed.calendar, 0);
    LogValue result;
    for (const Precision precision : {Precision::quick, Precision::fine}) {
      auto& moments = moments_[precision == Precision::fine];
      if (!moments || moments->event() != event || moments->horizon() != elapsed.conditioned) {
        moments.emplace(*driver_, event, elapsed.conditioned, precision);
      }
      moments->set_start(start());
      result = option(elapsed, &*moments);
      if (meets(result, goal_)) break;
    }
    return result;
  }

  LogValue option(Elapsed elapsed, DefaultMoments* given) const {
    const auto [conditioned, free, calendar] = elapsed;
    const levy::Exponent &psi = driver_->psi, &noise = *noise_;
    const double loading = trade_.loading;
    const double log_mean = trade_.log_moneyness - conditioned * psi(loading);
    const Stock stock{combine(log_mean, loading, psi, free, noise, calendar), given, loading};
    return stock_option(stock, trade_.side, goal_);
  }

  /// A forward's mean exposure, if the curve allows forward.hpp and that reaches the accuracy. It
  /// does not where only a rare jump reaches the strike, or only the first instants count.
  std::optional<LogValue> mean_by_transform(std::span<const Piece> pieces, bool is_dependent) {
    const auto is_flat = [&](const Piece& piece) {
      return has_flat_hazard(piece, trade_, curves_);
    };
    const double driven_variance = trade_.loading * trade_.loading * driver_->psi.variance();
    if (noise_->variance() > faint_noise * driven_variance &&
        !std::ranges::all_of(pieces, is_flat)) {
      return {};
    }
    try {
      for (const Precision precision : {Precision::quick, Precision::fine}) {
        std::optional<Dependence> dependence;
        if (is_dependent)
          dependence.emplace(Dependence{*driver_, start(), trade_.loading, precision});
        LogValue total;
        for (const Piece& piece : pieces | std::views::reverse) {
          const auto loss = [&](double first_time, double last_time) {
            return forward_loss(forward_piece(piece, first_time, last_time, is_dependent),
                                dependence ? &*dependence : nullptr, trade_.side,
                                {aim, aim * std::exp(total.log)});
          };
          if (is_flat(piece)) {
            total = total + loss(piece.first_time, piece.last_time);
            continue;
          }
          // The loss grows with the time for which the stock's own noise has run.
          const LogValue least = loss(piece.first_time, piece.first_time);
          const LogValue most = loss(piece.last_time, piece.last_time);
          const double gap = least.log < most.log ? std::tanh((most.log - least.log) / 2) : 0;
          total = total + (least + most) * LogValue{-std::numbers::ln2, gap};
        }
        if (meets(total, {10 * aim})) return total;
        if (!is_dependent) break;
      }
    } catch (const ConvergenceError&) {
      // The quadrature may still succeed.
    }
    return {};
  }

  /// The piece, with calendar time running evenly from `first_time` to `last_time`.
  ForwardPiece forward_piece(const Piece& piece, double first_time, double last_time,
                             bool is_dependent) {
    const levy::Exponent& psi = driver_->psi;
    const double loading = trade_.loading, maturity = trade_.maturity;
    // A driver that the default tells about leaves only its compensator in the exponents.
    const auto exponent = [&](double log_moneyness, double clock, double calendar) {
      return is_dependent
                 ? combine(log_moneyness - clock * psi(loading), loading, psi, 0, *noise_, calendar)
                 : combine(log_moneyness, loading, psi, clock, *noise_, calendar);
    };
    const double begin = piece.low * piece.low * maturity, end = piece.high * piece.high * maturity;
    const double decay_rate = is_dependent ? start().decay_rate : trade_.hazard / maturity;
    return {begin,
            end,
            exponent(trade_.log_moneyness, begin, first_time),
            exponent(trade_.log_moneyness, end, last_time),
            exponent(0, 1, (last_time - first_time) / (end - begin)),
            decay_rate,
            -std::log(maturity * mean_decay(Complex(decay_rate * maturity)).real())};
  }

  /// The mean of value(time, clock) over the defaults by maturity.
  template <class Value>
  LogValue mean_by_quadrature(std::span<const Piece> pieces, Value value) {
    const double hazard = trade_.hazard;
    const inverse::Clock clock{curves_, trade_.curve, hazard};
    const double log_density = std::log(2 * hazard / -std::expm1(-hazard));
    double log_size = -infinity;  // of the integral, judged by the samples so far
    const auto integrand = [&](const Piece& piece, double x) -> LogValue {
      if (x == 0) return {};
      const double t = std::clamp(clock.time_at(x * x), piece.first_time, piece.last_time);
      const double log_weight = log_density + std::log(x) - hazard * x * x;
      // Errors of single samples largely cancel, and those of small samples do not matter.
      goal_ = {10 * aim, aim / 10 * std::exp(log_size - log_weight)};
      LogValue sample = value(t, x * x * trade_.maturity);
      sample.log += log_weight;
      if (sample.error < 1) log_size = std::max(log_size, sample.log + std::log(x));
      return sample;
    };
    LogValue total;
    for (const Piece& piece : pieces | std::views::reverse) {
      total = total + integrate_peak(breaks_of(piece),
                                     [&](std::size_t, double x) { return integrand(piece, x); });
    }
    return total;
  }

  /// The integrand turns sharply where the stock first comes within reach of the strike, and there
  /// the quadrature's two rules can agree by chance. A turn very near 0 has no weight.
  std::vector<double> breaks_of(const Piece& piece) const {
    const double variance =
        trade_.loading * trade_.loading * driver_->psi.variance() + noise_->variance();
    const double turn = std::abs(trade_.log_moneyness) / std::sqrt(variance * trade_.maturity);
    std::vector<double> breaks{piece.low};
    if (piece.low == 0 && turn > piece.high / 4096) {
      for (double x = std::max(turn, piece.high / 64); x < piece.high / 2; x *= 8) {
        breaks.push_back(x);
      }
    }
    breaks.push_back(piece.high);
    return breaks;
  }

  const levy::Processes &drivers_, &noises_;
  const Law& curves_;
  Trade trade_{};
  Tolerance goal_{aim};  ///< for the next option
  std::optional<Driver> driver_;
  std::optional<levy::Exponent> noise_;
  std::optional<Start> start_;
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

}  // namespace firstpassage::credit
