#include "credit/counterparty/default_moments.hpp"

#include <algorithm>

#include "math/bromwich.hpp"
#include "runtime/errors.hpp"

// Inverting the transform G of transform.hpp in q gives the moment on a default at the horizon.
// Inverting G / (q - psi(u)) lets the driver run on after any earlier default, and so needs no
// integral over time.

namespace firstpassage::credit {
namespace {

constexpr std::size_t max_nodes = 1 << 17, max_remembered = 1 << 16;

/// The inversion adds copies of the function, `period` horizons apart and damped by exp(-damping).
/// Its sum takes some terms whole, and fades out the rest.
struct Rule {
  Rule(std::size_t period, double damping)
      : period(double(period)), damping(damping), shift(2 * period), window(22 * period) {
    for (std::size_t k = 0; k < window.size(); ++k) {
      window[k] = fade((double(k) + 0.5) / double(window.size()));
    }
  }

  double step(double horizon) const { return 2 * pi / (period * horizon); }

  double weight(std::size_t k, std::size_t whole) const {
    return k < whole ? 1 : k - whole < window.size() ? window[k - whole] : 0;
  }

  double period, damping;
  std::size_t shift;  ///< a sum with this many terms fewer shows the error of fading out
  std::vector<double> window;
};

const Rule& rule_for(Precision precision) {
  static const Rule quick(4, 30), fine(16, 40);
  return precision == Precision::quick ? quick : fine;
}

/// Rounds the exponent of growth up to a lattice, so that nearby u share a line.
double on_lattice(double exponent) { return std::ceil(2 * exponent) / 2; }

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
    : driver_(driver), event_(event), horizon_(horizon), precision_(precision) {}

void DefaultMoments::set_start(const Start& start) {
  start_ = &start;
  if (start.decay_rate == decay_rate_) return;
  // The transform is of this order along the line.
  if (start.decay_rate * (horizon_ > 0 ? std::min(horizon_ * horizon_, 1.0) : 1) < 1e-250) {
    throw ConvergenceError("the time or the driver's largest decay rate is too small");
  }
  decay_rate_ = start.decay_rate;
  const double hazard = decay_rate_ * horizon_;
  log_event_ = event_ == Event::at_horizon ? -hazard : std::log(-std::expm1(-hazard) / decay_rate_);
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
    const double abscissa = on_lattice(edge * horizon_) / horizon_ + gap;
    RootLine& line = line_at(abscissa);
    transform(line, u, 1, above_);
    const double average =
        std::abs(above_[0][0] * undershoot_factor(u)) * (gap / std::abs(line.nodes(0).weight[0]));
    return add_logs(abscissa * horizon_ + std::log(average), log_early_part(line, u).real()) -
           log_event_;
  });
}

RootLine& DefaultMoments::line_at(double abscissa) {
  if (const auto found = lines_.find(abscissa); found != lines_.end()) return found->second;
  if (node_count_ > max_remembered) {
    lines_.clear();
    node_count_ = 0;
  }
  node_count_ += NodeBlock::size;
  const double step = rule_for(precision_).step(horizon_);
  return lines_.try_emplace(abscissa, driver_.psi, abscissa, step, horizon_).first->second;
}

bool DefaultMoments::omits_early_part(const RootLine& line, Complex u) const {
  return event_ == Event::at_horizon && driver_.psi.creeps_down() && u.real() > 0 &&
         magnitude(u) > 2 * magnitude(line.terms(0).front().root[0]);
}

/// The inverse of what `transform` omits, over the decay rate.
Complex DefaultMoments::log_early_part(const RootLine& line, Complex u) const {
  const levy::Exponent& psi = driver_.psi;
  if (!slides_down(psi) || !omits_early_part(line, u)) return -infinity;
  const double speed = -psi.drift(), fall = speed * horizon_;
  return start_->law.at(Quantity::logpdf, 0, fall) + std::log(speed / decay_rate_) -
         psi.intensity() * horizon_ - u * fall;
}

