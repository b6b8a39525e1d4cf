#include "math/log_quadrature.hpp"

#include <array>
#include <queue>

#include "math/clenshaw_curtis.hpp"

namespace firstpassage {
namespace {

constexpr int order = 32;
constexpr int max_rounds = 1500;
/// Parts smaller than exp(-this) times the total are left out.
constexpr double negligible = 32;
/// An interval over which the logarithm varies by more than this is halved without trial.
constexpr double steep = 45;
/// The same for the outer part of one beside a singularity, where the rule has few nodes.
constexpr double steep_if_graded = 12;
/// Once the two rules agree to this, the finer has about twice the digits of the coarser.
constexpr double rough_agreement = 1e-4;
/// The error that one interval may add, relative to the total.
constexpr double tolerance = 1e-15;
/// The share of its shortfall by which a result below the floor may be off.
constexpr double rough_share = 0.01;
/// An interval that begins at a singularity is cut at the first of these shares of its width, and
/// the value at the second stands for that at its end.
constexpr double graded_cut = 0.125, singular_inset = 1e-3;

const ClenshawCurtis<order> peak_rule;

/// An interval, known by the integrand at its ends and at the point where it would be cut.
struct Interval {
  std::size_t piece;
  double low, high;
  LogValue first, last;
  bool is_flank;   ///< whether a peak is known to lie outside it
  bool is_graded;  ///< whether it begins at a singularity
  LogValue middle{};
  /// The integral, as far as the three values show it.
  double log_seen = 0;

  double cut() const { return is_graded ? low + graded_cut * (high - low) : (low + high) / 2; }
  bool is_indivisible() const { return high - low < 64 * epsilon * std::abs(cut()); }

  /// The most that can hide between the three values. A concave logarithm lies below its chords
  /// where they are extended, and a chord through a zero bounds nothing.
  double log_ceiling() const {
    if (is_flank) return log_seen;
    if (middle.log == -infinity)
      return std::min(first.log, last.log) > -infinity ? infinity : log_seen;
    const double ratio = is_graded ? (1 - graded_cut) / (graded_cut - singular_inset) : 1;
    const double rise = std::max((middle.log - first.log) * ratio, (middle.log - last.log) / ratio);
    return std::max(middle.log + rise + std::log(high - low), log_seen);
  }

