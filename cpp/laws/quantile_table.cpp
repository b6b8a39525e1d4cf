#include "laws/quantile_table.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/brief_lock.hpp"
#include "runtime/constants.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage {
namespace {

// The knots are the whole values of log time that doubles can hold.
constexpr int lowest_knot = -700, highest_knot = 709;

/// The entry of a shared map, made without the lock if it is missing.
template <class Key, class Value, class Make>
const Value& remembered(std::map<Key, Value>& map, Key key, Make make) {
  auto lock = brief_lock(&map);
  if (const auto found = map.find(key); found != map.end()) return found->second;
  lock.unlock();
  const Value made = make();
  lock.lock();
  return map.emplace(key, made).first->second;
}

}  // namespace

QuantileTable::QuantileTable(std::function<double(double)> log_odds, double time_scale)
    : log_odds_(std::move(log_odds)),
      first_knot_(int(std::clamp<double>(std::log(time_scale), lowest_knot, highest_knot))) {}

double QuantileTable::odds_at(double log_time) const {
  check_interrupt();
  return log_odds_(std::exp(log_time));
}

double QuantileTable::odds_at_knot(int knot) {
  return remembered(knots_, knot, [&] { return odds_at(knot); });
}

/// The last knot whose odds are below the target, if the next one is still a double.
std::optional<int> QuantileTable::knot_before(double target) {
  const bool upwards = odds_at_knot(first_knot_) < target;
  int near = first_knot_, far = near;
  for (int stride = 1; (odds_at_knot(far) < target) == upwards; stride += 1 + stride / 3) {
    if (far == (upwards ? highest_knot : lowest_knot)) return std::nullopt;
    near = far;
    far = std::clamp(near + (upwards ? stride : -stride), lowest_knot, highest_knot);
  }
  int low = std::min(near, far), high = std::max(near, far);
  while (high - low > 1) {
    const int middle = low + (high - low) / 2;
    (odds_at_knot(middle) < target ? low : high) = middle;
  }
  return low;
}

QuantileTable::Piece QuantileTable::build(double low, double high, double tolerance) const {
  ChebyshevPanel::Samples odds = ChebyshevPanel::nodes(low, high);
  for (double& value : odds) value = odds_at(value);
  const ChebyshevPanel panel(low, high, odds);
  if (panel.error() <= tolerance * (1 + std::min(std::abs(odds.front()), std::abs(odds.back())))) {
    return {panel};
  }
  return {std::nullopt, odds_at((low + high) / 2)};
}

double QuantileTable::quantile(double below, double above) {
  const double target = std::log(below) - std::log(above);
  const std::optional<int> knot = knot_before(target);
  if (!knot) return odds_at_knot(first_knot_) < target ? infinity : 0;

  double low = *knot, high = low + 1;
  // The tolerance rises with the depth, so that noise in the cdf ends the splitting.
  for (double tolerance = 1e-12; tolerance < 1e-6; tolerance *= 1.5) {
    const double middle = (low + high) / 2;
    const Piece& piece = remembered(pieces_, middle, [&] { return build(low, high, tolerance); });
    if (piece.panel) return std::exp(piece.panel->inverse(target));
    (piece.middle_odds < target ? low : high) = middle;
  }
  throw ConvergenceError(message("the law is not smooth near its quantile at ", below));
}

}  // namespace firstpassage