/// The terms of the first `count` nodes, but for `undershoot_factor`, which does not depend on q.
void DefaultMoments::transform(RootLine& line, Complex u, std::size_t count,
                               std::vector<NodeBlock>& out) {
  Tilt tilt{u, std::nullopt, omits_early_part(line, u)};
  if (event_ == Event::by_horizon) tilt.running_on = driver_.psi(u);
  node_count_ += count - std::min(count, line.size());
  line.extend_to(count);
  out.resize((count + NodeBlock::size - 1) / NodeBlock::size);
  simd::dispatch([&](auto isa) { TransformKernels<isa>::evaluate(line, *start_, tilt, out); });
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
  const double tilt = u + start_->law.tail_rate();
  const double of_start = tilt < driver_.minimiser ? driver_.psi(tilt) : driver_.minimum;
  return event_ == Event::at_horizon ? of_start : std::max(of_start, driver_.psi(u));
}

/// How fast the function oscillates in time: the largest imaginary part of a pole that counts.
/// Sums that stopped short of such a pole would agree with each other, and be wrong.
double DefaultMoments::highest_frequency(Complex u, double singularity) const {
  const levy::Exponent& psi = driver_.psi;
  const auto frequency = [&](Complex pole) {
    return (singularity - pole.real()) * horizon_ < negligible ? std::abs(pole.imag()) : 0;
  };
  double highest = event_ == Event::by_horizon ? frequency(psi(u)) : 0;
  const Complex tilt = u + start_->law.tail_rate();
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
  const double edge = singularity(u.real());
  const double growth = on_lattice(edge * horizon_) + rule.damping / rule.period;
  RootLine& line = line_at(growth / horizon_);

  double reach = std::ceil(highest_frequency(u, edge) / rule.step(horizon_)), size = 0, change = 0;
  Complex sum;
  for (int attempt = 0; attempt < 4; ++attempt, reach = 2 * reach + 8 * rule.period) {
    if (!(reach < max_nodes)) {
      throw ConvergenceError("the driver and the stock's own noise are both too nearly certain");
    }
    const std::size_t whole = std::size_t(reach), count = whole + rule.shift + rule.window.size();
    transform(line, u, count, above_);
    // The function is complex, so the lower half of the line counts too. It has the same roots.
    transform(line, conj(u), count, below_);
    Complex longer = 0, shorter = 0;
    double squares = 0;
    for (std::size_t k = 0; k < count; ++k) {
      const std::size_t block = k / NodeBlock::size, lane = k % NodeBlock::size;
      const Complex above = above_[block][lane], below = conj(below_[block][lane]);
      longer += rule.weight(k, whole + rule.shift) * (above + below);
      shorter += rule.weight(k, whole) * (above + below);
      squares += std::norm(above) + std::norm(below);
    }
    sum = longer / (2 * pi);
    size = std::sqrt(squares);
    change = std::abs(longer - shorter) / (2 * pi);
    if (change <= 8 * epsilon * size) break;
  }
  const double rounding = epsilon * (1 + std::abs(growth) / 8) * size;
  const double copies = rule.period * std::exp(-rule.damping) * std::abs(sum);
  const Complex factor = undershoot_factor(u);
  const Complex early = exponential(log_early_part(line, u) - growth);
  const double early_error = epsilon * magnitude(early) *
                             (1 + magnitude(u * driver_.psi.drift()) * horizon_ + std::abs(growth));
  return {growth - log_event_, sum * factor + early,
          (change + rounding + copies) * std::abs(factor) + early_error};
}

/// An immediate default is a creep from a start beside zero, or else one jump from further up.
Moment DefaultMoments::at_time_zero(Complex u) const {
  double creeping = 1, size = 1;
  Complex jumping = 0;
  for (const auto& [intensity, rate] : driver_.psi.down_poles()) {
    const double share = intensity / decay_rate_;
    const Complex term = share * start_->law.transform(u - rate) * rate * reciprocal(rate - u);
    creeping -= share * start_->law.transform(-rate).real();
    jumping += term;
    size += magnitude(term);
  }
  if (!driver_.psi.creeps_down()) return {0, jumping, 4 * epsilon * (size - 1)};
  return {0, std::max(creeping, 0.0) + jumping, 4 * epsilon * size};
}

}  // namespace firstpassage::credit
