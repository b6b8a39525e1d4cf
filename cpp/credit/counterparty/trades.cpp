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
#include "math/roots.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::credit {
namespace {

using Event = DefaultMoments::Event;

/// Estimated relative errors: the one that ends the work, and the largest that is returned.
constexpr double aim = 1e-10, tolerance = 1e-8;
/// The aim for a sum over pieces, and for one sample of a quadrature, whose errors largely cancel.
/// A sample also needs no error below the second share of the whole integral.
constexpr double loose_aim = 10 * aim, sample_share = aim / 10;

/// A decay rate or a time that is smaller than its natural scale by this factor is in its limit.
constexpr double vanishing = 1e-40;

/// The hazard is flat in a piece if the clock is linear at these shares of it, to this relative
/// error.
constexpr std::array flatness_probes{0.137, 0.519, 0.883};
constexpr double flatness = 1e-13;
/// Own noise with this share of the stock's variance mostly moves a price by less than as much. A
/// few straight lines then follow the calendar well enough. Beyond so many, the quadrature is
/// quicker.
constexpr double faint_noise = 2e-6;
constexpr std::size_t max_lines = 48;
/// One halving can leave a loss unchanged by chance. So its change counts as at least this share of
/// the one before, which is about what a kink would leave.
constexpr double least_change_ratio = 1.0 / 16;

/// As shares of a piece's range in the quadrature. The turn at which the stock comes within reach
/// of the strike has no weight before the first, and the breaks after it begin at the second at the
/// earliest, and grow in the ratio of the third number.
constexpr double weightless_turn = 1.0 / 4096, first_break = 1.0 / 64, break_ratio = 8;
/// Beyond so many standard deviations, Gaussian noise moves an option by less than the aim.
constexpr double blur_reach = 6;
/// A kink that is blurred over more than this share of a piece needs no panel of its own.
constexpr double sharp_kink = 1.0 / 128;

/// Trades in one task: for reading clocks, and at most for pricing. Each thread gets at least so
/// many tasks of pricing if there are enough trades, since their costs differ widely.
constexpr std::size_t clock_grain = 4096, largest_grain = 1024, tasks_per_thread = 8;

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

  const levy::QuasiStationary& start() {
    const double largest = -driver_->minimum;
    const double smallest = vanishing * std::min(largest, 1 / trade_.maturity);
    const double decay_rate = std::clamp(trade_.hazard / trade_.maturity, smallest, largest);
    if (!start_ || start_->decay_rate() != decay_rate) start_.emplace(driver_->psi, decay_rate);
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
    const double noise_share =
        noise_->variance() / (trade_.loading * trade_.loading * driver_->psi.variance());
    if (noise_share > faint_noise && !std::ranges::all_of(pieces, is_flat)) return {};
    try {
      for (const Precision precision : {Precision::quick, Precision::fine}) {
        std::optional<Dependence> dependence;
        if (is_dependent)
          dependence.emplace(Dependence{*driver_, start(), trade_.loading, precision});
        LogValue total;
        for (const Piece& piece : pieces | std::views::reverse) {
          const Tolerance goal{aim, aim * std::exp(total.log)};
          const auto loss = [&](const Piece& part) {
            return forward_loss(forward_piece(part, is_dependent),
                                dependence ? &*dependence : nullptr, trade_.side, goal);
          };
          total =
              total + (is_flat(piece) ? loss(piece) : curved_loss(piece, loss, noise_share, goal));
        }
        if (meets(total, {loose_aim})) return total;
        if (!is_dependent) break;
      }
    } catch (const ConvergenceError&) {
      // The quadrature may still succeed.
    }
    return {};
  }

  /// The loss on a piece whose calendar time is curved in the clock's. Only the stock's own noise
  /// feels that. Parts of the piece take the straight line through their two Gauss points, and are
  /// halved until that changes nothing.
  template <class Loss>
  LogValue curved_loss(const Piece& piece, Loss loss, double noise_share, Tolerance goal) const {
    struct Part {
      double begin, end, value, noise;  // the ends are shares of the clock's run
      double change = 0, error = infinity;
    };
    const inverse::Clock clock{curves_, trade_.curve, trade_.hazard};
    double noise = 0;
    const auto measure = [&](double begin, double end) {
      const double middle = (begin + end) / 2, offset = (end - middle) * std::numbers::inv_sqrt3;
      const double early = clock.time_at(middle - offset), late = clock.time_at(middle + offset);
      const double mean = (early + late) / 2,
                   rise = std::min((late - mean) * std::numbers::sqrt3, mean);
      const LogValue part = loss({mean - rise, mean + rise, std::sqrt(begin), std::sqrt(end)});
      noise += part.absolute_error();
      return Part{begin, end, std::exp(part.log), part.absolute_error()};
    };
    const auto halve = [&](const Part& whole) {
      const double middle = (whole.begin + whole.end) / 2;
      Part left = measure(whole.begin, middle), right = measure(middle, whole.end);
      left.change = right.change =
          std::abs(left.value + right.value - whole.value) - 2 * whole.noise;
      left.error = right.error =
          std::max({left.change, least_change_ratio * whole.change, 0.0}) / 2;
      return std::pair(left, right);
    };
    std::array<Part, max_lines> parts{measure(piece.low * piece.low, piece.high * piece.high)};
    parts[0].change = noise_share * parts[0].value;
    const double value = sum_adaptively(parts, 1, {loose_aim / 2, goal.absolute}, halve);
    return value > 0 ? LogValue{std::log(value), loose_aim / 2 + noise / value} : LogValue{};
  }

