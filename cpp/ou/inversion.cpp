// The choice of a contour for the Bromwich integral of exp(s T) L(s).
//
// The terms do not cancel if the contour crosses the real axis at the saddle point of the
// integrand, where T = -d log L / ds. Let the first pole of L lie at s = -decay, and write s = gap
// - decay. The first Liouville-Green term of L, with a share for the pole, puts the saddle where
//
//   T = travel(gap) + clearance / gap,   travel = integral of dz / sqrt(z^2 - b^2 + 4 gap).
//
// The integral runs from the barrier to the start, and b is the barrier's z if the drift leads
// there, 2 sqrt(decay) if it leads away from the start on, and else 0. The wall is ignored: a
// saddle that is a little off only costs a few bits.
//
// T falls as the gap grows, so a fixed lattice of gaps divides time into cells. All times in a cell
// share one hyperbola, with its vertex at the middle gap. A parabola would not do under a strong
// drift, where L is huge near the negative axis. A hyperbola keeps its angle to that axis.
//
// The trapezoid rule's error is about M exp(-2 pi width / step), where the integrand is analytic
// and below M within `width` of the real y axis. Moving y off that axis turns the hyperbola into
// another whose angle differs by as much. So the poles on its left and the growth of the integrand
// on both sides set the step.

#include "ou/inversion.hpp"

#include <utility>

#include "runtime/brief_lock.hpp"

