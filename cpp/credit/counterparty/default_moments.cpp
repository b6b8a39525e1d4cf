#include "credit/counterparty/default_moments.hpp"

#include <algorithm>

#include "runtime/errors.hpp"

namespace firstpassage::credit {
namespace {

/// Moments are forgotten at this many: about 6 MB.
constexpr std::size_t max_remembered = 1 << 16;
/// Along its line the transform is of the order of decay rate * horizon^2, which must exceed this.
constexpr double smallest_transform = 1e-250;
/// The early part is left out once u is this many times as large as every root.
constexpr double far_beyond_roots = 2;

/// The value for `key`, computed unless it is remembered.
template <class Map, class Compute>
typename Map::mapped_type recall(Map& memory, const typename Map::key_type& key, Compute compute) {
  if (const auto found = memory.find(key); found != memory.end()) return found->second;
  if (memory.size() >= max_remembered) memory.clear();
  return memory.emplace(key, compute()).first->second;
}

}  // namespace

DefaultMoments::DefaultMoments(const Driver& driver, Event event, double horizon,
                               Precision precision)
    : driver_(driver), event_(event), horizon_(horizon), inversion_(driver, horizon, precision) {}

void DefaultMoments::set_start(const levy::QuasiStationary& start) {
  start_ = &start;
  if (start.decay_rate() == decay_rate_) return;
  if (start.decay_rate() * (horizon_ > 0 ? std::min(horizon_ * horizon_, 1.0) : 1) <
      smallest_transform) {
    throw ConvergenceError("the time or the driver's largest decay rate is too small");
  }
  decay_rate_ = start.decay_rate();
  const double hazard = decay_rate_ * horizon_;
  log_event_ = event_ == Event::at_horizon ? -hazard : std::log(-std::expm1(-hazard) / decay_rate_);
  moments_.clear();
  bounds_.clear();
}

std::pair<double, double> DefaultMoments::range() const {
  const auto [down, up] = driver_.psi.moment_range();
  // At its default the driver is below its start, however far up it may have jumped.
  return {down, event_ == Event::at_horizon ? infinity : up};
}

Moment DefaultMoments::moment(Complex u) {
  if (horizon_ == 0) return at_time_zero(u);
  return recall(moments_, {u.real(), u.imag()}, [&] { return invert(u); });
}

double DefaultMoments::log_bound(double u) {
  if (horizon_ == 0) return std::log(std::abs(at_time_zero(u).factor));
  // Once its exponential growth is taken out, the function varies slowly. The transform at one
  // point near the singularity is then an average over times of the order of the horizon.
  return recall(bounds_, u, [&] {
    const double edge = edge_for(u), gap = bounding_gap(edge, horizon_);
    const double q = inversion_.abscissa_for(edge, gap * horizon_);
    TransformLine& line = inversion_.line_at(q);
    const MomentTransform wanted = transform_for(u, line);
    const double average = std::abs(line.samples(*start_, wanted, 1)[0].value) * gap;
    return add_logs(q * horizon_ + std::log(average), log_early_part(wanted).real()) - log_event_;
  });
}

MomentTransform DefaultMoments::transform_for(Complex u, const TransformLine& line) const {
  if (event_ == Event::by_horizon) return {u, driver_.psi(u)};
  return {.u = u,
          .without_early_part = driver_.psi.creeps_down() && u.real() > 0 &&
                                magnitude(u) > far_beyond_roots * magnitude(line.farthest_root())};
}

/// The inverse of what the transform leaves out, over the decay rate.
Complex DefaultMoments::log_early_part(const MomentTransform& wanted) const {
  const levy::Exponent& psi = driver_.psi;
  if (!falls_by_drift(psi) || !wanted.without_early_part) return -infinity;
  const double speed = -psi.drift(), fall = speed * horizon_;
  return start_->at(Quantity::logpdf, 0, fall) + std::log(speed / decay_rate_) -
         psi.intensity() * horizon_ - wanted.u * fall;
}

/// The real q to the right of which the transform is analytic, for every u with this real part.
double DefaultMoments::edge_for(double u) const {
  const double edge = abscissa_of_convergence(driver_, *start_, u);
  return event_ == Event::at_horizon ? edge : std::max(edge, driver_.psi(u));
}

Moment DefaultMoments::invert(Complex u) {
  const double edge = edge_for(u.real());
  const MomentTransform wanted =
      transform_for(u, inversion_.line_at(inversion_.abscissa_for(edge)));
  const auto [growth, factor, error] = inversion_(*start_, wanted, edge);
  const Complex early = exponential(log_early_part(wanted) - growth);
  const double early_error =
      epsilon * magnitude(early) *
      (1 + magnitude(u * driver_.psi.drift()) * horizon_ + magnitude(growth));
  return {growth - log_event_, factor + early, error + early_error};
}

/// An immediate default is a creep from a start beside zero, or else one jump from further up.
Moment DefaultMoments::at_time_zero(Complex u) const {
  double creeping = 1, size = 1;
  Complex jumping = 0;
  for (const auto& [intensity, rate] : driver_.psi.down_poles()) {
    const double share = intensity / decay_rate_;
    const Complex term = share * start_->transform(u - rate) * rate * reciprocal(rate - u);
    creeping -= share * start_->transform(-rate).real();
    jumping += term;
    size += magnitude(term);
  }
  if (!driver_.psi.creeps_down()) return {0, jumping, 4 * epsilon * (size - 1)};
  return {0, std::max(creeping, 0.0) + jumping, 4 * epsilon * size};
}

}  // namespace firstpassage::credit