  /// The piece, with calendar time running evenly through it.
  ForwardPiece forward_piece(const Piece& piece, bool is_dependent) {
    const auto [first_time, last_time, low, high] = piece;
    const levy::Exponent& psi = driver_->psi;
    const double loading = trade_.loading, maturity = trade_.maturity;
    // A driver that the default tells about leaves only its compensator in the exponents.
    const auto exponent = [&](double log_moneyness, double clock, double calendar) {
      return is_dependent
                 ? combine(log_moneyness - clock * psi(loading), loading, psi, 0, *noise_, calendar)
                 : combine(log_moneyness, loading, psi, clock, *noise_, calendar);
    };
    const double begin = low * low * maturity, end = high * high * maturity;
    const double decay_rate = is_dependent ? start().decay_rate() : trade_.hazard / maturity;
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
      goal_ = {loose_aim, sample_share * std::exp(log_size - log_weight)};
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
  /// the quadrature's two rules can agree by chance.
  std::vector<double> breaks_of(const Piece& piece) const {
    const double variance =
        trade_.loading * trade_.loading * driver_->psi.variance() + noise_->variance();
    const double turn = std::abs(trade_.log_moneyness) / std::sqrt(variance * trade_.maturity);
    std::vector<double> breaks{piece.low, piece.high};
    if (piece.low == 0 && turn > weightless_turn * piece.high) {
      for (double x = std::max(turn, first_break * piece.high); x < piece.high / 2;
           x *= break_ratio) {
        breaks.push_back(x);
      }
    }
    for (const double weight : {0.0, trade_.loading}) add_kink(piece, weight, breaks);
    std::ranges::sort(breaks);
    return breaks;
  }

  /// With little noise the integrand has a kink where one of the stock's law passes the strike.
  /// Those lie where the driver has not moved, for a `weight` of 0, and where it has not jumped,
  /// for the loading. Each gets a panel as wide as its blur, which halving would take long to find.
  void add_kink(const Piece& piece, double weight, std::vector<double>& breaks) const {
    const levy::Exponent &psi = driver_->psi, &noise = *noise_;
    const auto kink_at = [&](double t) {
      const double clock = clock_reading(trade_, curves_, t);
      const double compensator = clock * psi(trade_.loading) + t * noise(1.0);
      return driven(driven({trade_.log_moneyness - compensator, 0}, noise, 1, t), psi, weight,
                    clock);
    };
    const auto position = [&](double t) { return kink_at(t).position; };
    const double first = position(piece.first_time), last = position(piece.last_time);
    if (!(first * last <= 0 && first != last)) return;
    const double t = find_root(position, piece.first_time, piece.last_time, first, last, "a kink");
    const double share = blur_reach * kink_at(t).blur / std::abs(last - first);  // of the piece
    if (share > sharp_kink) return;
    const double centre = clock_reading(trade_, curves_, t) / trade_.maturity;
    for (const double side : {-1, 1}) {
      const double x =
          std::sqrt(centre + side * share * (piece.high * piece.high - piece.low * piece.low));
      if (x > piece.low && x < piece.high) breaks.push_back(x);
    }
  }

  const levy::Processes &drivers_, &noises_;
  const Law& curves_;
  Trade trade_{};
  Tolerance goal_{aim};  ///< for the next option
  std::optional<Driver> driver_;
  std::optional<levy::Exponent> noise_;
  std::optional<levy::QuasiStationary> start_;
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
  parallel_for(out.size(), clock_grain, threads, [&](std::size_t begin, std::size_t end) {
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
  const std::size_t grain =
      std::clamp<std::size_t>(order.size() / (tasks_per_thread * threads), 2, largest_grain);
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