  bool is_steep() const {
    if (is_graded) return std::abs(middle.log - last.log) > steep_if_graded;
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
  /// Relative to the integral: the gap between the two rules, and the interpolant's last terms.
  double disagreement, roughness;
};

/// Beside a singularity the rule runs in the fourth root of the distance, which tames a power.
Trial try_rule(const Interval& interval, const LogIntegrandBatch& f) {
  const bool is_graded = interval.is_graded;
  const double width = interval.high - interval.low;
  std::array<double, order + 1> x;
  std::array<LogValue, order + 1> values{is_graded ? LogValue{} : interval.first};
  for (int j = 1; j < order; ++j) {
    const double node = peak_rule.nodes[j];
    x[j] = interval.low + width * (is_graded ? node * node * node * node : node);
  }
  f(interval.piece, std::span(x).subspan(1, order - 1), std::span(values).subspan(1, order - 1));
  values.back() = interval.last;
  const double peak = std::ranges::max(values, {}, &LogValue::log).log;
  // A loop apart, as calls would push the sums below out of their registers.
  std::array<double, order + 1> heights;
  for (int j = 0; j <= order; ++j) {
    const double node = peak_rule.nodes[j];
    heights[j] = std::exp(values[j].log - peak) * (is_graded ? 4 * node * node * node : 1);
  }
  double fine = 0, coarse = 0, error = 0, roughness = 0;
  std::array<double, peak_rule.checked_terms> last{};
  for (int j = 0; j <= order; ++j) {
    const double value = heights[j];
    fine += peak_rule.weights[j] * value;
    coarse += peak_rule.coarse[j] * value;
    error += peak_rule.weights[j] * value * std::min(values[j].error, 1.0);
#pragma GCC unroll 4
    for (std::size_t k = 0; k < last.size(); ++k) last[k] += peak_rule.last_terms[k][j] * value;
  }
  for (const double term : last) roughness += std::abs(term) / last.size();
  return {{peak + std::log(fine * width), error / fine},
          std::abs(fine - coarse) / fine,
          roughness / fine};
}

}  // namespace

LogValue integrate_peak(std::span<const double> breaks, const LogIntegrandBatch& f,
                        PeakOptions options) {
  std::priority_queue<Interval> pending;
  // One or two intervals of a piece, whose new points go to the integrand together.
  const auto add = [&](std::initializer_list<Interval> intervals) {
    const Interval &left = *intervals.begin(), &right = *std::rbegin(intervals);
    const std::array x{left.low + singular_inset * (left.high - left.low), left.cut(), right.cut()};
    std::array values{left.first, LogValue{}, LogValue{}};
    const std::size_t skipped = !left.is_graded, count = intervals.size() + left.is_graded;
    f(left.piece, std::span(x).subspan(skipped, count), std::span(values).subspan(skipped, count));
    for (std::size_t k = 1; Interval made : intervals) {
      if (made.is_graded) made.first = values[0];
      made.middle = values[k++];
      made.log_seen = std::max({made.first.log, made.middle.log, made.last.log}) +
                      std::log(made.high - made.low);
      pending.push(made);
    }
  };
  LogValue at_break;
  if (!options.is_singular) f(0, breaks.first(1), {&at_break, 1});
  for (std::size_t k = 0; k + 1 < breaks.size(); ++k) {
    const LogValue before = at_break;
    f(k, breaks.subspan(k + 1, 1), {&at_break, 1});
    const bool is_graded = options.is_singular && breaks[k] == breaks[0];
    if (breaks[k] < breaks[k + 1])
      add({{k, breaks[k], breaks[k + 1], before, at_break, false, is_graded}});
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
    const double best = std::max(interval.log_seen, total.log),
                 shortfall = options.log_floor - best;
    if (shortfall > 0 && interval.log_ceiling() < best + 1 + rough_share * shortfall) {
      total = total + LogValue{interval.log_seen, 1};
      continue;
    }
    if (!(seems_negligible || interval.is_steep()) || is_indivisible) {
      auto [integral, disagreement, roughness] = try_rule(interval, f);
      if (std::isnan(integral.log)) return LogValue::unknown();
      const double error = disagreement * (disagreement < rough_agreement ? disagreement : 1);
      const double share = std::exp(std::min(integral.log - total.log, 0.0));
      const double noise = integral.error + 4 * epsilon * std::abs(integral.log);
      const bool is_resolved = options.roughness > 0
                                   ? roughness * share < options.roughness || roughness < noise
                                   : error * share < tolerance || disagreement < noise;
      if (is_resolved || is_indivisible) {
        integral.error += is_indivisible ? disagreement : error;
        total = total + integral;
        continue;
      }
    }
    const auto& [piece, low, high, first, last, is_flank, is_graded, middle, log_seen] = interval;
    const bool rises = first.log <= middle.log && middle.log <= last.log;
    const bool falls = first.log >= middle.log && middle.log >= last.log;
    add({{piece, low, interval.cut(), first, middle, is_flank || rises, is_graded},
         {piece, interval.cut(), high, middle, last, is_flank || falls, false}});
  }
  return total;
}

LogValue integrate_peak(std::span<const double> breaks, const LogIntegrand& f,
                        PeakOptions options) {
  const auto each = [&](std::size_t piece, std::span<const double> x, std::span<LogValue> out) {
    for (std::size_t i = 0; i < x.size(); ++i) out[i] = f(piece, x[i]);
  };
  return integrate_peak(breaks, LogIntegrandBatch(each), options);
}

}  // namespace firstpassage
