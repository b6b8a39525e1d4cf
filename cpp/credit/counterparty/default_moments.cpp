#include "credit/counterparty/default_moments.hpp"

#include "runtime/memo.hpp"

namespace firstpassage::credit {
namespace {

/// Moments are forgotten at this many: about 6 MB.
constexpr std::size_t max_remembered = 1 << 16;
/// Along its line the transform is of the order of decay rate * horizon^2, which must exceed this.
constexpr double smallest_transform = 1e-250;
/// The early part is left out once u is this many times as large as every root.
constexpr double far_beyond_roots = 2;
/// The rounding of a closed form, relative to the size of its terms.
constexpr double closed_form_rounding = 4 * epsilon;

}  // namespace

void DefaultMoments::follow_start() {
  const double rate = driver_.start->decay_rate();
  if (rate == decay_rate_) return;
  if (rate * (horizon > 0 ? std::min(horizon * horizon, 1.0) : 1) < smallest_transform) {
    throw ConvergenceError("the time or the driver's largest decay rate is too small");
  }
  decay_rate_ = rate;
  const double hazard = decay_rate_ * horizon;
  log_event_ = event == Event::at_horizon ? -hazard : std::log(-std::expm1(-hazard) / decay_rate_);
  moments_.clear();
  bounds_.clear();
}

Moment DefaultMoments::moment(Complex u) {
  if (horizon == 0) return at_time_zero(u);
  return recall(moments_, {u.real(), u.imag()}, [&] { return invert(u); }, max_remembered);
}

double DefaultMoments::log_bound(double u) {
  if (horizon == 0) return std::log(std::abs(at_time_zero(u).factor));
  // Once its exponential growth is taken out, the function varies slowly. The transform at one
  // point near the singularity is then an average over times of the order of the horizon.
  const auto estimate = [&] {
    const double edge = edge_for(u), gap = bounding_gap(edge, horizon);
    const double q = inversion_.abscissa_for(edge, gap * horizon);
    const MomentTransform wanted = transform_for(u, q);
    const double average = std::abs(inversion_.line_at(q).samples(wanted, 1)[0].value) * gap;
    return add_logs(q * horizon + std::log(average), log_early_part(wanted).real()) - log_event_;
  };
  return recall(bounds_, u, estimate, max_remembered);
}

MomentTransform DefaultMoments::transform_for(Complex u, double abscissa) {
  if (event == Event::by_horizon) return {u, driver_.psi(u)};
  if (!(driver_.psi.creeps_down() && u.real() > 0)) return {u};
  const double reach = magnitude(inversion_.line_at(abscissa).farthest_root);
  return {.u = u, .without_early_part = magnitude(u) > far_beyond_roots * reach};
}

/// The inverse of what the transform leaves out, over the decay rate.
Complex DefaultMoments::log_early_part(const MomentTransform& wanted) const {
  const levy::Exponent& psi = driver_.psi;
  if (!falls_by_drift(psi) || !wanted.without_early_part) return -infinity;
  const double speed = -psi.drift(), fall = speed * horizon;
  return driver_.start->at(Quantity::logpdf, 0, fall) + std::log(speed / decay_rate_) -
         psi.intensity() * horizon - wanted.u * fall;
}

/// The real q to the right of which the transform is analytic, for every u with this real part.
double DefaultMoments::edge_for(double u) const {
  const double edge = driver_.abscissa_of_convergence(u);
  return event == Event::at_horizon ? edge : std::max(edge, driver_.psi(u));
}

Moment DefaultMoments::invert(Complex u) {
  const double edge = edge_for(u.real());
  const MomentTransform wanted = transform_for(u, inversion_.abscissa_for(edge));
  const auto [growth, factor, error] = inversion_(wanted, edge);
  const Complex early = exponential(log_early_part(wanted) - growth);
  const double early_error = epsilon * magnitude(early) *
                             (1 + magnitude(u * driver_.psi.drift()) * horizon + magnitude(growth));
  return {growth - log_event_, factor + early, error + early_error};
}

/// An immediate default is a creep from a start beside zero, or else one jump from further up.
Moment DefaultMoments::at_time_zero(Complex u) const {
  double creeping = 1, size = 1;
  Complex jumping = 0;
  for (const auto& [intensity, rate] : driver_.psi.down_poles()) {
    const double share = intensity / decay_rate_;
    const Complex term = share * driver_.start->transform(u - rate) * rate * reciprocal(rate - u);
    creeping -= share * driver_.start->transform<Complex>(-rate).real();
    jumping += term;
    size += magnitude(term);
  }
  if (!driver_.psi.creeps_down()) return {0, jumping, closed_form_rounding * (size - 1)};
  return {0, std::max(creeping, 0.0) + jumping, closed_form_rounding * size};
}

}  // namespace firstpassage::credit
