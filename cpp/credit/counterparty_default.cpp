#include "credit/counterparty_default.hpp"

#include <algorithm>

#include "numerics/bromwich.hpp"
#include "numerics/errors.hpp"

// With the falling roots z of psi = q, their residues A, the downward poles r and the transform m
// of the start, the time T of default satisfies
//
//   G(u, q) = E exp(u X(T) - q T) = sum over j of A[j] m(u - z[j]) prod over l != j of (1 - u /
//   z[l])
//                                   / prod over k of (1 - u / r[k]).
//
// Inverting G in q gives the moment on a default at the horizon. Inverting G / (q - psi(u)) lets
// the driver run on after any earlier default, and so needs no integral over time.

namespace firstpassage::credit {
namespace {

constexpr std::size_t max_nodes = 1 << 17, max_remembered = 1 << 16;

/// The inversion adds copies of the function, `period` horizons apart and damped by exp(-damping).
struct Rule {
  Rule(double period, double damping) : period(period), damping(damping) {
    window.resize(std::size_t(22 * period));
    for (std::size_t k = 0; k < window.size(); ++k) {
      window[k] = fade((double(k) + 0.5) / double(window.size()));
    }
  }

  /// The sum of the first `whole` terms, and of the next ones as they fade out.
  Complex sum(std::span<const Complex> terms, std::size_t whole) const {
    Complex total = 0;
    for (std::size_t k = 0; k < whole; ++k) total += terms[k];
    for (std::size_t k = 0; k < window.size(); ++k) total += window[k] * terms[whole + k];
    return total;
  }

  double period, damping;
  std::vector<double> window;
};

const Rule& rule_for(Precision precision) {
  static const Rule quick(4, 30), fine(16, 40);
  return precision == Precision::quick ? quick : fine;
}

RootLine::Node make_node(const levy::Exponent& psi, const levy::Roots& roots, Complex q,
                         double horizon) {
  RootLine::Node node{q, std::polar(1.0, q.imag() * horizon), {}};
  const auto falling = roots.falling();
  node.terms.reserve(falling.size());
  for (std::size_t j = 0; j < falling.size(); ++j) {
    const Complex root = falling[j].value();
    node.terms.push_back({root, reciprocal(root), levy::residue(falling, psi.down_poles(), j)});
  }
  return node;
}

/// The value for `key`, computed unless it is remembered.
template <class Map, class Compute>
typename Map::mapped_type recall(Map& memory, const typename Map::key_type& key, Compute compute) {
  if (const auto found = memory.find(key); found != memory.end()) return found->second;
  if (memory.size() >= max_remembered) memory.clear();
  return memory.emplace(key, compute()).first->second;
}

}  // namespace

std::pair<double, double> moment_range(const levy::Exponent& psi) {
  return {psi.down_poles().empty() ? -infinity : psi.down_poles().back().rate,
          psi.up_poles().empty() ? infinity : psi.up_poles().front().rate};
}

Driver::Driver(levy::Exponent exponent) : psi(std::move(exponent)) {
  const levy::Frame bottom = levy::Frame::at_minimum(psi);
  minimiser = bottom.shift;
  minimum = bottom.level;
}

RootLine::RootLine(const levy::Exponent& psi, double abscissa, double step, double horizon)
    : psi_(psi),
      abscissa_(abscissa),
      step_(step),
      horizon_(horizon),
      roots_(psi, {abscissa, step / 2}) {}

const RootLine::Node& RootLine::node(std::size_t k) {
  while (nodes_.size() <= k) {
    const Complex q(abscissa_, (double(nodes_.size()) + 0.5) * step_);
    roots_.move_to(q);
    nodes_.push_back(make_node(psi_, roots_, q, horizon_));
  }
  return nodes_[k];
}

DefaultMoments::DefaultMoments(const Driver& driver, Event event, double horizon,
                               Precision precision)
    : driver_(driver), event_(event), horizon_(horizon), precision_(precision) {}

void DefaultMoments::set_decay_rate(double decay_rate) {
  if (decay_rate == decay_rate_) return;
  // The transform is of this order along the line.
  if (decay_rate * (horizon_ > 0 ? std::min(horizon_ * horizon_, 1.0) : 1) < 1e-250) {
    throw ConvergenceError("the time or the driver's largest decay rate is too small");
  }
  start_.emplace(driver_.psi, decay_rate);
  decay_rate_ = decay_rate;
  const double hazard = decay_rate * horizon_;
  log_event_ =
      event_ == Event::at_horizon ? std::log(decay_rate) - hazard : std::log(-std::expm1(-hazard));
  moments_.clear();
  bounds_.clear();
}

std::pair<double, double> DefaultMoments::range() const {
  const auto [down, up] = moment_range(driver_.psi);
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
    const double edge = singularity(u), gap = 1 / horizon_ + 1e-12 * std::abs(edge);
    const Complex q = edge + gap * Complex(1, 0.125);
    const auto node = make_node(driver_.psi, levy::Roots(driver_.psi, q), q, horizon_);
    const Complex average = transform(node, u, driver_.psi(u)) * undershoot_factor(u) * gap;
    return q.real() * horizon_ + std::log(std::abs(average)) - log_event_;
  });
}

