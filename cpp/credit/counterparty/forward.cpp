// The loss on a forward over a piece of the curve in which the hazard is flat, with no quadrature
// in time.
//
// A default at the clock's reading s loses an option on W = log(stock / strike). Calendar time is
// linear in s within the piece, so the moments of all but the driver are exp(E(s)) with a linear
// E(s) = E(a) - w (s - a). With g(u, s) the inverse of the transform G of transform.hpp,
//
//   E[exp(v W); a < T <= b] = integral from a to b of exp(E(s)) g(u, s) ds = H(b) - H(a),
//
// where u = loading * v, and the primitive H is an inverse transform too:
//
//   H(s) = exp(E(s)) * inverse of G(u, q) / (q - w)                 integrates from 0, and
//   H(s) = exp(E(s)) * inverse of (G(u, q) - G(u, w)) / (q - w)     from infinity.
//
// The second serves when the integrand falls, as the first would then cancel. So the piece is one
// option on these moments. The integral also smooths the kinks that little noise leaves in time.

#include "credit/counterparty/forward.hpp"

namespace firstpassage::credit {
namespace {

/// The integrand counts as falling if it loses this much of its logarithm by the end of the piece.
constexpr double least_fall = 1;
/// A bound takes G this share of its distance from the edge off the real axis, where roots can
/// collide.
constexpr double off_axis_share = 0.125;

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

Moment operator-(const Moment& a, const Moment& b) {
  if (a.exponent.real() < b.exponent.real()) {
    const Moment opposite = b - a;
    return {opposite.exponent, -opposite.factor, opposite.error};
  }
  const Complex ratio = exponential(b.exponent - a.exponent);
  return {a.exponent, a.factor - ratio * b.factor, a.error + magnitude(ratio) * b.error};
}

/// A piece on the driver's clock, with calendar time running evenly through it.
struct LinearPiece {
  double begin, end;  ///< readings of the clock
  /// E at the two ends, and its slope -w, as functions of v.
  levy::Exponent first, last, slope;
  /// Defaults come at the rate exp(log_density - decay_rate * s).
  double decay_rate, log_density;
};

LinearPiece linear_piece(const Stock& stock, const Piece& piece, bool is_dependent) {
  const Trade& trade = stock.trade;
  const auto exponent = [&](double log_moneyness, double clock, double calendar) {
    return stock.free_part(
        log_moneyness, is_dependent ? Elapsed{clock, 0, calendar} : Elapsed{0, clock, calendar});
  };
  const auto [first_time, last_time, low, high] = piece;
  const double begin = low * low * trade.maturity, end = high * high * trade.maturity;
  const double rate =
      is_dependent ? stock.driver.start->decay_rate() : trade.hazard / trade.maturity;
  return {begin,
          end,
          exponent(trade.log_moneyness, begin, first_time),
          exponent(trade.log_moneyness, end, last_time),
          exponent(0, 1, (last_time - first_time) / (end - begin)),
          rate,
          -std::log(trade.maturity * mean_decay(Complex(rate * trade.maturity)).real())};
}

/// The moment times exp(E(v)).
Moment times_exp(const Moment& moment, const levy::Exponent& exponent, Complex v) {
  const auto power = exponent.at({0, v});
  return moment.times_exp(power.value, power.scale);
}

/// W when the default tells nothing about it. Then g is exp(-decay_rate s).
class IndependentLaw : public LogMoneyness, protected LinearPiece {
 public:
  explicit IndependentLaw(const LinearPiece& piece) : LogMoneyness(piece.last), LinearPiece(piece) {
    noise = first.sigma();
    kinks.push_back({first.drift(), first.sigma()});
    const double share = mean_decay(Complex(decay_rate * (end - begin))).real();
    mass = std::exp(log_density - decay_rate * begin) * (end - begin) * share;
  }

  Moment moment(Complex v) override {
    const Complex fall = (decay_rate - slope(v)) * (end - begin);
    const bool falls = fall.real() > 0;
    const Moment integral{log_density - decay_rate * (falls ? begin : end),
                          (end - begin) * mean_decay(falls ? fall : -fall)};
    return times_exp(integral, falls ? first : last, v);
  }

  double log_bound(double v) override { return moment(v).log(); }
};

class DependentLaw final : public IndependentLaw {
 public:
  DependentLaw(const LinearPiece& piece, const Stock& stock, Precision precision)
      : IndependentLaw(piece),
        driver_(stock.driver),
        loading_(stock.trade.loading),
        at_begin_(driver_, begin, precision),
        at_end_(driver_, end, precision) {
    kinks.push_back(driven(kinks.back(), driver_.psi, loading_, begin));
    add_driver(driver_.psi, loading_, end, true);
  }

  Moment moment(Complex v) override {
    const Complex u = loading_ * v, pole = -slope(v);
    double edge = driver_.abscissa_of_convergence(u.real());
    const bool falls = (pole.real() - edge) * end > least_fall;
    const MomentTransform wanted{u, pole, falls ? transform_at(driver_, u, pole) : 0};
    if (!falls) edge = std::max(edge, pole.real());

    Moment result = times_exp(at_end_(wanted, edge), last, v);
    if (begin > 0 || falls) {
      const Moment earlier = begin > 0 ? at_begin_(wanted, edge) : Moment{0, -wanted.constant};
      result = result - times_exp(earlier, first, v);
    }
    result.exponent += log_density;
    if (v != 1.0 && u.real() < 0)
      result.error += driver_.rounding(u, end) * magnitude(result.factor);
    return result;
  }

