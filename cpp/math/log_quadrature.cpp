#include "math/log_quadrature.hpp"

#include <array>
#include <queue>
#include <utility>

#include "math/clenshaw_curtis.hpp"

namespace firstpassage {
namespace {

constexpr int order = 32;
constexpr int max_rounds = 1500;
/// Parts smaller than exp(-this) times the total are left out.
constexpr double negligible = 32;
/// An interval over which the logarithm varies by more than this is halved without trial.
constexpr double steep = 45;
/// Once the two rules agree to this, the finer has about twice the digits of the coarser.
constexpr double rough_agreement = 1e-4;
/// The error that one interval may add, relative to the total.
constexpr double tolerance = 1e-15;

const ClenshawCurtis<order> peak_rule;

/// An interval, known by the integrand at its ends and its middle.
struct Interval {
  std::size_t piece;
  double low, high;
  LogValue first, middle, last;
  bool is_flank;  ///< whether a peak is known to lie outside it
  /// The integral, as far as the three values show it.
  double log_seen = std::max({first.log, middle.log, last.log}) + std::log(high - low);

  double centre() const { return (low + high) / 2; }
  bool is_indivisible() const { return high - low < 64 * epsilon * std::abs(centre()); }

  /// The most that can hide between the three values. A concave logarithm lies below its chords
  /// where they are extended, and a chord through a zero bounds nothing.
  double log_ceiling() const {
    if (is_flank) return log_seen;
    const double lower = std::min(first.log, last.log);
    if (middle.log == -infinity) return lower > -infinity ? infinity : log_seen;
    return 2 * middle.log - lower + std::log(high - low);
  }

  bool is_steep() const {
    // A zero at one end is a boundary condition, not a sign of steepness.
    const auto [lower, higher] = std::minmax(first.log, last.log);
    const auto [least, most] =
        std::minmax({lower > -infinity ? lower : higher, middle.log, higher});
    return most - least > steep;
  }

  bool operator<(const Interval& other) const { return log_seen < other.log_seen; }
};

struct Trial {
  LogValue integral;
  double disagreement;  ///< between the two rules, relative to the integral
};

Trial try_rule(const Interval& interval, const LogIntegrand& f) {
  const double width = interval.high - interval.low;
  std::array<LogValue, order + 1> values;
  double peak = -infinity;
  for (int j = 0; j <= order; ++j) {
    values[j] = j == 0           ? interval.first
                : j == order     ? interval.last
                : j == order / 2 ? interval.middle
                                 : f(interval.piece, interval.low + width * peak_rule.nodes[j]);
    peak = std::max(peak, values[j].log);
  }
  double fine = 0, coarse = 0, error = 0;
  for (int j = 0; j <= order; ++j) {
    const double value = std::exp(values[j].log - peak);
    fine += peak_rule.weights[j] * value;
    coarse += peak_rule.coarse[j] * value;
    error += peak_rule.weights[j] * value * std::min(values[j].error, 1.0);
  }
  return {{peak + std::log(fine * width), error / fine}, std::abs(fine - coarse) / fine};
}

}  // namespace

LogValue integrate_peak(std::span<const double> breaks, const LogIntegrand& f) {
  std::priority_queue<Interval> pending;
  const auto add = [&](std::size_t piece, double low, double high, LogValue first, LogValue last,
                       bool is_flank) {
    pending.push({piece, low, high, first, f(piece, (low + high) / 2), last, is_flank});
  };
  LogValue at_break = f(0, breaks[0]);
  for (std::size_t k = 0; k + 1 < breaks.size(); ++k) {
    const LogValue before = std::exchange(at_break, f(k, breaks[k + 1]));
    if (breaks[k] < breaks[k + 1]) add(k, breaks[k], breaks[k + 1], before, at_break, false);
  }

  // The largest first: the peak is then summed before anything is judged against the total.
  LogValue total;
  for (int round = 0; !pending.empty();) {
    const Interval interval = pending.top();
    pending.pop();
    const bool is_indivisible = interval.is_indivisible();
    const bool seems_negligible = interval.log_seen <= total.log - negligible;
    if (seems_negligible && (is_indivisible || interval.log_ceiling() <= total.log - negligible))
      continue;
    if (++round > max_rounds || !(interval.log_seen < infinity)) return LogValue::unknown();
    if (!(seems_negligible || interval.is_steep()) || is_indivisible) {
      auto [integral, disagreement] = try_rule(interval, f);
      if (std::isnan(integral.log)) return LogValue::unknown();
      const double error = disagreement * (disagreement < rough_agreement ? disagreement : 1);
      const double share = std::exp(std::min(integral.log - total.log, 0.0));
      const double noise = integral.error + 4 * epsilon * std::abs(integral.log);
      if (error * share < tolerance || disagreement < noise || is_indivisible) {
        integral.error += is_indivisible ? disagreement : error;
        total = total + integral;
        continue;
      }
    }
    const auto& [piece, low, high, first, middle, last, is_flank, log_seen] = interval;
    const bool rises = first.log <= middle.log && middle.log <= last.log;
    const bool falls = first.log >= middle.log && middle.log >= last.log;
    add(piece, low, interval.centre(), first, middle, is_flank || rises);
    add(piece, interval.centre(), high, middle, last, is_flank || falls);
  }
  return total;
}

}  // namespace firstpassage
