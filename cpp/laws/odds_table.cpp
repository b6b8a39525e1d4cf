#include "laws/odds_table.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "runtime/constants.hpp"
#include "runtime/errors.hpp"
#include "runtime/memo.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage {
namespace {

// The knots are the whole values of log time that doubles can hold.
constexpr int lowest_knot = -700, highest_knot = 709;
/// The error allowed in a whole piece, as a share of 1 + |log odds|. It rises with each halving, so
/// that noise in the cdf ends the halving before the last, where it has reached 1e-6.
constexpr double first_tolerance = 1e-12, tolerance_growth = 1.5;
constexpr int max_halvings = 34;
/// So many polynomials are tried on the way to one answer, if the caller has another way.
constexpr int few_failures = 6;
/// A piece over which the log odds rise by this, and by their own size, is halved without trial.
/// Its nodes would lie far out in the tails of a narrow law, where they cost most.
constexpr double steep_rise = 40;

int knot_near(double time) {
  return int(std::clamp<double>(std::log(time), lowest_knot, highest_knot));
}

void fill_log_odds(const OddsTable::LogTail& log_tail, std::span<double> values) {
  constexpr double late = -0.1;  // the logcdf above which 1 - cdf has lost a digit
  std::vector<double> uppers(values.begin(), values.end());
  log_tail(true, values);
  std::size_t count = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (values[i] > late) uppers[count++] = uppers[i];
  }
  if (count > 0) log_tail(false, std::span(uppers).first(count));
  count = 0;
  for (double& value : values)
    value -= value > late ? uppers[count++] : std::log(-std::expm1(value));
}

}  // namespace

OddsTable::OddsTable(LogTail log_tail, double time_scale)
    : log_odds_(std::bind_front(fill_log_odds, std::move(log_tail))),
      first_knot_(knot_near(time_scale)) {}

OddsTable::OddsTable(std::function<double(double)> log_odds, double time_scale)
    : first_knot_(knot_near(time_scale)) {
  log_odds_ = [one = std::move(log_odds)](std::span<double> values) {
    for (double& value : values) {
      check_interrupt();
      value = one(value);
    }
  };
}

double OddsTable::odds_at(double log_time) {
  return recall(odds_, log_time, [&] {
    double value = std::exp(log_time);
    log_odds_({&value, 1});
    return value;
  });
}

/// The last knot whose odds are below the target, if the next one is still a double.
std::optional<int> OddsTable::knot_before(double target) {
  const bool upwards = odds_at(first_knot_) < target;
  int near = first_knot_, far = near;
  for (int stride = 1; (odds_at(far) < target) == upwards; stride += 1 + stride / 3) {
    if (far == (upwards ? highest_knot : lowest_knot)) return std::nullopt;
    near = far;
    far = std::clamp(near + (upwards ? stride : -stride), lowest_knot, highest_knot);
  }
  int low = std::min(near, far), high = std::max(near, far);
  while (high - low > 1) {
    const int middle = low + (high - low) / 2;
    (odds_at(middle) < target ? low : high) = middle;
  }
  return low;
}

std::optional<ChebyshevPanel> OddsTable::piece(double low, double high) {
  return recall(pieces_, (low + high) / 2, [&]() -> std::optional<ChebyshevPanel> {
    ChebyshevPanel::Samples odds = ChebyshevPanel::nodes(low, high);
    for (double& value : odds) value = std::exp(value);
    try {
      log_odds_(odds);
    } catch (const ConvergenceError&) {
      return std::nullopt;  // the time at fault may lie in the half that nobody needs
    }
    const ChebyshevPanel panel(low, high, odds);
    const double tolerance = first_tolerance * std::pow(tolerance_growth, -std::ilogb(high - low));
    const double size = 1 + std::min(std::abs(odds.front()), std::abs(odds.back()));
    if (size < infinity && panel.error() <= tolerance * size) return panel;
    return std::nullopt;
  });
}

std::optional<double> OddsTable::search(double below, double above, int failures_allowed) {
  const double target = std::log(below) - std::log(above);
  const std::optional<int> knot = knot_before(target);
  if (!knot) return odds_at(first_knot_) < target ? infinity : 0;

  double low = *knot, high = low + 1;
  for (int halvings = 0; halvings <= max_halvings && failures_allowed > 0; ++halvings) {
    if (odds_at(high) - odds_at(low) < steep_rise + std::abs(target) || halvings == max_halvings) {
      if (const auto panel = piece(low, high)) return std::exp(panel->inverse(target));
      --failures_allowed;
    }
    const double middle = (low + high) / 2;
    (odds_at(middle) < target ? low : high) = middle;
  }
  return std::nullopt;
}

double OddsTable::quantile(double below, double above) {
  if (const auto time = search(below, above, max_halvings + 1)) return *time;
  throw ConvergenceError(message("the law is not smooth near its quantile at ", below));
}

std::optional<double> OddsTable::find_quantile(double below, double above) {
  return search(below, above, few_failures);
}

std::optional<double> OddsTable::find_log_odds(double time) {
  const double log_time = std::log(time);
  if (!(lowest_knot <= log_time && log_time < highest_knot)) return std::nullopt;
  double low = std::floor(log_time), high = low + 1;
  for (int failures = 0; failures < few_failures; ++failures) {
    if (const auto panel = piece(low, high)) return (*panel)(log_time);
    const double middle = (low + high) / 2;
    (middle <= log_time ? low : high) = middle;
  }
  return std::nullopt;
}

}  // namespace firstpassage