/// The transform but for `undershoot_factor`, which does not depend on q.
Complex DefaultMoments::transform(const RootLine::Node& node, Complex u, Complex psi_u) const {
  Complex sum = 0, product = 1;
  for (const auto& [root, inverse_root, residue] : node.terms) {
    const Complex factor = 1.0 - u * inverse_root;
    sum = sum * factor + product * residue * start_->transform(u - root);
    product *= factor;
  }
  return event_ == Event::at_horizon ? sum : sum * reciprocal(node.q - psi_u);
}

Complex DefaultMoments::undershoot_factor(Complex u) const {
  Complex product = 1;
  for (const levy::Pole& pole : driver_.psi.down_poles()) {
    product *= pole.rate * reciprocal(pole.rate - u);
  }
  return product;
}

/// The real q to the right of which the transform is analytic, for every u with this real part.
double DefaultMoments::singularity(double u) const {
  const double tilt = u + start_->tail_rate();
  const double of_start = tilt < driver_.minimiser ? driver_.psi(tilt) : driver_.minimum;
  return event_ == Event::at_horizon ? of_start : std::max(of_start, driver_.psi(u));
}

/// How fast the function oscillates in time: the largest imaginary part of a pole that counts.
/// Sums that stopped short of such a pole would agree with each other, and be wrong.
double DefaultMoments::highest_frequency(Complex u, double singularity) const {
  const levy::Exponent& psi = driver_.psi;
  const auto frequency = [&](Complex pole) {
    return (singularity - pole.real()) * horizon_ < 40 ? std::abs(pole.imag()) : 0;
  };
  double highest = event_ == Event::by_horizon ? frequency(psi(u)) : 0;
  const Complex tilt = u + start_->tail_rate();
  const double variance = psi.sigma() * psi.sigma();
  if (tilt.real() < driver_.minimiser) {
    highest = std::max(highest, frequency(psi(tilt)));
  } else if (psi.drift() + variance * tilt.real() < 0) {
    // The paths that drift into default without a jump.
    const Complex pole = tilt * (psi.drift() + variance / 2 * tilt) - psi.intensity();
    highest = std::max(highest, frequency(pole));
  }
  return highest;
}

Moment DefaultMoments::invert(Complex u) {
  const Rule& rule = rule_for(precision_);
  const double edge = singularity(u.real()), step = 2 * pi / (rule.period * horizon_);
  // Rounded up to a lattice, so that nearby u share a line.
  const double growth = std::ceil(2 * edge * horizon_) / 2 + rule.damping / rule.period;
  const double abscissa = growth / horizon_;
  if (!lines_.contains(abscissa)) {
    std::size_t kept = 0;
    for (const auto& [_, line] : lines_) kept += line.size();
    if (kept > max_remembered) lines_.clear();
  }
  RootLine& line =
      lines_.try_emplace(abscissa, driver_.psi, abscissa, step, horizon_).first->second;

  const Complex psi_u = driver_.psi(u);
  const auto shift = std::size_t(2 * rule.period);
  double whole = std::ceil(highest_frequency(u, edge) / step), squares = 0, change = 0;
  Complex sum;
  terms_.clear();
  for (int attempt = 0; attempt < 4; ++attempt, whole = 2 * whole + 8 * rule.period) {
    if (!(whole < max_nodes)) {
      throw ConvergenceError("the driver and the stock's own noise are both too nearly certain");
    }
    while (terms_.size() < std::size_t(whole) + shift + rule.window.size()) {
      const RootLine::Node& node = line.node(terms_.size());
      // The function is complex, so the lower half of the line counts too. It has the same roots.
      const Complex above = step * node.phase * transform(node, u, psi_u);
      const Complex below =
          u.imag() == 0 ? above : step * node.phase * transform(node, conj(u), conj(psi_u));
      terms_.push_back((above + conj(below)) * (1 / (2 * pi)));
      squares += std::norm(above / decay_rate_) + std::norm(below / decay_rate_);
    }
    sum = rule.sum(terms_, std::size_t(whole) + shift);
    change = std::abs(sum - rule.sum(terms_, std::size_t(whole)));
    if (change <= 8 * epsilon * decay_rate_ * std::sqrt(squares)) break;
  }
  const double rounding = epsilon * (1 + std::abs(growth) / 8) * decay_rate_ * std::sqrt(squares);
  const double copies = rule.period * std::exp(-rule.damping) * std::abs(sum);
  const Complex factor = undershoot_factor(u);
  return {growth - log_event_, sum * factor, (change + rounding + copies) * std::abs(factor)};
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