namespace firstpassage::ou {
namespace {

/// gap * T at a late saddle. A simple pole asks for 1, and a little more saves nodes.
constexpr double pole_clearance = 1.25;
/// The lattice of gaps has this ratio before its cells are split.
constexpr double lattice_ratio = 64;
/// A cell is split while its times differ by more than this factor, which costs nodes, or while the
/// product of its ranges of time and gap exceeds the area. At its ends, the terms then exceed their
/// sum by about exp(area / 8).
constexpr double largest_time_ratio = 9, largest_area = 24;
/// Beyond this gap * travel, the integrand is a Gaussian near the saddle. That grows in directions
/// over pi / 4 from the vertical, so the hyperbola leans less.
constexpr double gaussian_exponent = 12, gaussian_angle = pi / 6, usual_angle = pi / 4;
/// The rule of twice the step, by which the error is judged, is planned to err by exp(-this).
constexpr double coarse_depth = 16.5;
/// The search for the best strip narrows it by this factor at a time.
constexpr double narrowing = 0.7;
/// At this error, finding the first eigenvalue to use in place of its bound is not worth while.
constexpr double near_rounding = 5e-13;
/// Nor does the eigenvalue help if it exceeds the bound by less than this over T.
constexpr double harmless_shortfall = 0.25;
/// Times stay within this factor of 1, so that no power of s leaves the range of doubles.
constexpr double time_range = 1e60;
/// Beyond this exponent, the phases along a contour are mostly rounding.
constexpr double largest_exponent = 1e11;
constexpr int max_halvings = 2, max_search_steps = 100;

}  // namespace

/// The integral is the change in log(z + D), where D is the square root.
double HittingInversion::travel_time(double gap, double decay) const {
  const double barrier = spectrum_.band().z_origin, start = barrier + from_;
  const double b = barrier > 0 ? barrier : start < 0 ? std::min(2 * std::sqrt(decay), -start) : 0;
  const double at_barrier = std::sqrt(4 * gap + (barrier - b) * (barrier + b));
  const double at_start = std::sqrt(4 * gap + (barrier - b + from_) * (start + b));
  const auto sum = [&](double z, double root) { return z > 0 ? z + root : 4 * gap / (root - z); };
  const double growth = sum(start, at_start) / sum(barrier, at_barrier);
  return std::log1p(from_ * (1 + growth) / (at_barrier + at_start));
}

std::optional<HittingInversion::Cell> HittingInversion::cell_of(double time, double decay) const {
  struct End {
    double gap, time;
  };
  const auto end_at = [&](double gap) {
    return End{gap, travel_time(gap, decay) + pole_clearance / gap};
  };
  // The lattice passes through s = 0, so that no vertex comes near the pole of 1 / s. Scaling by a
  // power of two is exact, so every search meets the same ends.
  double gap = decay * time_range > 1 ? decay : 1;
  for (int step = 0; step < max_search_steps && gap * time > pole_clearance; ++step)
    gap /= lattice_ratio;
  End late = end_at(gap), early = end_at(gap * lattice_ratio);
  for (int step = 0; step < max_search_steps && early.time >= time; ++step)
    late = std::exchange(early, end_at(early.gap * lattice_ratio));
  if (!(early.time < time && time <= late.time)) return std::nullopt;

  for (int step = 0; step < max_search_steps; ++step) {
    const double middle = std::sqrt(late.gap * early.gap);
    if (late.gap * early.time > largest_exponent) break;
    const double area = (late.time - early.time) * (early.gap - late.gap);
    if (late.time <= largest_time_ratio * early.time && area <= largest_area)
      return Cell{decay, middle, early.time, late.time};
    const End end = end_at(middle);
    (end.time < time ? early : late) = end;
  }
  return std::nullopt;
}

Hyperbola HittingInversion::hyperbola(const Cell& cell) const {
  const bool is_gaussian = cell.gap * travel_time(cell.gap, cell.decay) > gaussian_exponent;
  const double angle = is_gaussian ? gaussian_angle : usual_angle, sine = std::sin(angle);
  // The hyperbola of twice the angle passes through the first pole, and that of none is a line.
  const double scale = cell.gap / (std::sin(2 * angle) - sine), vertex = cell.gap - cell.decay;
  const double sine_at_zero = sine + vertex / scale;
  const auto longest_step = [&](Side side, double time) {
    double width = angle, best = 0;
    if (sign(side) * vertex < 0 && std::abs(sine_at_zero) < 1)
      width = std::min(width, std::abs(std::asin(sine_at_zero) - angle));
    for (int trial = 0; trial < max_search_steps; ++trial, width *= narrowing) {
      // How far the edge of the strip lies from the vertex, and the logarithm of M there.
      const double shift = scale * (sine - std::sin(angle - sign(side) * width));
      const double rise = shift * (time - travel_time(cell.gap + shift / 2, cell.decay));
      const double step = pi * width / (coarse_depth + std::max(rise, 0.0));
      if (step <= best) break;
      best = step;
    }
    return best;
  };
  const double step = std::min(longest_step(right, cell.latest), longest_step(left, cell.earliest));
  return {vertex, scale, angle, step};
}

std::shared_ptr<const HittingInversion::Kept> HittingInversion::rule(double time, double decay,
                                                                     int halvings) const {
  auto lock = brief_lock(this);
  for (const auto& kept : kept_) {
    const Cell& cell = kept->cell;
    const bool holds = cell.earliest < time && time <= cell.latest;
    if (holds && cell.decay == decay && kept->halvings == halvings) return kept;
  }
  lock.unlock();
  const std::optional<Cell> cell = cell_of(time, decay);
  if (!cell) return nullptr;
  Hyperbola path = hyperbola(*cell);
  path.step = std::ldexp(path.step, -halvings);
  const auto made = std::make_shared<const Kept>(
      Kept{*cell, halvings, {spectrum_.band(), from_, path, cell->earliest}});
  lock.lock();
  if (kept_.size() >= capacity_) kept_.erase(kept_.begin());
  kept_.push_back(made);
  return made;
}

LogValue HittingInversion::with_pole(Quantity quantity, double time, double decay) const {
  HyperbolaRule::Result result;
  if (decay * time > largest_exponent) return result.value;
  for (int halvings = 0; halvings <= max_halvings; ++halvings) {
    const auto kept = rule(time, decay, halvings);
    if (!kept) break;
    result = kept->rule.at(quantity, time);
    if (!result.is_too_coarse) break;
  }
  return result.value;
}

LogValue HittingInversion::at(Quantity quantity, double time) const {
  if (!(1 / time_range < time && time < time_range)) return LogValue::unknown();
  // The bound b^2 / 4 costs nothing, but loses a factor exp(shortfall * T) in the late tail.
  const auto [bound, shortfall] = spectrum_.first_rate_bound();
  LogValue best = with_pole(quantity, time, bound);
  if (best.within(near_rounding) || shortfall * time < harmless_shortfall) return best;
  const double rate = spectrum_.mode(0).rate;
  if ((rate - bound) * time > harmless_shortfall) best.improve(with_pole(quantity, time, rate));
  return best;
}

}  // namespace firstpassage::ou