  /// For any real q, the integral is below G(u, q) times the largest exp(E(s) + q s).
  double log_bound(double v) override {
    const double u = loading_ * v, edge = driver_.abscissa_of_convergence(u);
    const double gap = bounding_gap(edge, end), pole = -slope(v);
    const double q = std::max(edge + gap, begin > 0 ? std::min(pole, edge + 1 / begin) : pole);
    if (!std::isfinite(q)) return infinity;
    return log_density + std::log(std::abs(transform_at(driver_, u, {q, off_axis_share * gap}))) +
           std::max(first(v) + q * begin, last(v) + q * end);
  }

 private:
  const Driver& driver_;
  double loading_;
  TimeInversion at_begin_, at_end_;
};

bool has_flat_hazard(const Stock& stock, const Piece& piece) {
  const double low = piece.low * piece.low * stock.trade.maturity;
  const double high = piece.high * piece.high * stock.trade.maturity;
  return std::ranges::all_of(flatness_probes, [&](double share) {
    const double t = std::lerp(piece.first_time, piece.last_time, share);
    return std::abs(stock.reading(t) - std::lerp(low, high, share)) <= flatness * high;
  });
}

/// The loss on a piece whose calendar time is curved in the clock's. Only the stock's own noise
/// is moved by that. Parts of the piece take the straight line through their two Gauss points, and
/// are halved until that changes nothing.
template <class Loss>
LogValue curved_loss(const Stock& stock, const Piece& piece, Loss loss, double noise_share,
                     Tolerance goal) {
  struct Part {
    double begin, end, value, noise;  // the ends are shares of the clock's run
    double change = 0, error = infinity;
  };
  double noise = 0;
  const auto measure = [&](double begin, double end) {
    const double middle = (begin + end) / 2, offset = (end - middle) * std::numbers::inv_sqrt3;
    const double early = stock.time_at(middle - offset), late = stock.time_at(middle + offset);
    const double mean = (early + late) / 2,
                 rise = std::min((late - mean) * std::numbers::sqrt3, mean);
    const LogValue part = loss({mean - rise, mean + rise, std::sqrt(begin), std::sqrt(end)});
    noise += part.absolute_error();
    return Part{begin, end, std::exp(part.log), part.absolute_error()};
  };
  const auto halve = [&](const Part& whole) {
    const double middle = (whole.begin + whole.end) / 2;
    Part left = measure(whole.begin, middle), right = measure(middle, whole.end);
    left.change = right.change = std::abs(left.value + right.value - whole.value) - 2 * whole.noise;
    left.error = right.error = std::max({left.change, least_change_ratio * whole.change, 0.0}) / 2;
    return std::pair(left, right);
  };
  std::array<Part, max_lines> parts{measure(piece.low * piece.low, piece.high * piece.high)};
  parts[0].change = noise_share * parts[0].value;
  const double value = sum_adaptively(parts, 1, {loose_aim / 2, goal.absolute}, halve);
  return value > 0 ? LogValue{std::log(value), loose_aim / 2 + noise / value} : LogValue{};
}

}  // namespace

std::vector<Piece> pieces_of(const Stock& stock) {
  const double maturity = stock.trade.maturity;
  std::vector<double> ends = stock.curves.breakpoints(stock.trade.curve);
  std::erase_if(ends, [&](double t) { return !(t > 0 && t < maturity); });
  ends.push_back(maturity);
  std::vector<Piece> pieces;
  for (double begin = 0, low = 0; const double end : ends) {
    const double high = std::sqrt(stock.reading(end) / maturity);
    if (high > low) pieces.push_back({begin, end, low, high});
    std::tie(begin, low) = std::pair(end, high);
  }
  return {pieces.rbegin(), pieces.rend()};
}

std::optional<LogValue> mean_by_transform(const Stock& stock, std::span<const Piece> pieces,
                                          bool is_dependent) try {
  const Trade& trade = stock.trade;
  const auto is_flat = [&](const Piece& piece) { return has_flat_hazard(stock, piece); };
  const double noise_share =
      stock.noise.variance() / (trade.loading * trade.loading * stock.driver.psi.variance());
  if (noise_share > faint_noise && !std::ranges::all_of(pieces, is_flat)) return {};
  if (is_dependent) stock.driver.match(trade.hazard, trade.maturity);
  for (const Precision precision : {Precision::quick, Precision::fine}) {
    LogValue total;
    for (const Piece& piece : pieces) {
      const Tolerance goal{price_aim, price_aim * std::exp(total.log)};
      const auto loss = [&](const Piece& part) {
        const LinearPiece linear = linear_piece(stock, part, is_dependent);
        return is_dependent ? option_value(DependentLaw(linear, stock, precision), trade.side, goal)
                            : option_value(IndependentLaw(linear), trade.side, goal);
      };
      total = total +
              (is_flat(piece) ? loss(piece) : curved_loss(stock, piece, loss, noise_share, goal));
    }
    if (meets(total, {loose_aim})) return total;
    if (!is_dependent) break;
  }
  return {};
} catch (const ConvergenceError&) {
  return {};  // the quadrature may still succeed
}

}  // namespace firstpassage::credit
