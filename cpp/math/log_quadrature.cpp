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

const ClenshawCurtis<order> rule;

/// An interval, known by the integrand at its ends and its middle.
struct Interval {
  std::size_t piece;
  double low, high;
  LogValue first, middle, last;
  double log_bound = std::max({first.log, middle.log, last.log}) + std::log(high - low);

  double centre() const { return (low + high) / 2; }

  bool is_steep() const {
    // A zero at an end is a boundary condition, not a sign of steepness.
    const auto or_middle = [&](const LogValue& end) {
      return end.log == -infinity ? middle.log : end.log;
    };
    const auto [least, most] = std::minmax({or_middle(first), middle.log, or_middle(last)});
    return most - least > steep;
  }

  bool operator<(const Interval& other) const { return log_bound < other.log_bound; }
};

LogValue operator+(const LogValue& a, const LogValue& b) {
  if (a.log < b.log) return b + a;
  const double ratio = b.log == -infinity ? 0 : std::exp(b.log - a.log);
  return {a.log + std::log1p(ratio), (a.error + ratio * b.error) / (1 + ratio)};
}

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
                                 : f(interval.piece, interval.low + width * rule.nodes[j]);
    peak = std::max(peak, values[j].log);
  }
  double fine = 0, coarse = 0, error = 0;
  for (int j = 0; j <= order; ++j) {
    const double value = std::exp(values[j].log - peak);
    fine += rule.weights[j] * value;
    coarse += rule.coarse[j] * value;
    error += rule.weights[j] * value * std::min(values[j].error, 1.0);
  }
  return {{peak + std::log(fine * width), error / fine}, std::abs(fine - coarse) / fine};
}

}  // namespace

LogValue integrate_peak(std::span<const double> breaks, const LogIntegrand& f) {
  std::priority_queue<Interval> pending;
  const auto add = [&](std::size_t piece, double low, double high, LogValue first, LogValue last) {
    pending.push({piece, low, high, first, f(piece, (low + high) / 2), last});
  };
  LogValue at_break = f(0, breaks[0]);
  for (std::size_t k = 0; k + 1 < breaks.size(); ++k) {
    const LogValue before = std::exchange(at_break, f(k, breaks[k + 1]));
    add(k, breaks[k], breaks[k + 1], before, at_break);
  }

  // The largest first: the peak is then summed before anything is judged against the total.
  LogValue total;
  for (int round = 0; !pending.empty() && !(pending.top().log_bound <= total.log - negligible);
       ++round) {
    const Interval interval = pending.top();
    pending.pop();
    if (round > max_rounds || !(interval.log_bound < infinity)) return LogValue::unknown();
    const bool is_indivisible =
        interval.high - interval.low < 64 * epsilon * std::abs(interval.centre());
    if (!interval.is_steep() || is_indivisible) {
      auto [integral, disagreement] = try_rule(interval, f);
      if (std::isnan(integral.log)) return LogValue::unknown();
      // Once the rules agree roughly, the finer has about twice the digits of the coarser.
      const double error = disagreement < 1e-4 ? disagreement * disagreement : disagreement;
      const double share = std::exp(std::min(integral.log - total.log, 0.0));
      const double noise = integral.error + 4 * epsilon * std::abs(integral.log);
      if (error * share < 1e-15 || disagreement < noise || is_indivisible) {
        integral.error += is_indivisible ? disagreement : error;
        total = total + integral;
        continue;
      }
    }
    add(interval.piece, interval.low, interval.centre(), interval.first, interval.middle);
    add(interval.piece, interval.centre(), interval.high, interval.middle, interval.last);
  }
  return total;
}

}  // namespace firstpassage
